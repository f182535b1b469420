import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { formatDuration, parseDuration } from './duration.ts';

test('a duration needs its unit', () => {
  assert.deepEqual(
    ['250ms', '1.1s', '2 s', '1h30m', '7d'].map(parseDuration),
    [250, 1100, 2000, 5_400_000, 604_800_000],
  );
  for (const text of ['', '250', '-1s', '1sec', 's', '1,5s']) assert.throws(() => parseDuration(text), /a unit/);
});

test('a formatted duration parses to itself', () => {
  const roundTrips = fc.property(fc.nat(), fc.constantFrom(1, 1000, 60_000), (amount, unit) => {
    assert.equal(parseDuration(formatDuration(amount * unit)), amount * unit);
  });
  fc.assert(roundTrips, { seed: 1 });
});
