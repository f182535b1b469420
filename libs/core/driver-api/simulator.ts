import type { PlantDevice } from '../model/device.ts';
import type { TagValue } from '../values/value.ts';

export interface SimulatorOptions<Settings = unknown> {
  readonly host: string;
  /** 0 picks a free one. */
  readonly port: number;
  /** The devices behind this port. The simulator holds their tags, zeroed; their own `host` and `port` are ignored. */
  readonly devices: readonly PlantDevice<Settings>[];
}

/** A controller that speaks the real wire protocol. Values are raw, before scaling. */
export interface Simulator {
  readonly port: number;
  get(device: string, tag: string): TagValue;
  /** Changes the value as the controller's own program would. */
  set(device: string, tag: string, value: TagValue): void;
  /** Makes the tag's address cease to exist, or exist again. */
  setPresent(device: string, tag: string, present: boolean): void;
  /** Calls back once for each tag that a client's write has changed or rewritten, before the reply is sent. */
  onWrite(listener: (device: string, tag: string, value: TagValue) => void): void;
  /** Read and write requests answered, and connections accepted, since the start. */
  counts(): { readonly reads: number; readonly writes: number; readonly connections: number };
  close(): Promise<void>;
}

export type StartSimulator<Settings = unknown> = {
  start(options: SimulatorOptions<Settings>): Promise<Simulator>;
}['start'];
