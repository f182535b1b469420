import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Registry } from 'prom-client';
import { startNats } from '../../../../test/support/nats.ts';
import { waitFor } from '../../../../test/support/wait.ts';
import { Status, statusName } from '../../../core/values/status.ts';
import { decodePart, unpackBatch } from '../../../data/journal/batch.ts';
import { JournalConsumer } from '../../../data/journal/consumer.ts';
import { requestRestatement } from '../../../data/journal/restatement.ts';
import { admit, historyView, sinksView } from '../../../data/journal/runs.ts';
import { journalLog } from '../../../data/journal/stores.ts';
import { createLogger } from '../../../platform/runtime/log.ts';
import { DeviceTags } from '../device-tags.ts';
import { sinkTagsOf } from '../sink-tags.ts';
import { JournalRecorder } from './journal-recorder.ts';
import { JournalSpool } from './journal-spool.ts';

const log = createLogger('test', 'silent');
const definition = { resolveTag: () => ({}) };
const sink = (tags, keys = {}) => ({ tags, enabled: true, prompt: false, ...keys });
const show = ({ entries }) =>
  entries.map(({ tag, value, status, ended }) => `${tag}=${ended ? 'ended' : (value ?? statusName(status))}`).join(',');

/** A device whose scans the test makes. A tag whose name is given with a `*` has history. */
function startDevice(names, sinks, name = 'd') {
  const recorder = new JournalRecorder(name, 1n, () => true);
  const runner = { device: { scan: 100 }, scanning: false, isScanning: () => runner.scanning, demanded: [] };
  runner.setDemand = (_, tags) => (runner.demanded = [...tags.keys()]);
  runner.onChange = (listener) => (runner.flush = listener);
  function apply(names, sinks) {
    const toTag = (text) => ({ name: text.replace('*', ''), history: text.endsWith('*') });
    runner.tags = names.map((each) => (typeof each === 'string' ? toTag(each) : each));
    const device = { name, sinkTags: sinkTagsOf(sinks, name) };
    runner.layout = new DeviceTags(definition, device, runner.tags, runner.layout);
    runner.flush?.();
  }
  apply(names, sinks);
  recorder.attach(runner);
  function read(values, scanning = false) {
    for (const [tag, value] of Object.entries(values))
      runner.layout.setRaw(runner.layout.indexOf(tag), value, Date.now());
    runner.scanning = scanning;
    runner.flush();
  }
  const runs = new Map();
  /** What the historian and a sink get of a second, with a space between deliveries. */
  function taken() {
    recorder.tick();
    const parts = recorder.take().map(({ part }) => JSON.parse(JSON.stringify(part)));
    return [historyView, sinksView].map((view) => {
      const deliveries = parts.flatMap((part) => {
        const step = admit(runs.get(view) ?? [], decodePart(part), view);
        runs.set(view, step.runs);
        return step.deliveries;
      });
      return deliveries.map(show).join(' ');
    });
  }
  return { recorder, runner, apply, read, taken };
}

/** Two devices, of which subscribers wait for `a`. The test makes the ticks. */
function startSpool(t, bus) {
  let tick = () => undefined;
  const { mock } = t.mock.method(globalThis, 'setInterval', (callback) => {
    tick = callback;
    return setTimeout(() => undefined, 0);
  });
  const spool = new JournalSpool(bus, { log, metrics: new Registry(), addStatus() {}, addWarning() {} }, 2 ** 20);
  const sinks = [sink(['**']), sink(['*/a'], { prompt: true })];
  const [busy, idle] = ['busy', 'idle'].map((name) => startDevice(['a', 'b'], sinks, name));
  for (const { recorder } of [busy, idle]) spool.add(recorder);
  mock.restore();
  return { spool, busy, idle, tick };
}

test('a tag that any sink selects is journalled, queued and polled, and history gets only its own', () => {
  const tags = ['a*', 'b', 'c', { name: 'bd', scan: 'demand' }, { name: 'bm', method: {} }];
  const { runner, read, taken } = startDevice(tags, [sink(['d/b*'], { enabled: false }), sink(['other/**'])]);
  read({ b: 1, a: 2, c: 3, bm: true });
  read({ b: 4 });
  assert.deepEqual(taken(), ['a=2', 'b=1,a=2 b=4']);
  assert.deepEqual(runner.demanded, ['bd']);
  const queued = runner.layout.driverTags.map(({ recorded }) => recorded === true);
  assert.deepEqual(queued, [true, true, false, true, false]);
});

