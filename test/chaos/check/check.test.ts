import assert from 'node:assert/strict';
import { test } from 'node:test';
import { newHistory } from '../history.ts';
import { check } from './index.ts';
import { covered } from './spans.ts';

const client = 'facade-0';
const [clock, setpoint] = ['a/clock', 'a/setpoint'];

/** A run that kept every promise. The clock holds 1 until 1 s, and the last fault is over at 100 s. */
function soundRun() {
  const history = newHistory({
    devices: ['a'],
    clients: [client],
    drivers: { a: ['driver-0'] },
    scanMs: 250,
    timeoutMs: 1000,
  });
  history.held.push(...[0, 1000, 101_000].map((at, index) => ({ path: clock, value: index + 1, at })));
  history.shown.push({ client, path: clock, value: 3, from: 101_100, to: 103_000 });
  history.reads.push({ client, path: clock, value: 3, from: 101_100, to: 101_200 });
  history.published.push({ generation: 1, mark: 'one', at: 0 }, { generation: 2, mark: 'two', at: 101_000 });
  history.calmAt = 100_000;
  history.end = {
    generations: [
      { generation: 1, mark: 'one', state: 'RolledBack', live: false },
      { generation: 2, mark: 'two', state: 'Completed', live: true },
    ],
    running: { [client]: 2 },
    leaders: 1,
    connections: { a: 1 },
  };
  write(history, [99], ['Good'], 102_000, 102_100);
  apply(history, 102_050, 99);
  return history;
}

function write(history, values, statuses, from, to) {
  history.writes.push({ client, path: setpoint, values, statuses, from, to });
}

function apply(history, at, ...values) {
  history.held.push(...values.map((value) => ({ path: setpoint, value, at, written: true })));
  history.held.sort((a, b) => a.at - b.at);
}

function ask(history, ...requests) {
  history.requests.push(...requests.map(([connection, at, value]) => ({ device: 'a', connection, at, value })));
}

const showOld = (history, to) => history.shown.push({ client, path: clock, value: 1, from: 100, to });
const stall = (history, process, from, to) => history.stalls.push({ process, from, to, starvedMs: 0 });
const fault = (history, kind, target, from, to) => history.faults.push({ kind, target, from, to });

/** Two calls, one over before the next begins, which reach the device the other way round. */
function overtake(history, status) {
  write(history, [10], [status], 0, 100);
  write(history, [11], ['Good'], 200, 300);
  apply(history, 250, 11, 10);
}

/** A write asked for at `from`, which a pod frozen from 1 s to 9 s sends as it wakes. */
function sendOnWaking(history, from) {
  stall(history, 'driver-0', 1000, 9000);
  write(history, [10], ['BadTimeout'], from, 6000);
  ask(history, [1, 900], [2, 5000], [1, 9001, 10]);
}

