// The checker on promises 7 and 8.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { newHistory } from '../history.ts';
import { checkLive, guardedSpans } from './live.ts';
import { checkAudit, checkRecorded } from './records.ts';
import { checkSink } from './sink.ts';

const [client, driver, path] = ['facade-0', 'driver-0', 'a/clock'];

/** The tag holds N during second N. The gateway has recovered at 2 s, 32 s and 62 s, each time from 2 s before. */
function soundRun() {
  const plant = { devices: ['a'], clients: [client], drivers: { a: [driver] }, scanMs: 250, timeoutMs: 1000 };
  const history = newHistory(plant);
  history.records = { samples: { [path]: [] }, audited: { writes: [500], generations: [1] } };
  for (let value = 0; value < 65; value++) {
    const at = 1000 * value;
    history.held.push({ path, value, at });
    history.served.push({ path, value, at: at + 100 });
    history.shown.push({ client, path, value, from: at + 200, to: at + 1200 });
    history.records.samples[path].push({ status: 'Good', value, at: at + 100, offsetMs: 0 });
    history.requests.push({ device: 'a', connection: 1, at: at + 100 });
  }
  history.recoveries.push(...[0, 30_000, 60_000].map((from) => ({ from, to: from + 2000 })));
  history.writes.push({ client, path, values: [500, 501], statuses: ['Good', 'BadTimeout'], from: 5000, to: 5100 });
  history.published.push({ generation: 1, mark: 'one', at: 3000 });
  return history;
}

// Each change is a function of the history, and its times are in seconds.
const fault = (kind, target, from, to, keys) => (h) =>
  h.faults.push({ kind, target, from: 1000 * from, to: 1000 * to, ...keys });
const stall = (process, from, to, starved) => (h) =>
  h.stalls.push({ process, from: 1000 * from, to: 1000 * to, starvedMs: 1000 * starved });
const blind = (from, to) => (h) => h.shown.splice(from, to - from);
const stuck = (from, to) => (h) => Object.assign(h.shown[from], { to: h.shown.splice(from + 1, to - from).at(-1).to });
const reconnect = (at) => (h) => h.requests.slice(at).map((request) => request.connection++);
const replan = (at) => (h) => Object.assign(h.served[at], { replanned: true });
const samples = (h) => h.records.samples[path];
const lose = (from, to) => (h) => samples(h).splice(from, to - from);
const gap = (from, to) => (h) =>
  samples(h).splice(from, to - from, { status: 'BadDataLost', value: null, at: 1000 * from, offsetMs: 0 });
const insert =
  (at, value, offsetMs = 0) =>
  (h) =>
    samples(h).splice(at, 0, { status: 'Good', value, at: 1000 * at - 1, offsetMs });

const harmless = [
  ['kill', 'all NATS'],
  ['freeze', 'nats-1'],
  ['partition', client],
  ['full disk', 'machine'],
  ['slow disk', 'historian'],
  ['wrong clock', driver],
  ['stalled client', client],
  ['huge batch', driver],
  ['kill', 'historian'],
  ['kill', 'driver-of-another-group'],
  ['silence', 'b'],
];
const harmful = [
  ['silence', 'a'],
  ['kill', driver],
  ['freeze', driver],
  ['partition', `${driver} gRPC`],
  ['kill', 'everything'],
  ['reconnect', 'all devices'],
];
const outage = [blind(11, 14), reconnect(14), gap(11, 14)];
const all = ['blind', 'reconnected', 'needless gap'];