test('history begins and ends for a tag that a sink keeps, and the sink hears nothing of it', () => {
  const all = [sink(['**'])];
  const { apply, read, taken } = startDevice(['a'], all);
  read({ a: 1 });
  assert.deepEqual(taken(), ['', 'a=1']);
  apply(['a*'], all);
  assert.deepEqual(taken(), ['a=1', '']);
  read({ a: 2 });
  apply(['a'], all);
  read({ a: 3 });
  assert.deepEqual(taken(), ['a=2 a=BadNoData', 'a=2 a=3']);
});

test('a new sink has its tags stated, and a tag that nobody wants any more is ended', () => {
  const { apply, read, taken } = startDevice(['a*', 'b'], []);
  read({ a: 1, b: 2 });
  assert.deepEqual(taken(), ['a=1', 'a=1']);
  apply(['a*', 'b'], [sink(['**'])]);
  assert.deepEqual(taken(), ['', 'b=2']);
  apply(['b'], []);
  assert.deepEqual(taken(), ['a=ended', 'a=ended,b=ended']);
});

test('a scan is not cut by the end of a second or by a read, unless it takes several seconds', () => {
  const { read, taken } = startDevice(['a', 'b'], [sink(['**'])]);
  read({ a: 1 }, true);
  assert.deepEqual(taken(), ['', '']);
  read({ b: 1 });
  read({ a: 2 }, true);
  const seconds = Array.from({ length: 4 }, () => taken()[1]);
  assert.deepEqual(seconds, ['a=1,b=1', '', '', 'a=2']);
});

test('a steady device whose scans all span a tick still says each second that it is there', () => {
  const { recorder, read, taken } = startDevice(['a'], [sink(['**'])]);
  read({ a: 1 });
  taken();
  const parts = Array.from({ length: 3 }, () => {
    read({ a: 1 }, true);
    recorder.tick();
    const { length } = recorder.take();
    read({});
    return length;
  });
  assert.deepEqual(parts, [0, 1, 1]);
});

test('a scan that subscribers wait for is sent by itself, and a restatement when one is asked for', async (t) => {
  const { bus, stop } = await startNats();
  t.after(stop);
  const { spool, busy, idle, tick } = startSpool(t, bus);
  const consumer = new JournalConsumer('test', bus, log);
  const seen = [];
  async function readUntil(count) {
    while (seen.length < count) {
      await consumer.more(t.signal, 2 ** 30);
      await consumer.read(async (delivery) => void seen.push(show(delivery)));
    }
  }
  idle.read({ b: 1 });
  busy.read({ a: 1, b: 2 });
  await readUntil(1);
  busy.read({ a: 3 });
  await readUntil(2);
  assert.deepEqual(seen, ['a=1,b=2', 'a=3']);
  const parts = async () =>
    (await Array.fromAsync(bus.log(journalLog).read())).flatMap(({ value }) => unpackBatch(value));
  assert.deepEqual(
    (await parts()).map(({ device }) => device),
    ['busy', 'busy'],
  );

  const restated = async () => (await parts()).filter((part) => part.restated).map(({ device }) => device);
  requestRestatement(bus, ['idle']);
  await bus.flush();
  await waitFor('the restatement', async () => {
    tick();
    return (await restated()).length > 0;
  });
  assert.deepEqual(await restated(), ['idle']);
  idle.recorder.end(Status.BadNoCommunication);
  await spool.close();
});

test("scans that keep a slow disk busy do not hold back the pod's other devices", async (t) => {
  const appends = [];
  const append = (batch) => new Promise((done) => appends.push({ parts: unpackBatch(batch), done }));
  const bus = { connected: true, log: () => ({ append }), publish() {}, subscribe() {}, onConnectionChange() {} };
  const { busy, idle, tick } = startSpool(t, bus);
  idle.read({ b: 1 });
  for (let scan = 0; scan < 3; scan++) {
    busy.read({ a: scan });
    appends.at(-1)?.done();
    await waitFor('the next batch', () => appends.length > scan);
    tick();
  }
  assert.ok(appends.some(({ parts }) => parts.some(({ device }) => device === 'idle')));
});

test('a device restates at most every five seconds, however often it is asked', (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  t.mock.method(Date, 'now', () => now);
  const { recorder, read, taken } = startDevice(['a'], [sink(['**'])]);
  read({ a: 1 });
  taken();
  const seconds = [];
  for (; now < 8000; now += 1000) {
    if (now < 3000) recorder.restateWhenRested();
    if (taken()[1] !== '') seconds.push(now);
  }
  assert.deepEqual(seconds, [0, 5000]);
});
