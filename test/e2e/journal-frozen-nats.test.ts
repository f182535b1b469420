import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { startHistoryPlant } from '../support/history-plant.ts';
import { descendantsOf, freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

/** NATS closes the sockets of dials that were given up after its 10 s for a login. */
const loginMs = 10_000;

test('nats-server frozen for 12 s: history has all 24 changes, and stays readable afterwards', async (t) => {
  const plant = await startHistoryPlant();
  const { gateway, proxy } = plant;
  const { pid } = descendantsOf(gateway.up.child.pid).find(({ command }) => /^\S*nats-server/.test(command));
  t.after(() => {
    process.kill(pid, 'SIGCONT');
    return plant.stop();
  });
  await plant.endsWith('level', 0);

  const values = Array.from({ length: 24 }, (_, at) => 10 + at);
  freeze(pid);
  for (const value of values) {
    plant.put('level', value);
    const asked = proxy.seen.requests.length;
    await Promise.all([sleep(500), waitFor('a whole scan', () => proxy.seen.requests.length > asked + 5)]);
  }
  process.kill(pid, 'SIGCONT');
  const thawedAt = performance.now();
  assert.equal((await plant.endsWith('level', 0, ...values)).length, 25);
  assert.equal((await plant.samplesOf('steady')).length, 1);

  const logged = gateway.up.output.stderr.length;
  while (performance.now() - thawedAt < loginMs + 2000) {
    assert.equal((await plant.samplesOf('level')).length, 25);
    await sleep(50);
  }
  assert.doesNotMatch(gateway.up.output.stderr.slice(logged), /lost the connection to NATS/);
});
