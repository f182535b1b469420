import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createRecordsBatch } from '@platformatic/kafka';
import { encodeBatch, nextSequence } from './batch.ts';

const options = { producerId: 9n, producerEpoch: 2, sequence: 0, timeMs: 1_700_000_000_000, compression: 'none' };

test("a batch has the bytes that the library's encoder gives, at each length where a varint grows", () => {
  const lengths = [...Array(140).keys(), ...Array.from({ length: 30 }, (_, more) => 8170 + more), 2 ** 20];
  const records = lengths.map((length) => ({ key: Buffer.from('ofen/wärme'), value: 'x'.repeat(length) }));
  const timestamp = BigInt(options.timeMs);
  const messages = records.map(({ key, value }) => ({ key, value: Buffer.from(value), timestamp, headers: new Map() }));
  const { buffer } = createRecordsBatch(messages, { ...options, partitionLeaderEpoch: -1 });
  assert.ok(encodeBatch(records, 0, { ...options, maxBytes: Infinity }).bytes.equals(buffer));
});

test('a batch ends where its room does, and a record that needs more goes alone', () => {
  const records = [100, 100, 100, 900, 100].map((length) => ({ key: Buffer.from('k'), value: 'x'.repeat(length) }));
  const counts = [0, 2, 3, 4].map((from) => encodeBatch(records, from, { ...options, maxBytes: 300 }).count);
  assert.deepEqual(counts, [2, 1, 1, 1]);
});

test('the sequence goes on at 0 after the largest 32-bit integer', () => {
  assert.deepEqual([nextSequence(2 ** 31 - 3, 2), nextSequence(2 ** 31 - 3, 5)], [2 ** 31 - 1, 2]);
});
