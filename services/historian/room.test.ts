import assert from 'node:assert/strict';
import { test } from 'node:test';
import { logShareOf, mebibyte, reserveOf, stateOf } from '../../libs/platform/runtime/disk.ts';
import { budgetOf } from './room.ts';

test('history and logs at their budgets leave a disk of any size without a warning', () => {
  for (const sizeBytes of [256, 1024, 8192, 500_000].map((size) => size * mebibyte)) {
    const history = budgetOf(sizeBytes, reserveOf({ sizeBytes }), true);
    const logs = Math.min(logShareOf(sizeBytes), 2112 * mebibyte);
    assert.ok(history >= sizeBytes / 4);
    assert.equal(stateOf({ sizeBytes, freeBytes: sizeBytes - history - logs - 32 * mebibyte }), 'fine');
  }
});

test("the chart's volume holds the default maxSize", () => {
  const sizeBytes = 8192 * mebibyte;
  assert.ok(budgetOf(sizeBytes, reserveOf({ sizeBytes }), false) > 5e9);
});
