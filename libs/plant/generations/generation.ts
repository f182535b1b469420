import type { DeviceConfig, TagConfig } from '../../core/model/device.ts';
import type { Plant } from '../model/plant.ts';

export interface GenerationDevice extends DeviceConfig {
  /** A hash of the device's tag list, under which the list is stored. Equal ids mean equal lists. */
  readonly layoutId: string;
  readonly tagCount: number;
}

/** An immutable, numbered plant. Tag lists load on first use, so that a process holds only those that it needs. */
export interface Generation {
  readonly number: number;
  readonly plant: Plant<GenerationDevice>;
  /** The OPC UA index of every namespace that the plant has ever had, from 2 up. */
  readonly namespaces: readonly { readonly name: string; readonly index: number }[];
  /** The same array for the same layout id, from one generation to the next. */
  loadTags(device: GenerationDevice): Promise<readonly TagConfig[]>;
}

/** A service's part in a rollout. Calls come one at a time, and a rejection is reported as the instance's failure. */
export interface GenerationFollower {
  /** Checks that this instance could apply the generation, and changes nothing. */
  prepare?(generation: Generation): Promise<void>;
  apply(generation: Generation): Promise<void>;
}
