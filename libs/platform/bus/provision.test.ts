import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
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

test('a log is still the same one after its limits were changed between two restarts of NATS', async (t) => {
  const { bus, server, stop } = await startNats();
  t.after(stop);
  const spec = { name: 'lasting', maxBytes: 2 ** 20 };
  const limit = (maxBytes) =>
    bus.provision({ buckets: [], blobStores: [], logs: [spec] }, { limitsOf: () => ({ maxBytes }) });
  const bounds = () => waitFor('the log', () => bus.log(spec).bounds());
  await limit(2 ** 20);
  const { created } = await bounds();
  for (const maxBytes of [2 ** 19, 2 ** 18, 2 ** 17]) {
    await server.kill();
    await waitFor('the loss of NATS', () => !bus.connected);
    await server.start();
    assert.equal((await bounds()).created, created);
    await limit(maxBytes);
  }
});
