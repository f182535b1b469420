import assert from 'node:assert/strict';
import { test } from 'node:test';
import { dayMs } from '../../../libs/platform/bus/layout.ts';
import { advance } from '../../../libs/platform/clock/timeline.ts';
import { addMark, expiredMark } from './marks.ts';

test("a log's records go soon after their age in running time, never before, whatever the clock shows", () => {
  const [hourMs, maxAgeMs] = [3_600_000, 30 * dayMs];
  let [timeline, marks] = [[], []];
  // One record an hour, so a sequence is the hour in which it was stored.
  for (let hour = 1; hour < 2000; hour++) {
    const offsetMs = [0, 3650 * dayMs, -Date.UTC(2026, 0)][Math.floor(hour / 300) % 3];
    timeline = advance(timeline, hourMs, Date.UTC(2026, 0) + hour * hourMs + offsetMs);
    marks = addMark(marks, hour, timeline, maxAgeMs);
    const [, gone = 0] = expiredMark(marks, timeline, maxAgeMs) ?? [];
    const due = Math.max(0, hour - 720);
    assert.ok(gone <= due && gone >= due - 12, `in hour ${hour}, up to ${gone} is gone`);
  }
  assert.ok(marks.length < 400);
});
