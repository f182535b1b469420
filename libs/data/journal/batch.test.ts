import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inflateRawSync } from 'node:zlib';
import { marks, packBatch, unpackBatch } from './batch.ts';
import { PartWriter, tagNameOf } from './part-writer.ts';

const writer = new PartWriter();

function partWith(prefix: string, mark: number, count = 600) {
  for (let at = 0; at < count; at++) writer.add(tagNameOf(`${prefix}${at}`), at, 0, 1000, 0, mark);
  return writer.finish({ device: 'd', epoch: 1, sinceMs: 0, number: 1, untilMs: 1000 }).part;
}

test('large parts for sinks come back whole, whether or not their names repeat, and history never opens them', async () => {
  const parts = [...['a', 'a', 'b'].map((prefix) => partWith(prefix, marks.notForHistory)), partWith('c', 0)];
  const batch = JSON.parse(JSON.stringify(await packBatch(parts)));
  assert.deepEqual(
    unpackBatch(batch).map(({ tags, samples }) => [tags, samples.at(-1).value]),
    parts.map(({ tags }) => [tags, 599]),
  );
  const counts = (list) => list.map(({ tags }) => tags.length);
  assert.deepEqual(counts(unpackBatch({ packed: batch.packed }, marks.notForHistory)), [0, 0, 0, 600]);
  const asEarlierRelease = JSON.parse(inflateRawSync(Buffer.from(batch.packed, 'base64')).toString());
  assert.deepEqual(counts(asEarlierRelease), [0, 0, 0, 600]);
});

test("a part's tags stay as they were when the next part has fewer, more or others", () => {
  const parts = [
    partWith('a', 0, 2),
    partWith('a', 0, 1),
    partWith('a', 0, 3),
    partWith('a', 0, 0),
    partWith('b', 0, 1),
  ];
  assert.deepEqual(
    parts.map(({ tags }) => tags.join()),
    ['a0,a1', 'a0', 'a0,a1,a2', '', 'b0'],
  );
});
