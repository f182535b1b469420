// What a consumer of the journal is given. Times are whole Unix milliseconds.
import type { StatusCode } from '../../core/values/status.ts';
import type { TagValue } from '../../core/values/value.ts';

/** One change of one tag. */
export interface Entry {
  readonly device: string;
  /** Its name within the device. */
  readonly tag: string;
  readonly value: TagValue;
  readonly status: StatusCode;
  /** What an upstream server gave, however late or early. For a polled tag, the receive time. */
  readonly sourceMs: number;
  /** By the pod's clock. It never falls for a tag, unless that clock is set back. */
  readonly receivedMs: number;
  /** Device, run and sequence name the entry, for every consumer and in every repeat. */
  readonly run: string;
  /** Rises within the run, in uneven steps. */
  readonly sequence: number;
  /** Set on a `BadNoData` that is no reading: the tag has left the plant, or nobody wants it any more. */
  readonly ended?: true;
}

/**
 * The next entries of a device. They follow on those before, unless a gap was told between. A sink gets one scan at a
 * time, or a piece of one that is too large for a part.
 */
export interface Changes {
  readonly kind: 'changes';
  readonly device: string;
  readonly entries: readonly Entry[];
  /** The entries say what the tags still hold, which is news only after a gap. */
  readonly restated: boolean;
}

/**
 * `dropped`: the spool or the stream was full, or NATS lost what it had taken. `owner lost`: the pod was killed or cut
 * off. `overlap`: two pods reported the same time, and the second one's changes were left out.
 */
export const gapReasons = ['dropped', 'owner lost', 'overlap'] as const;

/** Changes of a device are missing. Each of its tags is unknown from `fromMs` until that tag's next entry. */
export interface Gap {
  readonly kind: 'gap';
  readonly device: string;
  readonly reason: (typeof gapReasons)[number];
  readonly fromMs: number;
  /** When the device's entries go on. */
  readonly toMs: number;
}

/**
 * A former owner's entries, which come after its successor's. All lie in a gap that was told, so a consumer that only
 * appends leaves them out. One that stores by time can fill the gap with them.
 */
export interface LateChanges extends Omit<Changes, 'kind'> {
  readonly kind: 'late';
  /** Where the gap began, if these entries follow on there and nothing is missing before them. */
  readonly fillsFromMs: number | undefined;
  /** Where the rest of the gap begins. */
  readonly gapFromMs: number;
}

export type Delivery = Changes | Gap | LateChanges;
