// A log's records are aged by when they were first seen in it, on the gateway's running time. Their dates play no part.
import type { Mark } from '../../../libs/platform/clock/record.ts';
import { type Gap, ranOf, type Timeline } from '../../../libs/platform/clock/timeline.ts';

/** So a record may outlive its age by this part of it. */
const marksPerAge = 64;

/** The marks, now that the log has come up to `last`. */
export function addMark(marks: readonly Mark[], last: number, timeline: Timeline, maxAgeMs: number): readonly Mark[] {
  const [before, newest] = [marks.at(-2), marks.at(-1)];
  if (last <= (newest?.[1] ?? 0)) return marks;
  const ranMs = ranOf(timeline);
  const trustedUntil = ranOf(timeline.slice(0, timeline.findLastIndex(({ trusted }) => trusted) + 1));
  // The last mark before a jump stays, in case the jump is confirmed.
  const spansJump = !timeline.at(-1)?.trusted && newest !== undefined && newest[0] < trustedUntil;
  const isClose = before !== undefined && ranMs - before[0] < maxAgeMs / marksPerAge;
  return [...(isClose && !spansJump ? marks.slice(0, -1) : marks), [ranMs, last]];
}

/** The newest mark that is older than `maxAgeMs`. */
export function expiredMark(marks: readonly Mark[], timeline: Timeline, maxAgeMs: number): Mark | undefined {
  const limit = ranOf(timeline) - maxAgeMs;
  return marks.findLast(([ranMs]) => ranMs <= limit);
}

/** What came after a gap is no older for it. */
export function shiftMarks(marks: readonly Mark[], { atRanMs, lengthMs }: Gap): Mark[] {
  return marks.map(([ranMs, sequence]) => [ranMs < atRanMs ? ranMs : ranMs + lengthMs, sequence]);
}