const cases = [
  ['a sound run', []],
  ['an outage with no fault', all, ...outage],
  ...harmless.map(([kind, target]) => [`an outage by ${kind} ${target}`, all, fault(kind, target, 10, 15), ...outage]),
  ...harmful.map(([kind, target]) => [`an outage by ${kind} ${target}`, [], fault(kind, target, 10, 15), ...outage]),
  ['a lost facade excuses its client alone', all.slice(1), fault('kill', client, 10, 15), ...outage],
  ['a kill by the gateway itself excuses nothing', all, fault('kill', driver, 10, 10, { unplanned: true }), ...outage],
  ['a fault is felt until the recovery', [], fault('kill', driver, 3, 4), ...outage],
  ['and no longer', all, fault('kill', driver, 3, 4), blind(40, 44), reconnect(44), gap(40, 44)],
  ['nor before it strikes', all, fault('kill', driver, 20, 21), ...outage],
  ['a pod that had no core', [], stall(driver, 10, 13, 2.5), ...outage],
  ['or too little of one', [], stall(driver, 9, 10, 0.7), stall(driver, 10, 11, 0.7), ...outage],
  ['a pod that kept itself busy', all, stall(driver, 10, 13, 0.5), ...outage],
  ['a checker that let a device time out', [], stall('checker', 10, 11, 0), ...outage],
  ['a stall long before', all, stall(driver, 2, 5, 3), blind(21, 24), reconnect(24), gap(21, 24)],

  ['a value that waits to be fetched', [], stuck(10, 12)],
  ['a value that waits for longer', ['not current'], stuck(10, 13)],
  ['the same, less the wait for a core', [], stuck(10, 13), stall(client, 12, 13, 1)],

  ['a change that is missing', ['change lost'], lose(10, 11)],
  ['no fault excuses that', ['change lost'], fault('kill', driver, 9, 12), lose(10, 11)],
  ['nor does a gap elsewhere', ['change lost'], fault('kill', driver, 9, 15), gap(13, 14), lose(10, 11)],
  ['a change that was never served', [], lose(10, 11), (h) => h.served.splice(10, 1)],
  ['a reply to a former tag list', [], lose(10, 11), replan(10), stuck(9, 10)],
  ['unless a client was given its value', ['change lost'], lose(10, 11), replan(10)],
  ['a change that may still be on its way', [], lose(61, 65)],
  ['a killed pod takes its spool along', [], fault('kill', driver, 50, 51), gap(35, 53)],
  ['but not what history had before', ['needless gap'], fault('kill', driver, 50, 51), gap(25, 53)],
  ['a broken link takes nothing along', ['needless gap'], fault('silence', 'a', 50, 51), gap(35, 53)],
  ['a gap that outlasts the recovery', ['needless gap'], fault('kill', driver, 20, 21), gap(20, 40)],
  ['a gap that lacks nothing', ['needless gap'], gap(10, 10)],
  ['but for one at a step of the clock', [], fault('wrong clock', driver, 10, 15), gap(10, 10)],
  ['and not between two steps', ['needless gap'], fault('wrong clock', driver, 5, 15), gap(10, 10)],
  ['a change twice', ['wrong history'], insert(11, 10)],
  ['a value stated again after a gap', [], fault('reset', 'a', 10, 11), insert(11, 10), gap(11, 11)],
  ['or after a step of the clock', [], insert(11, 10, 86_400_000)],
  ['a step back', ['wrong history'], insert(11, 8)],
  ['a value that was never held', ['wrong history'], insert(11, 700)],

  ['a Good write with no record', ['unaudited'], (h) => h.records.audited.writes.pop()],
  ['a generation with no record', ['unaudited'], (h) => h.records.audited.generations.pop()],
];

for (const [name, expected, ...changes] of cases) {
  test(`${name}: ${expected.join() || 'no violation'}`, () => {
    const history = soundRun();
    for (const change of changes) change(history);
    const found = [checkLive, checkRecorded, checkAudit].flatMap((part) => [...part(history)]);
    assert.deepEqual(
      found.map(({ property }) => property),
      expected,
    );
  });
}

const resend = (from, to, keys) => (h) =>
  h.delivered.splice(to, 0, ...h.delivered.slice(from, to).map((each) => ({ ...each, ...keys })));
const drop = (from, to) => (h) => h.delivered.splice(from, to - from);
const mark = (at) => (h) =>
  h.delivered.splice(at, 0, { path, status: 'BadDataLost', value: null, at: 1000 * at, sequence: 10 * at - 1 });
const swap = (at, keys) => (h) => {
  const [first, second] = h.delivered.slice(at);
  for (const key of keys) [first[key], second[key]] = [second[key], first[key]];
};

for (const [name, expected, ...changes] of [
  ['a sound run', []],
  ['repeats', [], resend(5, 11)],
  ['a repeat under a new sequence', ['wrong delivery'], resend(10, 11, { sequence: 105 })],
  ['unless it is called a restatement', [], resend(10, 11, { sequence: 105, restated: true })],
  ['another value under an old sequence', ['sequence reused'], resend(10, 11, { value: 11 })],
  ['a change that is missing', ['delivery lost'], fault('kill', 'sinks', 9, 12), drop(10, 11)],
  ['a change that is overtaken', ['delivery lost'], swap(10, ['value', 'sequence'])],
  ['a step back', ['wrong delivery'], swap(10, ['value'])],
  ['a mark that hides nothing', [], mark(10)],
  ['a gap by a fault of the sink', ['needless drop'], fault('cut off', 'broker', 9, 14), drop(10, 13), mark(10)],
  ['a gap by a lost pod', [], fault('kill', driver, 9, 14), drop(10, 13), mark(10)],
]) {
  test(`at the sink, ${name}: ${expected.join() || 'no violation'}`, () => {
    const history = soundRun();
    history.delivered = samples(history).map((sample) => ({ ...sample, path, sequence: 10 * sample.value }));
    for (const change of changes) change(history);
    assert.deepEqual(
      [...checkSink(history)].map(({ property }) => property),
      expected,
    );
  });
}

test('promise 7 is checked for all the time that no fault excuses', () => {
  const history = soundRun();
  for (const change of [fault('freeze', 'all NATS', 5, 9), fault('reset', 'a', 20, 21)]) change(history);
  assert.deepEqual(guardedSpans(history, 'a', client), [
    { from: 2000, to: 20_000 },
    { from: 32_000, to: 62_000 },
  ]);
});