const cases = [
  ['a sound run', [], () => {}],
  ['a write applied twice', ['write twice'], (h) => apply(h, 102_060, 99)],
  ['a Good write that never came', ['write lost'], (h) => write(h, [10], ['Good'], 0, 100)],
  ['a timed-out write that never came', [], (h) => write(h, [10], ['BadTimeout'], 0, 100)],
  ['a value that nobody wrote', ['unasked write'], (h) => apply(h, 50, 10)],
  ['a write called not sent', ['unasked write'], (h) => [write(h, [10], ['BadNotConnected'], 0, 9), apply(h, 5, 10)]],
  ['a batch out of order', ['write order'], (h) => [write(h, [10, 11], ['Good', 'Good'], 0, 9), apply(h, 5, 11, 10)]],
  ['a timed-out write that lands after the next', ['write order'], (h) => overtake(h, 'BadTimeout')],
  ['the same, when its client had no answer', [], (h) => overtake(h, 'NoAnswer')],
  [
    'concurrent writes in either order',
    [],
    (h) => [write(h, [10], ['Good'], 0, 100), write(h, [11], ['Good'], 50, 150), apply(h, 70, 11, 10)],
  ],

  ['one connection after another', [], (h) => ask(h, [1, 0, 10], [2, 10], [2, 20, 11])],
  ['one last read of a former owner', [], (h) => ask(h, [1, 0], [2, 10], [1, 9000])],
  ['a former owner that reads for a moment', [], (h) => ask(h, [2, 10], [1, 20], [1, 3010])],
  ['a former owner that keeps polling', ['two writers'], (h) => ask(h, [2, 10], [1, 20], [1, 3011], [1, 4000])],
  [
    'unless it is cut off',
    [],
    (h) => [fault(h, 'partition', 'driver-0', 0, 5000), ask(h, [2, 10], [1, 20], [1, 6000])],
  ],
  [
    'and even then it may not write',
    ['two writers'],
    (h) => [fault(h, 'partition', 'driver-0', 0, 5000), ask(h, [2, 10], [1, 20, 10])],
  ],
  ['a write of a former owner', ['two writers'], (h) => ask(h, [2, 10], [1, 20, 10])],
  ['a write that was on its way out when its pod froze', [], (h) => sendOnWaking(h, 990)],
  ['a write that came to a frozen pod', ['two writers'], (h) => sendOnWaking(h, 2000)],

  ['a value never held', ['wrong value'], (h) => h.shown.push({ client, path: clock, value: 7, from: 0, to: 9 })],
  ["another tag's value", ['wrong value'], (h) => h.reads.push({ client, path: setpoint, value: 1, from: 0, to: 9 })],
  ['a value before its time', ['wrong value'], (h) => h.reads.push({ client, path: clock, value: 2, from: 0, to: 9 })],
  ['an old value until the limit', [], (h) => showOld(h, 5000)],
  ['an old value past the limit', ['stale value'], (h) => showOld(h, 5001)],
  ['an old value read', ['stale value'], (h) => h.reads.push({ client, path: clock, value: 1, from: 4251, to: 4300 })],
  ['a slow read of what was current', [], (h) => h.reads.push({ client, path: clock, value: 1, from: 900, to: 9000 })],
  ['a broken link adds the timeout', [], (h) => [fault(h, 'silence', 'a', 900, 9000), showOld(h, 6000)]],
  ['and no more', ['stale value'], (h) => [fault(h, 'silence', 'a', 900, 9000), showOld(h, 6001)]],
  ['a frozen facade can tell nobody', [], (h) => [fault(h, 'freeze', client, 900, 20_000), showOld(h, 20_700)]],
  ['but must on waking', ['stale value'], (h) => [fault(h, 'freeze', client, 900, 20_000), showOld(h, 21_000)]],
  ['a partition is no excuse', ['stale value'], (h) => [fault(h, 'partition', client, 900, 9000), showOld(h, 9000)]],
  ['nor is the other facade', ['stale value'], (h) => [stall(h, 'facade-1', 900, 9000), showOld(h, 9000)]],
  ['nor a frozen driver pod', ['stale value'], (h) => [stall(h, 'driver-0', 900, 9000), showOld(h, 5001)]],
  ['nor a stall before the deadline', ['stale value'], (h) => [stall(h, client, 1000, 4000), showOld(h, 5001)]],
  ['a stall within a lease adds its length', [], (h) => [stall(h, 'driver-0', 1000, 3000), showOld(h, 7000)]],
  ['a stalled checker hears nothing', [], (h) => [stall(h, 'checker', 4000, 30_000), showOld(h, 30_100)]],

  ['a generation that is gone', ['generation lost'], (h) => h.end.generations.shift()],
  ['a generation overwritten', ['generation lost'], (h) => Object.assign(h.end.generations[0], { mark: 'two' })],
  ['no subscription after the faults', ['no recovery'], (h) => h.shown.pop()],
  ['no read after the faults', ['no recovery'], (h) => h.reads.pop()],
  ['no write after the faults', ['no recovery'], (h) => h.writes[0].statuses.fill('BadTimeout')],
  ['no rollout after the faults', ['no recovery'], (h) => h.published.pop()],
  ['a pod left behind', ['no recovery'], (h) => Object.assign(h.end.running, { [client]: 1 })],
  ['a device left on its standby', ['no recovery'], (h) => Object.assign(h.end, { unsettled: ['a'] })],
  ['a history that does not go on', ['no recovery'], (h) => Object.assign(h.end, { unrecorded: ['a'] })],
  ['two leaders', ['no recovery'], (h) => Object.assign(h.end, { leaders: 2 })],
  ['a connection left open', ['no recovery'], (h) => Object.assign(h.end.connections, { a: 2 })],
  ['no control plane at the end', ['no recovery'], (h) => delete h.end],
  ['a service that ended by itself', ['crash'], (h) => h.crashes.push({ process: client, output: '' })],
];

for (const [name, expected, change] of cases) {
  test(`${name}: ${expected.join() || 'no violation'}`, () => {
    const history = soundRun();
    change(history);
    assert.deepEqual(
      check(history).map(({ property }) => property),
      expected,
    );
  });
}

test('stalls that overlap count once', () => {
  const spans = [
    { from: 40, to: 200 },
    { from: 0, to: 30 },
    { from: 20, to: 25 },
    { from: 35, to: 50 },
  ];
  assert.equal(covered(spans, 10, 100), 20 + 65);
});
