import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { provision } from './provision.ts';

test('no two logs ask NATS for room at once', async () => {
  const askingAtOnce: number[] = [];
  let asking = 0;
  async function add() {
    askingAtOnce.push(++asking);
    await tick();
    asking--;
  }
  const session = { manager: { streams: { info: async () => undefined, add } } };
  const logs = ['a', 'b', 'c'].map((name) => ({ name, maxAgeMs: 1, maxBytes: 1 }));
  await provision(session, { buckets: [], blobStores: [], logs });
  assert.deepEqual(askingAtOnce, [1, 1, 1]);
});
