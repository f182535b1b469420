import assert from 'node:assert/strict';
import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { isGood, statusName } from '../../libs/core/values/status.ts';
import { defaultAggregateOptions } from '../../libs/data/history/query.ts';
import { createHistoryReader } from '../../libs/data/history/remote.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startOpcUaSimulator } from '../../services/driver-opcua/simulator/index.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { startPod } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { startScadaServer } from '../support/scada.ts';
import { waitFor } from '../support/wait.ts';

const host = '127.0.0.1';
const word = (address) => ({ address: `holding:${address}`, type: 'uint16' });
const tags = { level: word(0), steady: word(1), wide: { ...word(100), count: 2000 } };
const plant = await startPods({ plc: { history: true, tags } });
const { nats } = plant;
const { set } = plant.plcs.plc;
const link = await startFaultProxy(Number(new URL(nats.url).port));
const folder = mkdtempSync(join(tmpdir(), 'tagbridge-journal-'));
const reader = createHistoryReader(nats.bus);

after(async () => {
  await Promise.all([plant.stop(), link.close()]);
  rmSync(folder, { recursive: true });
});

/** It reaches NATS through `link`. */
const startDriver = (name, ...args) => plant.startPod(name, 'line', { natsUrl: `nats://${host}:${link.port}`, args });

const storing = [`--history-file=${join(folder, 'h.sqlite')}`, '--history-flush-ms=1500', '--history-reserve-bytes=0'];
const [historian, first] = await Promise.all([
  startPod(nats.url, 'historian', storing),
  startDriver('first', '--journal-spool-bytes=4096'),
]);
plant.pods.set('historian', historian);
const level = await plant.watch('plc/level');

async function step(...values) {
  for (const value of values) {
    set('level', value);
    await level.until('Good', value);
  }
}

const samplesOf = async (path) =>
  (await reader.samples({ kind: 'raw', path, startMs: 0, backward: false, bounds: false, limit: 1000 })).items;

const becomes = (path, pattern) =>
  waitFor(
    `the history of ${path}`,
    async () => {
      const samples = await samplesOf(path);
      assert.match(samples.map(({ value, status }) => value ?? statusName(status)).join(' '), pattern);
      return samples;
    },
    60_000,
  );

async function overflow(pod) {
  const { dropped } = (await pod.status()).journal;
  await waitFor('the spool to drop', async () => {
    set(
      'wide',
      Array.from({ length: 2000 }, () => randomInt(2 ** 16)),
    );
    return (await pod.status()).journal.dropped > dropped;
  });
}

/** No kind of read gives the steady tag a Good value inside its last gap. */
async function assertUnknown(samples) {
  const [startMs, endMs] = [samples.at(-2).timeMs + 1, samples.at(-1).timeMs];
  const common = { path: 'plc/steady', limit: 1 };
  const span = { ...common, kind: 'processed', startMs, endMs, intervalMs: 0, options: defaultAggregateOptions };
  for (const query of [
    ...[true, false].map((simpleBounds) => ({ ...common, kind: 'atTime', timesMs: [endMs - 1], simpleBounds })),
    ...['Count', 'Average', 'Minimum', 'Total', 'Interpolative'].map((aggregate) => ({ ...span, aggregate })),
  ]) {
    assert.equal(isGood((await reader.samples(query)).items[0].status), false, JSON.stringify(query));
  }
}

test('what a full spool drops is a gap, which ends when NATS is back', async () => {
  await step(0, 1);
  await becomes('plc/level', /^0 1$/);
  link.setMode('reset');
  await overflow(first);
  await step(2, 3);
  await overflow(first);
  link.setMode('pass');
  await becomes('plc/level', /^0 1 BadDataLost 3$/);
  await assertUnknown(await becomes('plc/steady', /^0 BadDataLost 0$/));
  const metrics = await (await fetch(`${historian.url}/metrics`)).text();
  assert.match(metrics, /^tagbridge_journal_gaps_total\{consumer="historian",reason="dropped"\} 1$/m);
  const [{ latestGaps }] = (await historian.status()).journal;
  assert.equal(latestGaps[0].device, 'plc');
});

