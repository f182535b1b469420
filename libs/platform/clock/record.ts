import type { Timeline } from './timeline.ts';

export const clockKey = 'timeline';

/** At this running time, the log had come up to this sequence. */
export type Mark = readonly [ranMs: number, sequence: number];

export interface LogMarks {
  /** Tells the log from an earlier one of its name. */
  readonly created: string;
  /** Oldest first. */
  readonly marks: readonly Mark[];
}

/** The leading control plane keeps it. */
export interface ClockRecord {
  readonly timeline: Timeline;
  readonly logs: Readonly<Record<string, LogMarks>>;
}
