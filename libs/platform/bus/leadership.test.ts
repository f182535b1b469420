import assert from 'node:assert/strict';

import { once } from 'node:events';
import { after, describe, test } from 'node:test';
import { faults, startFaultProxy } from '../../../test/support/fault-proxy.ts';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { createLogger } from '../runtime/log.ts';
import { openBus } from './connect.ts';
import { leaseMs } from './layout.ts';
import { Leadership } from './leadership.ts';

const nats = await startNats();
after(nats.stop);
const spec = { name: 'leases', storage: 'memory' };
const records = nats.bus.bucket(spec);
const log = createLogger('test', 'silent');

/** An instance of the service that is named after the test, behind a proxy of its own. */
async function contend(t, instance) {
  const proxy = await startFaultProxy(Number(new URL(nats.url).port));
  const bus = await openBus({ url: `nats://127.0.0.1:${proxy.port}`, log });
  const stopping = new AbortController();
  const [steps, terms, changes] = [[], [], []];
  const onStop = (_name, step) => steps.push(step);
  const leadership = new Leadership({ service: t.name, instance, log, signal: stopping.signal, onStop }, bus, spec);
  leadership.onChange((active) => changes.push(active));
  async function stop() {
    stopping.abort();
    await Promise.all(steps.map((step) => step()));
  }
  t.after(async () => {
    await bus.close();
    await Promise.all([stop(), proxy.close()]);
  });
  await leadership.contend(async (lease) => {
    terms.push(lease);
    await once(lease.signal, 'abort');
  });
  await waitFor('somebody to lead', () => leadership.leader());
  return { leadership, proxy, terms, changes, stop };
}

async function lead(t, instance = 'a') {
  const leader = await contend(t, instance);
  await waitFor('the lease', () => leader.leadership.active);
  return leader;
}

describe('leadership', { concurrency: true }, () => {
  test('a renewal whose answer is lost does not end the term', async (t) => {
    const { leadership, proxy, terms, changes } = await lead(t);
    let lostAt: number | undefined;
    proxy.everyReply((reply, wire) => {
      if (lostAt !== undefined || !/"stream":\s*"KV_leases",\s*"seq"/.test(reply)) return faults.none(reply, wire);
      lostAt = Date.now();
    });
    await waitFor('a renewal a whole lease later', async () => (await records.get(t.name)).storedAt > lostAt + leaseMs);
    assert.deepEqual([leadership.active, terms.length, changes], [true, 1, [true]]);
  });

  test('a leader that is cut off has stood down before the standby leads', async (t) => {
    const leader = await lead(t);
    const standby = await contend(t, 'b');
    let wasOver: boolean | undefined;
    standby.leadership.onChange(() => {
      wasOver ??= leader.terms[0].signal.aborted && !leader.leadership.active;
    });
    leader.proxy.setMode('silent');
    await waitFor('the standby to lead', () => standby.leadership.active);
    assert.deepEqual([wasOver, leader.changes], [true, [true, false]]);
    await assert.rejects(leader.terms[0].held());
  });

  test('a leader does not act from a disconnect until it has renewed', async (t) => {
    const { leadership, proxy, terms, changes } = await lead(t);
    proxy.setMode('reset');
    await waitFor('the disconnect', () => !leadership.active);
    assert.equal(terms[0].valid, true);
    proxy.setMode('pass');
    await terms[0].held();
    assert.deepEqual([terms.length, changes], [1, [true, false, true]]);
  });

  test("another process's record is not taken for its own, even under the same name", async (t) => {
    const leader = await lead(t);
    await records.put(t.name, { instance: 'a' });
    await once(leader.terms[0].signal, 'abort');
    await leader.stop();
    assert.deepEqual([leader.changes, (await records.get(t.name)).value], [[true, false], { instance: 'a' }]);
  });

  test('a term that its service ends is followed by another, and a stop frees the record', async (t) => {
    const { terms, stop } = await lead(t);
    terms[0].end('the state must be read again');
    await waitFor('the next term', () => terms[1]?.active);
    await stop();
    assert.deepEqual([terms[1].signal.aborted, await records.get(t.name)], [true, undefined]);
  });
});
