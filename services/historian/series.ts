// Lists of one tag's samples, each in the order of time.
import { Status, type StatusCode } from '../../libs/core/values/status.ts';
import { type Sample, sameValue } from '../../libs/core/values/value.ts';

/** One tag's history, as queries see it. */
export interface Series {
  /** From a time on, or from that time back. The time itself is included. */
  from(timeMs: number, backward: boolean): Iterable<Sample>;
  /** The last sample is known to hold until this time. */
  readonly knownUntilMs?: number | undefined;
}

export const earliestMs = -8.64e15;
export const latestMs = 8.64e15;

/** Whether a sample with this status begins a time in which changes were not recorded. */
export function isGap(status: StatusCode): boolean {
  return status === Status.BadDataLost || status === Status.BadNoCommunication;
}

export function isSame(held: Sample | undefined, { value, status }: Pick<Sample, 'value' | 'status'>): boolean {
  return held?.status === status && sameValue(held.value, value);
}

/** The index of the first sample that is not before the time. */
export function indexAt(samples: readonly Sample[], timeMs: number): number {
  let [low, high] = [0, samples.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if ((samples[middle] as Sample).timeMs < timeMs) low = middle + 1;
    else high = middle;
  }
  return low;
}

export function* walk(samples: readonly Sample[], fromMs: number, backward: boolean): Generator<Sample> {
  const step = backward ? -1 : 1;
  let at = backward ? indexAt(samples, fromMs + 1) - 1 : indexAt(samples, fromMs);
  for (; at >= 0 && at < samples.length; at += step) yield samples[at] as Sample;
}

/** Of two samples with one time, `newer`'s is taken. */
export function* merge(older: Iterable<Sample>, newer: Iterable<Sample>, backward: boolean): Generator<Sample> {
  const sign = backward ? -1 : 1;
  const rest = newer[Symbol.iterator]();
  let next = rest.next();
  for (const sample of older) {
    for (; !next.done && sign * next.value.timeMs < sign * sample.timeMs; next = rest.next()) yield next.value;
    if (next.done || next.value.timeMs !== sample.timeMs) yield sample;
  }
  for (; !next.done; next = rest.next()) yield next.value;
}

export function firstOf(samples: Iterable<Sample>): Sample | undefined {
  return samples[Symbol.iterator]().next().value;
}
