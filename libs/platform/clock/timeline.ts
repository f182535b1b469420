// What the wall clock showed while the gateway ran. Ages are counted on it, so a jump of the clock makes nothing older.
import { dayMs } from '../bus/layout.ts';

/** A time in which the wall clock kept pace with the monotonic one. A restart or a step begins the next. */
export interface Stretch {
  /** The wall clock's first and last reading. */
  readonly fromMs: number;
  readonly toMs: number;
  /** How long it lasted, by the monotonic clock. */
  readonly ranMs: number;
  readonly trusted: boolean;
}

/** Oldest first. */
export type Timeline = readonly Stretch[];

/** Why a reading is not trusted. `unset` is earlier than this program. */
export type Doubt = { readonly kind: 'unset' } | { readonly kind: 'ahead' | 'behind'; readonly expectedMs: number };

/** Wall-clock times, from the first up to but not including the second. */
export interface TimeSpan {
  readonly fromMs: number;
  readonly beforeMs: number;
}

export const earliestTrustedMs = Date.UTC(2025, 0, 1);
/** A shutdown looks like a jump ahead, and one of a few weeks is ordinary. */
const longestShutdownMs = 90 * dayMs;
/** More than a clock that was set to the wrong time zone is corrected by. */
const longestStepBackMs = dayMs;
export const driftMs = 2000;
const mostStretches = 100;
/** Records are stamped a little before a stretch is first seen, and after it was last stored. */
const marginMs = 3_600_000;

/** The gateway's running time. */
export function ranOf(timeline: Timeline): number {
  return timeline.reduce((sum, { ranMs }) => sum + ranMs, 0);
}

/** How long ago the wall clock showed `timeMs`. A step that the timeline has seen since then does not count. */
export function ranSince(timeline: Timeline, timeMs: number): number {
  const at = timeline.findLastIndex(({ fromMs, toMs }) => timeMs >= fromMs - driftMs && timeMs <= toMs + driftMs);
  const [first, shown, last] = [timeline[0], timeline[at], timeline.at(-1)];
  if (shown) return Math.max(0, shown.toMs - timeMs) + ranOf(timeline.slice(at + 1));
  if (first && timeMs < first.fromMs) return first.fromMs - timeMs + ranOf(timeline);
  return Math.max(0, (last?.toMs ?? 0) - timeMs);
}

/** What each trusted clock would show now, had the gateway never been off. */
function expectations(timeline: Timeline): number[] {
  let sinceMs = ranOf(timeline);
  return timeline.flatMap(({ toMs, ranMs, trusted }) => {
    sinceMs -= ranMs;
    return trusted ? [toMs + sinceMs] : [];
  });
}

/** What the last trusted clock would show now. */
export function expectedOf(timeline: Timeline): number {
  return expectations(timeline).at(-1) ?? earliestTrustedMs;
}

/** The length of the latest jump ahead that was trusted, which was a shutdown or a mistake. 0 if there was none. */
function lastJumpOf(expected: readonly number[]): number {
  const jumps = expected.slice(1).map((ms, at) => ms - (expected[at] as number));
  const latest = jumps.findLast((ms) => Math.abs(ms) > longestStepBackMs) ?? 0;
  return Math.max(0, latest);
}

/** A step back is trusted if it is small, or if it undoes the latest jump ahead, as when a mistake is set right. */
export function doubtOf(timeline: Timeline, nowMs: number): Doubt | undefined {
  if (nowMs < earliestTrustedMs) return { kind: 'unset' };
  const expected = expectations(timeline);
  const expectedMs = expected.at(-1);
  if (expectedMs === undefined) return undefined;
  if (nowMs > Math.max(...expected) + longestShutdownMs) return { kind: 'ahead', expectedMs };
  const backMs = expectedMs - nowMs;
  const isTrusted = backMs <= longestStepBackMs || Math.abs(backMs - lastJumpOf(expected)) <= longestStepBackMs;
  return isTrusted ? undefined : { kind: 'behind', expectedMs };
}

/** The timeline `elapsedMs` later by the monotonic clock, when the wall clock shows `nowMs`. */
export function advance(timeline: Timeline, elapsedMs: number, nowMs: number): Timeline {
  const last = timeline.at(-1);
  const grown = last && { ...last, toMs: last.toMs + elapsedMs, ranMs: last.ranMs + elapsedMs };
  if (grown && Math.abs(nowMs - grown.toMs) <= driftMs) return timeline.with(-1, { ...grown, toMs: nowMs });
  const before = grown ? timeline.with(-1, grown) : [];
  const begun = { fromMs: nowMs, toMs: nowMs, ranMs: 0, trusted: doubtOf(before, nowMs) === undefined };
  return [...(before.length < mostStretches ? before : joinClosest(before)), begun];
}

function joinClosest(timeline: Timeline): Timeline {
  const gaps = timeline.slice(1).map(({ fromMs }, at) => Math.abs(fromMs - (timeline[at] as Stretch).toMs));
  const at = gaps.indexOf(Math.min(...gaps));
  const [first, second] = timeline.slice(at) as [Stretch, Stretch];
  return timeline.toSpliced(at, 2, {
    // Where the clock went back between the two, the second's readings must not pass for the first's older ones.
    fromMs: Math.min(first.fromMs, second.fromMs - first.ranMs),
    toMs: Math.max(first.toMs, second.toMs),
    ranMs: first.ranMs + second.ranMs,
    trusted: first.trusted && second.trusted,
  });
}

/** Time that is counted afterwards, and the running time at which it is put in. */
export interface Gap {
  readonly atRanMs: number;
  readonly lengthMs: number;
}

/** Trusts the present clock and no earlier one. If it is ahead, the time that it skipped has passed. */
export function confirm(timeline: Timeline): { timeline: Timeline; gap: Gap } {
  const at = timeline.findLastIndex(({ trusted }) => trusted) + 1;
  const fromMs = timeline[at - 1]?.toMs ?? 0;
  const lengthMs = at === 0 ? 0 : Math.max(0, (timeline.at(-1)?.toMs ?? 0) - expectedOf(timeline));
  const skipped = lengthMs > 0 ? [{ fromMs, toMs: fromMs + lengthMs, ranMs: lengthMs, trusted: false }] : [];
  const stretches = timeline.toSpliced(at, 0, ...skipped);
  return {
    timeline: stretches.map((stretch, index) => ({ ...stretch, trusted: index === stretches.length - 1 })),
    gap: { atRanMs: ranOf(timeline.slice(0, at)), lengthMs },
  };
}

/** The times that only a record older than `maxAgeMs` has. Undefined until the gateway has run that long. */
export function expiredOf(timeline: Timeline, maxAgeMs: number): TimeSpan | undefined {
  let leftMs = ranOf(timeline) - maxAgeMs;
  if (leftMs < 0) return undefined;
  for (const [at, { fromMs, ranMs }] of timeline.entries()) {
    if (leftMs > ranMs) {
      leftMs -= ranMs;
      continue;
    }
    const span = { fromMs: -8.64e15, beforeMs: Math.min(fromMs + leftMs, (timeline.at(-1)?.toMs ?? 0) - maxAgeMs) };
    // A clock that was behind has put old dates on young records.
    for (const younger of timeline.slice(at + 1)) {
      if (younger.toMs < span.beforeMs) span.fromMs = Math.max(span.fromMs, younger.toMs + marginMs);
      else span.beforeMs = Math.min(span.beforeMs, younger.fromMs);
    }
    return span;
  }
  return undefined;
}
