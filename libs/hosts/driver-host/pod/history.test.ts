import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Registry } from 'prom-client';
import { startNats } from '../../../../test/support/nats.ts';
import { waitFor } from '../../../../test/support/wait.ts';
import { Status, statusName } from '../../../core/values/status.ts';
import { unpackBatch } from '../../../data/journal/batch.ts';
import { journalLog } from '../../../data/journal/stores.ts';
import { createLogger } from '../../../platform/runtime/log.ts';
import { HistoryOutbox } from './history-outbox.ts';
import { HistoryRecorder, partBytes } from './history-recorder.ts';

/** A recorder of one tag, whose samples the test gives. */
function startRecorder(mayAct = () => true) {
  const recorder = new HistoryRecorder('d', 1n, mayAct);
  let [current, listener] = [undefined, undefined];
  recorder.attach({
    device: {},
    layout: {},
    tags: [{ name: 'a', history: true }],
    sample: () => current,
    setDemand: () => undefined,
    onChange(given) {
      listener = given;
    },
  });
  function see(value, timeMs = Date.now()) {
    current = { value, status: Status.Good, timeMs };
    listener([0]);
  }
  const taken = () =>
    recorder
      .take()
      .flatMap(({ part }) =>
        part.samples.map(({ timeMs, value, status }) => `${timeMs}:${value ?? statusName(status)}`),
      )
      .join(' ');
  return { recorder, see, taken };
}

test("a tag's times rise and are never ahead, whatever the source's clock says", (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 10_000 });
  const { see, taken } = startRecorder();
  see(1, 5);
  see(2);
  t.mock.timers.setTime(20_000);
  see(3, 15_000.5);
  see(4, 99_000);
  see('x'.repeat(partBytes));
  t.mock.timers.setTime(12_000);
  see(5);
  assert.equal(taken(), '10000:1 10001:2 15000:3 20000:4 20001:BadEncodingLimitsExceeded 12000:5');
});

test('a change that arrives after a restatement is dated after it', (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 10_000 });
  const { recorder, see, taken } = startRecorder();
  see(1);
  t.mock.timers.setTime(20_000);
  recorder.restateSoon();
  assert.equal(taken(), '10000:1 20000:1');
  t.mock.timers.setTime(20_100);
  see(2, 19_900);
  assert.equal(taken(), '20100:2');
});

test('after the clock went back, the values are restated as soon as it has caught up', (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 100_000 });
  let monotonic = 0;
  t.mock.method(performance, 'now', () => monotonic);
  const { see, taken } = startRecorder();
  see(2);
  t.mock.timers.setTime(95_000);
  see(3);
  assert.equal(taken(), '100000:2 95000:3');
  monotonic += 7000;
  t.mock.timers.setTime(102_000);
  assert.equal(taken(), '102000:3');
});

test('a pod that wakes up without its lease ends its tags when it last had it', (t) => {
  t.mock.timers.enable({ apis: ['Date'], now: 10_000 });
  let hasLease = true;
  const { recorder, see, taken } = startRecorder(() => hasLease);
  see(1);
  t.mock.timers.setTime(11_000);
  taken();
  hasLease = false;
  t.mock.timers.setTime(60_000);
  see(2);
  recorder.end(Status.BadNoCommunication);
  assert.equal(taken(), '11001:BadNoCommunication');
});

test('without NATS samples wait up to a limit, and after a loss the values are restated', async (t) => {
  const { bus, server, stop } = await startNats();
  t.after(stop);
  const metrics = new Registry();
  const outbox = new HistoryOutbox(bus, createLogger('test', 'silent'), metrics, 1000);
  const { recorder, see } = startRecorder();
  outbox.add(recorder);
  await server.kill();
  await waitFor('the loss of NATS', () => !bus.connected);
  for (let value = 1; value <= 20; value++) {
    see(value);
    await outbox.flush();
  }
  await server.start();
  const parts = await waitFor('the restatement', async () => {
    const entries = await Array.fromAsync(bus.log(journalLog).read());
    const all = entries.flatMap(({ value }) => unpackBatch(value));
    return all.some(({ restated }) => restated) && all;
  });
  await outbox.close();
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
