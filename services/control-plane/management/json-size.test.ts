import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { hasMoreValues } from './json-size.ts';

/** An empty list or object counts as if it had one value. */
const inside = (value) =>
  typeof value === 'object' && value !== null
    ? Math.max(
        1,
        Object.values(value).reduce((sum, each) => sum + 1 + inside(each), 0),
      )
    : 0;

test('it counts values, and nothing within a string', () => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', ',', '[', '{', 'é') });
  const property = fc.property(fc.array(fc.oneof(text, fc.jsonValue())), (value) => {
    const json = Buffer.from(JSON.stringify(value));
    assert.deepEqual([hasMoreValues(json, inside(value) - 1), hasMoreValues(json, inside(value))], [true, false]);
  });
  fc.assert(property, { seed: 1 });
});
