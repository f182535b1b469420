import type { Logger } from 'pino';
import type { Rights } from '../../platform/bus/layout.ts';
import type { Layout } from '../../platform/bus/types.ts';
import type { ServiceDefinition } from '../../platform/runtime/service.ts';
import type { SinkTrial } from '../model/sinks.ts';
import type { PlantOutline } from './pack.ts';

/** What the rest of a plant must know of a service, without loading it. Each service's `index.ts` gives one. */
export interface ServiceEntry {
  /** Also its NATS user. */
  readonly name: string;
  /** Absent for a service that stays off the bus. */
  readonly rights?: readonly Rights[];
  /** For a service that runs only while the plant uses it. The chart leaves its workload to the control plane. */
  usedBy?(plant: PlantOutline['plant']): boolean;
  /** The settings that name a file, each with its place in the data folder of `up`. */
  readonly files?: Readonly<Record<string, string>>;
  /** Tests a sink's connection in the caller's process, for a plant in which this service does not run yet. */
  testSink?(trial: SinkTrial, log: Logger): Promise<{ readonly ok: boolean; readonly detail: string }>;
  load(product: Product): Promise<ServiceDefinition>;
}

/** The CLI holds the registry of services, and hands it to them. */
export interface Product {
  readonly services: readonly ServiceEntry[];
  readonly layout: Layout;
}
