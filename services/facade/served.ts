import type { JoinedPlant } from '../../libs/data/tag-access/join.ts';
import type { Generation } from '../../libs/plant/generations/generation.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import type { ObservedSpace } from './observe.ts';
import type { PlantServer } from './plant-server.ts';
import type { Gate } from './security/gate.ts';
import type { FacadeSettings } from './settings.ts';

/** What a facade has in either role. Its server does not listen yet. */
export interface Facade {
  readonly context: ServiceContext<FacadeSettings>;
  readonly plant: JoinedPlant;
  readonly server: PlantServer;
  readonly gate: Gate;
}

/** What stands behind the endpoint: a plant, or a centre's sites. */
export interface Served {
  readonly space: ObservedSpace;
  /** Throws if the generation could not be applied. */
  check?(generation: Generation): void;
  apply?(generation: Generation): Promise<void>;
  stop(shutDownServer: () => Promise<void>): Promise<void>;
}