test('so is all of the spool of a pod that is killed, from the last change that NATS has', async () => {
  link.setMode('reset');
  const cutAtMs = Date.now();
  await step(4, 5);
  await overflow(first);
  await first.stop('SIGKILL');
  link.setMode('pass');
  await startDriver('second');
  await becomes('plc/level', / 3 BadNoCommunication 5$/);
  const samples = await becomes('plc/steady', /^0 BadDataLost 0 BadNoCommunication 0$/);
  assert.ok(samples.at(-2).timeMs <= cutAtMs + 1);
  await assertUnknown(samples);
});

test("a cut-off owner's spool, arriving after its successor's changes, fills the gap", async () => {
  link.setMode('reset');
  await step(6, 7, 8);
  const seenAtMs = Date.now();
  await plant.startPod('third');
  await becomes('plc/level', / 5 BadNoCommunication 8$/);
  await step(9);
  link.setMode('pass');
  await becomes('plc/level', / 5 6 7 8 BadNoCommunication 8 9\b/);
  await waitFor('the gap to shrink', async () => (await samplesOf('plc/steady')).at(5).timeMs > seenAtMs);
  await becomes('plc/steady', /^0 BadDataLost 0 BadNoCommunication 0 BadNoCommunication 0\b/);
});

test('an upstream pulse arrives, a late source time is kept, and an overflow upstream is a gap', async (t) => {
  const scada = await startScadaServer(t, { pulse: { type: 'int32' } });
  const device = (port, address) => ({
    host,
    port,
    scan: '20ms',
    timeout: '5s',
    history: true,
    tags: { x: { address, type: 'int32' } },
  });
  const groupsAt = (port) => ({
    scada: { protocol: 'scada', devices: { pushing: device(scada.port, 'pulse') } },
    ua: { protocol: 'opcua', devices: { server: device(port, 'ns=2;s=X') } },
  });
  const { devices } = resolvePlant({ plant: 'p', groups: { ua: groupsAt(1).ua } }, protocols);
  const ua = await startOpcUaSimulator({ host, port: 0, devices });
  t.after(() => ua.close());
  const items = [];
  ua.server.on('create_session', (session) =>
    session.on('new_subscription', (subscription) => subscription.on('monitoredItem', (item) => items.push(item))),
  );
  await plant.publish({}, groupsAt(ua.port));
  await Promise.all([plant.startPod('scada', 'scada'), plant.startPod('ua', 'ua')]);
  await Promise.all([becomes('pushing/x', /^0$/), becomes('server/x', /^0$/)]);

  for (const value of [1, 0, 1, 0]) scada.put('pulse', value);
  await becomes('pushing/x', /^0 1 0 1 0$/);

  const timeMs = Date.now() - 3_600_000;
  ua.nodes.update('server', 'x', { value: 5, timeMs });
  assert.equal((await becomes('server/x', /^5 0 5$/))[0].timeMs, timeMs);

  // The server samples on while it publishes nothing, as a busy one does.
  const item = items.find(({ node }) => node.nodeId.value === 'X');
  const queue = async (...values) => {
    item.$subscription.setPublishingMode(false);
    for (const value of values) {
      ua.set('server', 'x', value);
      await waitFor('the sample', () => item.oldDataValue.value.value === value);
    }
    item.$subscription.setPublishingMode(true);
  };
  await queue(1, 0);
  await becomes('server/x', /^5 0 5 1 0$/);
  item.queueSize = 2;
  const steadyMs = Date.now();
  await once(item.$subscription, 'keepalive');
  t.mock.method(item.$subscription.publishEngine, 'send_keep_alive_response', () => false);
  await queue(6, 7, 8, 9);
  const lost = (await becomes('server/x', / 1 0 BadDataLost 8 9$/)).at(-3);
  assert.ok(lost.timeMs >= steadyMs - 100, 'the gap leaves the time in which the server had nothing to send');
});
