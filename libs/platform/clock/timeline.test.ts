import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { dayMs } from '../bus/layout.ts';
import { advance, confirm, doubtOf, expiredOf, ranOf, ranSince } from './timeline.ts';

const start = Date.UTC(2026, 5, 1);
const day = (days) => start + days * dayMs;

/** Each run is what the clock showed as it began, and its length in days. */
function after(...runs) {
  let timeline = [];
  for (const [fromMs, days] of runs)
    timeline = advance(advance(timeline, 0, fromMs), days * dayMs, fromMs + days * dayMs);
  return timeline;
}
const doubtAfter = (...runs) => doubtOf(after(...runs), after(...runs).at(-1).toMs)?.kind;
const hasExpired = (span, timeMs) => span !== undefined && timeMs >= span.fromMs && timeMs < span.beforeMs;

test('a clock is doubted when it is unset or has jumped far, for as long as it stays there', () => {
  assert.equal(doubtAfter([0, 1]), 'unset');
  assert.equal(doubtAfter([0, 1], [day(0), 1]), undefined);
  assert.equal(doubtAfter([day(0), 10], [day(40), 1]), undefined);
  assert.equal(doubtAfter([day(0), 10], [day(3650), 200], [day(3851), 1]), 'ahead');
  assert.equal(doubtAfter([day(0), 10], [day(3650), 1], [day(11), 1]), undefined);
  assert.equal(doubtAfter([day(0), 10], [day(5), 100]), 'behind');
  assert.equal(doubtAfter([day(0), 10], [day(60), 1], [day(11), 1]), undefined);
});

test('the time that a gateway was off excuses no step back', () => {
  assert.equal(doubtAfter([day(0), 10], [day(70), 10], [day(140), 10], [day(120), 1]), 'behind');
  const shifts = Array.from({ length: 60 }, (_, n) => [day(n), 1 / 3]);
  assert.equal(doubtAfter(...shifts, [day(50), 1]), 'behind');
  assert.equal(doubtAfter(...shifts, [day(100), 1], [day(101), 1], [day(62), 1]), undefined);
});

test('a jump makes nothing older, and ageing goes on through it and after it', () => {
  const beforeOf = (...runs) => expiredOf(after(...runs), 30 * dayMs)?.beforeMs;
  assert.equal(beforeOf([day(0), 29]), undefined);
  assert.equal(beforeOf([day(0), 40]), day(10));
  assert.equal(beforeOf([day(0), 40], [day(3650), 5]), day(15));
  assert.equal(beforeOf([day(0), 40], [day(3650), 5], [day(45), 5]), day(20));
  assert.equal(beforeOf([day(0), 40], [day(3650), 5], [day(45), 27]), day(42));
  assert.equal(beforeOf([day(0), 40], [day(400), 31]), day(401));
});

test('what was dated 1970 is kept for its time, and holds up nothing else', () => {
  const spanAfter = (days) => expiredOf(after([day(0), 40], [0, 1], [day(41), days]), 30 * dayMs);
  assert.deepEqual([hasExpired(spanAfter(5), 1000), hasExpired(spanAfter(5), day(15))], [false, true]);
  assert.ok(hasExpired(spanAfter(31), 1000));
});

test('a confirmed clock is trusted, and the time that it skipped has passed', () => {
  const { timeline, gap } = confirm(after([day(0), 10], [0, 1], [day(400), 2]));
  assert.deepEqual(gap, { atRanMs: 10 * dayMs, lengthMs: 389 * dayMs });
  assert.equal(doubtOf(timeline, day(402)), undefined);
  const span = expiredOf(timeline, 30 * dayMs);
  assert.deepEqual(
    [day(9), 1000, day(400)].map((timeMs) => hasExpired(span, timeMs)),
    [true, false, false],
  );

  const back = confirm(after([day(3650), 1], [day(1), 1]));
  assert.deepEqual([back.gap.lengthMs, doubtOf(back.timeline, day(2))], [0, undefined]);
});

test('whatever the clock does, no record expires before the gateway has run for its age', () => {
  const from = fc.oneof(fc.integer({ min: -20, max: 60 }).map(day), fc.constantFrom(0, day(3650)));
  const runs = fc.array(fc.tuple(from, fc.integer({ min: 1, max: 9 })), { minLength: 1, maxLength: 150, size: 'max' });
  fc.assert(
    fc.property(runs, fc.integer({ min: 1, max: 500 }), (given, maxAge) => {
      const timeline = after(...given);
      assert.ok(timeline.length <= 100);
      const span = expiredOf(timeline, maxAge * dayMs);
      let ageMs = ranOf(timeline);
      for (const [fromMs, days] of given) {
        for (let at = 0; at < days; at++, ageMs -= dayMs) {
          assert.ok(ageMs >= maxAge * dayMs || !hasExpired(span, fromMs + at * dayMs));
        }
      }
    }),
    { seed: 1 },
  );
});

test('two stretches that are joined, with a step back between them, make no record older', () => {
  const later = Array.from({ length: 99 }, (_, at) => [day(100 + 10 * at), 1]);
  const timeline = after([day(1), 2], [day(0), 1], ...later);
  assert.equal(timeline.length, 100);
  // The record of day 0 is 100 days old.
  assert.deepEqual(
    [101, 99].map((days) => hasExpired(expiredOf(timeline, days * dayMs), day(0))),
    [false, true],
  );
});

test('the time since a reading leaves out the steps that were seen, and only those', () => {
  const daysSince = (timeMs, ...runs) => ranSince(after(...runs), timeMs) / dayMs;
  assert.equal(daysSince(day(4), [day(0), 10]), 6);
  assert.equal(daysSince(dayMs, [0, 3], [day(0), 1]), 3);
  assert.equal(daysSince(day(9), [day(0), 10], [0, 2]), 3);
  // From before the timeline, from a clock that is ahead of this one, and from before a start in 1970.
  assert.equal(daysSince(day(-5), [day(0), 1], [day(3650), 1]), 7);
  assert.equal(daysSince(day(11), [day(0), 10]), 0);
  assert.equal(daysSince(day(-5), [0, 1], [day(0), 1]), 6);
});
