import assert from 'node:assert/strict';
import { test } from 'node:test';
import { inBatches } from './commands-batches.ts';

test('ready items leave together, none waits for a later one, and a failure comes after them', async () => {
  const gate = Promise.withResolvers();
  async function* items() {
    yield* [1, 2, 3];
    await gate.promise;
    yield 4;
    throw new Error('lost');
  }
  const batches = inBatches(items());
  assert.deepEqual((await batches.next()).value, [1, 2, 3]);
  gate.resolve();
  assert.deepEqual((await batches.next()).value, [4]);
  await assert.rejects(batches.next(), /lost/);
});

test('a batch is bounded, and the batches hold every item in order', async () => {
  const lines = Array.from({ length: 200 }, (_, at) => `${at}`.padEnd(1000));
  async function* items() {
    yield* lines;
  }
  const batches = await Array.fromAsync(inBatches(items()));
  assert.deepEqual(batches.flat(), lines);
  assert.equal(batches.length, 4);
});
