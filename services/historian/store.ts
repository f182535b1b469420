import type { Sample } from '../../libs/core/values/value.ts';
import type { AlarmEvent } from '../../libs/data/alarms/event.ts';
import type { EventQuery } from '../../libs/data/history/query.ts';
import type { TimeSpan } from '../../libs/platform/clock/timeline.ts';

/** A sample with this status is not stored, and deletes a stored one of its time. */
export const erased = 0xffffffff;

/** Samples with rising times, as `encodeSamples` gives them. None is `erased`. */
export interface EncodedSamples {
  readonly firstMs: number;
  readonly lastMs: number;
  readonly count: number;
  readonly bytes: Uint8Array;
}

/** What is stored together or not at all. */
export interface Changes {
  /** By tag path, with rising times. A sample replaces a stored one of the same time. */
  readonly samples?: Iterable<readonly [string, readonly Sample[] | EncodedSamples]>;
  /** One that is stored already is ignored. */
  readonly events?: readonly AlarmEvent[];
  /** JSON values by name, such as how far a stream has been read. */
  readonly notes: Readonly<Record<string, unknown>>;
}

export interface Limits {
  readonly expired?: TimeSpan | undefined;
  readonly maxBytes: number;
  readonly nowMs: number;
}

/** There is no room. Nothing was stored, and what was stored before is whole. */
export class StoreFull extends Error {
  override readonly name = 'StoreFull';
}

/** Where history is kept. Calls of `write` and `prune` must not overlap; reads may come at any time. */
export interface HistoryStore {
  /** What the stored history takes up. */
  readonly bytes: number;
  paths(): Iterable<string>;
  note<T>(name: string): T | undefined;
  /** A tag's samples from a time on, or from that time back. The time itself is included. */
  samples(path: string, fromMs: number, backward: boolean): Iterable<Sample>;
  events(query: EventQuery): AlarmEvent[];
  write(changes: Changes): Promise<void>;
  /**
   * Deletes what has expired, and then the oldest until the rest fits. Each tag keeps the sample that was in force where
   * its history now begins, unless it is Bad.
   */
  prune(limits: Limits): Promise<void>;
  close(): void;
}
