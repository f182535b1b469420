import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Registry } from 'prom-client';
import { startNats } from '../../../../test/support/nats.ts';
import { waitFor } from '../../../../test/support/wait.ts';
import { Status, statusName } from '../../../core/values/status.ts';
import { partBytes, unpackBatch } from '../../../data/journal/batch.ts';
import { decodeSamples } from '../../../data/journal/sample-codec.ts';
import { journalLog } from '../../../data/journal/stores.ts';
import { createLogger } from '../../../platform/runtime/log.ts';
import { DeviceTags } from '../device-tags.ts';
import { JournalRecorder } from './journal-recorder.ts';
import { JournalSpool } from './journal-spool.ts';

const contextOf = (metrics) => ({ log: createLogger('test', 'silent'), metrics, addStatus() {}, addWarning() {} });

/** `runTo` lets time pass, and `setTo` steps the clock. */
function mockClock(t, now) {
  let monotonic = 0;
  t.mock.timers.enable({ apis: ['Date'], now });
  t.mock.method(performance, 'now', () => monotonic);
  const setTo = (timeMs) => t.mock.timers.setTime(timeMs);
  function runTo(timeMs) {
    monotonic += timeMs - Date.now();
    setTo(timeMs);
  }
  return { setTo, runTo };
}

/** A recorder of one tag, whose samples the test gives. */
function startRecorder(vouches = () => true, keys = {}) {
  const recorder = new JournalRecorder('d', 1n, vouches);
  const tags = [{ name: 'a', history: true, ...keys }];
  const layout = new DeviceTags({ resolveTag: () => ({}) }, {}, tags);
  recorder.attach({ device: {}, layout, tags, setDemand: () => undefined, onChange: () => undefined });
  const poll = (value, timeMs = Date.now()) => layout.setRaw(0, value, timeMs);
  const push = (value, timeMs) => layout.setServed(0, { value, status: Status.Good, timeMs });
  /** Each change with its receive time, and after `~` a source time that differs. */
  function taken() {
    recorder.tick();
    const show = ({ part: { samples, lags } }) =>
      decodeSamples(Buffer.from(samples, 'base64')).map(
        ({ timeMs, value, status }, at) =>
          `${timeMs}:${value ?? statusName(status)}${lags?.[at] ? `~${timeMs - lags[at]}` : ''}`,
      );
    return recorder.take().flatMap(show).join(' ');
  }
  return { recorder, layout, poll, push, taken };
}

test("a tag's receive times rise, and its source times are kept whatever they say", (t) => {
  const clock = mockClock(t, 10_000);
  const { poll, push, taken } = startRecorder();
  poll(0);
  push(1, 5);
  clock.runTo(20_000);
  push(3, 15_000.5);
  push(4, 99_000);
  push(5, Number.NaN);
  poll('x'.repeat(partBytes));
  assert.equal(taken(), '10000:0 10001:1~5 20000:3~15000 20001:4~99000 20002:5 20003:BadEncodingLimitsExceeded');
});

test('a burst of changes is kept whole, and its times never fall', (t) => {
  mockClock(t, 10_000);
  const { poll, taken } = startRecorder();
  for (let value = 0; value < 50_000; value++) poll(value);
  const expected = Array.from({ length: 50_000 }, (_, value) => `${10_000 + Math.min(value, 1000)}:${value}`);
  assert.equal(taken(), expected.join(' '));
});

test('what a deadband holds back is recorded only when a read-back publishes it', (t) => {
  const clock = mockClock(t, 10_000);
  const { layout, poll, taken } = startRecorder(undefined, { deadband: 5 });
  poll(1);
  clock.runTo(11_000);
  poll(2);
  poll(3);
  layout.release(0);
  assert.equal(taken(), '10000:1 11000:3');
});

test('a change that arrives after a restatement is dated after it', (t) => {
  const clock = mockClock(t, 10_000);
  const { recorder, poll, taken } = startRecorder();
  poll(1);
  clock.runTo(20_000);
  recorder.restateSoon();
  assert.equal(taken(), '10000:1 20000:1');
  poll(2, 19_900);
  assert.equal(taken(), '20001:2');
});

test('after the clock went back, the values are restated as soon as it has caught up', (t) => {
  const clock = mockClock(t, 100_000);
  const { poll, taken } = startRecorder();
  poll(2);
  clock.setTo(95_000);
  assert.equal(taken(), '100000:2 100001:BadNoCommunication 95000:2');
  poll(3);
  clock.runTo(100_500);
  assert.equal(taken(), '95001:3');
  clock.runTo(102_000);
  assert.deepEqual([taken(), taken()], ['102000:3', '']);
});

test('the values from before a step of the clock do not hold through the changes that have other dates', (t) => {
  const clock = mockClock(t, 10_000);
  const { poll, taken } = startRecorder();
  poll(1);
  clock.setTo(900_000);
  const ahead = taken();
  clock.runTo(905_000);
  poll(2);
  clock.setTo(15_000);
  assert.equal(ahead, '10000:1 10001:BadNoCommunication 900000:1');
  assert.equal(taken(), '905000:2 905001:BadNoCommunication 15000:2');
});

test('a pod that wakes up from a freeze ends its tags when it last vouched for them', (t) => {
  const clock = mockClock(t, 10_000);
  let vouches = true;
  const { recorder, poll, taken } = startRecorder(() => vouches);
  poll(1);
  clock.runTo(11_000);
  taken();
  vouches = false;
  clock.runTo(60_000);
  poll(2);
  recorder.end(Status.BadNoCommunication);
  assert.equal(taken(), '11001:BadNoCommunication');
});

test('a device that records nothing starts no timer, and its table is not tapped', async (t) => {
  const timers = t.mock.method(globalThis, 'setInterval');
  const spool = new JournalSpool(undefined, contextOf(new Registry()), 1000);
  const { recorder, layout } = startRecorder(undefined, { history: false });
  spool.add(recorder);
  recorder.end(Status.BadNoCommunication);
  await spool.flush();
  await spool.close();
  assert.deepEqual([timers.mock.callCount(), layout.tap], [0, undefined]);
});

test('without NATS changes wait up to a limit, and after a loss the values are restated', async (t) => {
  const { bus, server, stop } = await startNats();
  t.after(stop);
  const metrics = new Registry();
  const spool = new JournalSpool(bus, contextOf(metrics), 1000);
  const { recorder, poll } = startRecorder();
  spool.add(recorder);
  await server.kill();
  await waitFor('the loss of NATS', () => !bus.connected);
  for (let value = 1; value <= 20; value++) {
    poll(value);
    await spool.flush();
  }
  await server.start();
  const parts = await waitFor('the restatement', async () => {
    const entries = await Array.fromAsync(bus.log(journalLog).read());
    const all = entries.flatMap(({ value }) => unpackBatch(value));
    return all.some(({ restated }) => restated) && all;
  });
  await spool.close();
  const valuesOf = (restated) =>
    parts.flatMap((part) => (part.restated === restated ? part.samples : [])).map(({ value }) => value);
  const kept = valuesOf(undefined);
  assert.deepEqual([kept.slice(0, 2), valuesOf(true).at(-1)], [[1, 2], 20]);
  assert.ok(kept.length < 20 && parts.at(-1).number > parts.length);
  assert.match(
    await metrics.metrics(),
    new RegExp(`^tagbridge_history_dropped_samples_total ${20 - kept.length}$`, 'm'),
  );
});
