import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { statusName } from '../../libs/core/values/status.ts';
import { defaultAggregateOptions } from '../../libs/data/history/query.ts';
import { createHistoryReader } from '../../libs/data/history/remote.ts';
import { startPod } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

const word = (address) => ({ address: `holding:${address}`, type: 'uint16' });
const tags = { level: word(0), steady: word(1), wide: { ...word(100), count: 2000 } };
const plant = await startPods({ plc: { history: true, tags } });
const folder = mkdtempSync(join(tmpdir(), 'tagbridge-history-'));
const reader = createHistoryReader(plant.nats.bus);
const { set, proxy } = plant.plcs.plc;

async function startHistorian(...flags) {
  const usual = [`--history-file=${join(folder, 'history.sqlite')}`, '--history-flush-ms=1500'];
  const pod = await startPod(plant.nats.url, 'historian', [...usual, '--history-reserve-bytes=0', ...flags]);
  plant.pods.set('historian', pod);
  return pod;
}

after(async () => {
  await plant.stop();
  rmSync(folder, { recursive: true });
});

let [historian] = await Promise.all([startHistorian(), plant.startPod('one')]);
const level = await plant.watch('plc/level');

async function step(...values) {
  for (const value of values) {
    set('level', value);
    await level.until('Good', value);
  }
}

async function shown(tag) {
  const query = { kind: 'raw', path: `plc/${tag}`, startMs: 0, backward: false, bounds: false, limit: 1000 };
  return (await reader.samples(query)).items.map(({ value, status }) => value ?? statusName(status)).join(' ');
}

const becomes = (tag, pattern) =>
  waitFor(`the history of ${tag}`, async () => assert.match(await shown(tag), pattern) ?? true, 120_000);
const metrics = async () => (await fetch(`${historian.url}/metrics`)).text();

test('a killed historian loses and doubles nothing', async () => {
  await step(0, 1, 2);
  await waitFor('a write', async () => (await shown('level')) === '0 1 2');
  await step(3);
  await historian.stop('SIGKILL');
  await step(4, 5, 6);
  historian = await startHistorian();
  await step(7);
  await becomes('level', /^0 1 2 3 4 5 6 7$/);
  assert.equal(await shown('steady'), '0');
});

test('a lost device is a Bad sample', async () => {
  proxy.setMode('reset');
  await level.until('BadCommunicationError');
  proxy.setMode('pass');
  await becomes('steady', /^0 BadCommunicationError 0$/);
});

test('so is a killed pod, from when it was last heard, and an average over it is Uncertain', async () => {
  await plant.pods.get('one').stop('SIGKILL');
  const killedAtMs = Date.now();
  await plant.startPod('two');
  await becomes('steady', /^0 BadCommunicationError 0 BadNoCommunication 0$/);
  const common = { path: 'plc/steady', limit: 2 };
  const { items } = await reader.samples({
    ...common,
    kind: 'raw',
    bounds: false,
    startMs: Date.now(),
    backward: true,
  });
  assert.ok(items[1].timeMs <= killedAtMs + 1 && items[0].timeMs > killedAtMs);
  const span = { startMs: items[1].timeMs - 1, endMs: items[0].timeMs, intervalMs: 0 };
  const query = { ...common, ...span, kind: 'processed', aggregate: 'TimeAverage', options: defaultAggregateOptions };
  assert.equal(statusName((await reader.samples(query)).items[0].status), 'UncertainDataSubNormal');
});

test('a lost NATS is none: what the pod saw meanwhile arrives late', async () => {
  await plant.nats.server.kill();
  await step(8, 9);
  await plant.nats.server.start();
  await becomes('level', / 7 8 9$/);
});

test('with no historian a read says so, and a full disk is reported and loses nothing', async () => {
  await historian.stop();
  await assert.rejects(shown('level'), /no historian is running/);
  historian = await startHistorian(`--history-reserve-bytes=${2 ** 52}`);
  set('wide', Array(2000).fill(60_000));
  await step(10, 11);
  await waitFor('the report', async () => /^tagbridge_history_disk_full 1$/m.test(await metrics()));
  const { ready, history } = await historian.status();
  assert.match(history.fault, /is full/);
  assert.equal(ready, true);
  await becomes('level', / 9 10 11$/);
  await historian.stop();
  historian = await startHistorian();
  await becomes('level', /^0 1 2 3 4 5 6 7 \D+ 7 \D+ 7 8 9 10 11$/);
});

test('a damaged database is reported, and a new one fills from the stream', async () => {
  await historian.stop();
  const file = join(folder, 'history.sqlite');
  writeFileSync(file, 'not SQLite '.repeat(100));
  historian = await startHistorian();
  await assert.rejects(shown('level'), /cannot open .*not a database/);
  assert.match(await metrics(), /^tagbridge_history_store_failing 1$/m);
  rmSync(file);
  await becomes('level', /^0 1 2 3 4 5 6 7 \D+ 7 \D+ 7 8 9 10 11$/);
});
