import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Tally } from './tally.ts';

const at = (ms) => new Date(ms).toISOString();
const page = (tag, untilMs, ...values) => ({
  tag,
  tags: 4,
  knownUntil: at(untilMs),
  samples: values.map((value) => ({ value })),
});

test('the historian is behind only for a tag that ends with a value', async () => {
  const tally = new Tally({ from: new Date(0), to: new Date(100) }, false);
  const stopped = [page(1, 10, 1, 2), page(1, 10, null)];
  await Array.fromAsync(tally.count([...stopped, page(2, 20), page(3, 200, 0), page(4, 90, false)]));
  assert.deepEqual([tally.rows, tally.emptyTags, tally.knownUntil], [5, 1, at(90)]);
});
