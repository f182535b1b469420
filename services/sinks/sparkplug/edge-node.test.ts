import assert from 'node:assert/strict';
import { describe, type TestContext, test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Status } from '../../../libs/core/values/status.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import type { Scan } from '../../../libs/hosts/sink-host/api.ts';
import { fakeSession, scanOf, sinkDevice } from '../../../test/support/sparkplug.ts';
import { StrictHost } from '../../../test/support/sparkplug-host.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { EdgeNode } from './edge-node.ts';
import { birthMetric, encodePayload, nodeMetrics } from './payloads.ts';
import { Topics } from './topics.ts';

const press = sinkDevice('press', { speed: { units: 'rpm', range: [0, 900] }, force: { access: 'ViewOnly' } });
const lost = { speed: 'BadNoCommunication', force: 'BadNoCommunication' };
const rebirth = encodePayload([birthMetric(nodeMetrics.rebirth, { value: true, timeMs: 1 })], undefined);

function start(t: TestContext, mostBytes = 1e6) {
  const { session, present, seen } = fakeSession({}, { writes: ['WriteOperate'] });
  const host = new StrictHost();
  const publish = (topic: string, payload: Buffer): void => {
    assert.ok(payload.length < mostBytes);
    host.take(topic, payload);
  };
  const link = { signed: false, mostBytes, publish, flush: async () => {} };
  const node = new EdgeNode(session, link, new Topics({ group: 'plants' }, 'riverside'), 7);
  t.after(() => {
    node.stop(new Error('the test has ended'));
    assert.deepEqual([host.faults, seen.lost], [[], []]);
  });
  /** Makes a scan the present. */
  function happen(scan: Scan): Scan {
    for (const change of scan.changes) present.set(change.tag.path, change);
    return scan;
  }
  const speeds = (isHistorical: boolean): unknown[] =>
    host.of('press/speed').flatMap((one) => (one.isHistorical === isHistorical ? [one.value ?? one.status] : []));
  async function goLive(devices = [press]): Promise<void> {
    await node.select(devices);
    await node.caughtUp(true);
  }
  return { node, host, session, present, seen, happen, speeds, goLive };
}

describe('an edge node', { concurrency: true }, () => {
  test('is born with the present, its qualities and its units', async (t) => {
    const { host, present, goLive } = start(t);
    present.set('press/speed', { value: 5, status: Status.UncertainLastUsableValue, timeMs: 20 });
    await goLive();
    assert.deepEqual(host.messages, ['NBIRTH', 'DBIRTH press']);
    const { value, timeMs, properties } = host.live.get('press/speed') ?? {};
    const status = { status: 'UncertainLastUsableValue', statusCode: BigInt(Status.UncertainLastUsableValue) };
    const units = { engUnit: 'rpm', engLow: 0, engHigh: 900 };
    assert.deepEqual([value, timeMs, properties], [5, 20, { Quality: 500, ...status, ...units, readOnly: false }]);
    assert.equal(host.live.get('press/force')?.properties.readOnly, true);
  });

  test('numbers its messages round 255, and gives a scan one sequence', async (t) => {
    const { node, host, goLive } = start(t);
    await goLive();
    await node.send(Array.from({ length: 300 }, (_, at) => scanOf(press, at + 2, { speed: at, force: at })));
    const last = host.readings.slice(-2).map((one) => [one.value, one.timeMs, one.sequence, one.properties]);
    assert.deepEqual(last, [
      [299, 301, 301, { sequence: 301n }],
      [299, 301, 301, {}],
    ]);
  });

  test('sends backlog as historical, with no death for an outage that is over', async (t) => {
    const { node, host, happen, speeds } = start(t);
    const latest = happen(scanOf(press, 50, { speed: 3, force: 3 }));
    await node.select([press]);
    await node.send([scanOf(press, 10, { speed: 1 }), scanOf(press, 20, lost)]);
    await node.caughtUp(true);
    // The journal was still behind the birth.
    await node.send([scanOf(press, 30, { speed: 2 }), scanOf(press, 40, lost), latest]);
    await node.send([happen(scanOf(press, 60, { speed: 4 }))]);
    assert.deepEqual(speeds(true), [1, lost.speed, 2, lost.speed, 3]);
    assert.deepEqual(speeds(false), [3, 4]);
    assert.ok(!host.messages.includes('DDEATH press'));
  });

  test('takes changes that were long on their way for backlog', async (t) => {
    const { node, speeds, goLive } = start(t);
    await goLive();
    const scan = scanOf(press, 10, { speed: 1 });
    await node.send([{ ...scan, changes: scan.changes.map((change) => ({ ...change, receivedMs: 10 })) }]);
    assert.deepEqual([speeds(true), speeds(false)], [[1], [0]]);
  });

  test('keeps the live values true behind a backlog', async (t) => {
    const { node, host, happen, speeds } = start(t);
    await node.select([press]);
    happen(scanOf(press, 50, { speed: 8 }));
    await waitFor('the present', () => speeds(false).includes(8));
    happen(scanOf(press, 60, lost));
    await waitFor('the death', () => host.messages.includes('DDEATH press'));
  });

  test('keeps them true through a gap, which is no death', async (t) => {
    const { node, host, happen, speeds, goLive } = start(t);
    await goLive();
    await node.send([scanOf(press, 10, lost, 'gap')]);
    for (const speed of [1, 2]) {
      happen(scanOf(press, 20 + speed, { speed }));
      await waitFor('the present', () => speeds(false).includes(speed));
    }
    assert.deepEqual([speeds(true), speeds(false)], [[lost.speed], [0, 1, 2]]);
    assert.ok(!host.messages.includes('DDEATH press'));
  });

  test("shows a value whose source's clock went back", async (t) => {
    const { node, happen, speeds, goLive } = start(t);
    happen(scanOf(press, 500, { speed: 1 }));
    await goLive();
    await node.send([happen(scanOf(press, 100, { speed: 2 }))]);
    await waitFor('the present', () => speeds(false).includes(2));
  });

  test('is not set back, or left behind, by a present that trails the journal', async (t) => {
    const { node, host, happen, speeds } = start(t);
    const [backlog, live] = [scanOf(press, 10, { speed: 1 }), scanOf(press, 20, { speed: 2 })];
    await node.select([press]);
    await node.send([backlog]);
    await node.caughtUp(true);
    happen(backlog);
    await waitFor('the present', () => speeds(false).includes(1));
    await node.send([live]);
    await node.select([press]);
    assert.deepEqual([speeds(false), host.messages.at(-1)], [[0, 1, 2, 2], 'DBIRTH press']);
  });

  test('tells a lost device by DDEATH and its return by DBIRTH, and a Bad tag by its quality', async (t) => {
    const { node, host, happen, goLive } = start(t);
    await goLive();
    await node.send([happen(scanOf(press, 10, { speed: 'BadNoCommunication' }))]);
    await node.send([happen(scanOf(press, 20, { speed: 1 }))]);
    await node.send([happen(scanOf(press, 30, { speed: 'BadConfigurationError', force: 'BadConfigurationError' }))]);
    const qualities = host.of('press/speed').map(({ properties }) => properties.Quality);
    assert.deepEqual(qualities, [192, 0, 192, 0]);
    await node.send([happen(scanOf(press, 40, lost))]);
    assert.equal(host.messages.at(-1), 'DDEATH press');
    await node.send([happen(scanOf(press, 45, { speed: 'BadOutOfService', force: 'BadOutOfService' }))]);
    await node.send([happen(scanOf(press, 50, { speed: 2, force: 2 }))]);
    const turns = host.messages.filter((message) => message !== 'DDATA press');
    assert.deepEqual(turns, ['NBIRTH', 'DBIRTH press', 'DDEATH press', 'DBIRTH press']);
    assert.deepEqual([host.live.get('press/speed')?.type, host.live.get('press/speed')?.value], ['DBIRTH', 2]);
  });

  test('delivers the backlog of a device that is dead now, and never shows it Good', async (t) => {
    const { node, host, happen, speeds } = start(t);
    const death = happen(scanOf(press, 50, lost));
    await node.select([press]);
    await node.send([scanOf(press, 10, { speed: 1 })]);
    await waitFor('the death', () => host.messages.includes('DDEATH press'));
    await node.send([scanOf(press, 20, { speed: 2 }), death]);
    await node.caughtUp(true);
    assert.deepEqual([speeds(true), new Set(speeds(false))], [[1, 2, lost.speed], new Set([lost.speed])]);
    assert.equal(host.messages.at(-1), 'DDEATH press');
  });

  test('is born anew for another selection, and tells of backlog that no birth covers', async (t) => {
    const { node, host, seen, goLive } = start(t);
    const oven = sinkDevice('oven #1+50%', { heat: {} });
    await goLive([press, oven]);
    await node.select([sinkDevice('press', { speed: { type: 'bool' } })]);
    const name = 'oven %231%2B50%25';
    assert.deepEqual(host.messages.slice(2, 6), [`DBIRTH ${name}`, `DDEATH ${name}`, 'NBIRTH', 'DBIRTH press']);
    await node.send([scanOf(oven, 10, { heat: 1 }), scanOf(press, 10, { speed: 1, force: 1 })]);
    assert.equal(seen.refused.length, 3);
    assert.equal(host.live.get('press/speed')?.status, 'BadTypeMismatch');
  });

  test('holds data back from a rebirth request until the last DBIRTH', async (t) => {
    const { node, host, session, goLive } = start(t);
    await goLive([press, sinkDevice('oven', { heat: {} })]);
    const { present } = session;
    const slow = Promise.withResolvers<void>();
    session.present = (device) => (device === press ? present(device) : slow.promise.then(() => present(device)));
    node.nodeCommand(rebirth, false);
    const sending = node.send([scanOf(press, 10, { speed: 1 })]);
    await waitFor('the first DBIRTH', () => host.messages.length === 5);
    slow.resolve();
    await sending;
    assert.deepEqual(host.messages.slice(3), ['NBIRTH', 'DBIRTH press', 'DBIRTH oven', 'DDATA press']);
    assert.deepEqual(host.bdSeqs, ['NBIRTH 7', 'NBIRTH 7']);
  });

  test('answers a flood of rebirth requests with one birth at once, and one later', async (t) => {
    const { node, host, goLive } = start(t);
    await goLive();
    node.nodeCommand(rebirth, true);
    await nextTurn();
    assert.equal(host.bdSeqs.length, 1, 'a retained request is ignored');
    for (let count = 0; count < 1000; count++) node.nodeCommand(rebirth, false);
    await node.send([scanOf(press, 10, { speed: 1 })]);
    assert.equal(host.bdSeqs.length, 2);
    await waitFor('the later birth', () => host.bdSeqs.length === 3);
  });

  test('bounds the commands that are under way, and answers each', async (t) => {
    const { node, host, session, goLive } = start(t);
    await goLive();
    const writing = Promise.withResolvers<void>();
    session.write = () => writing.promise.then(() => [{ status: Status.Good }]);
    const metric = birthMetric({ ...nodeMetrics.rebirth, name: 'speed' }, { value: true, timeMs: 1 });
    for (let at = 0; at < 250; at++)
      node.deviceCommand('press', encodePayload([metric], undefined, at), async () => false);
    writing.resolve();
    await nextTurn();
    const answers = host.of('Commands/Result').slice(1);
    const busy = answers.filter(({ value }) => String(value).includes('BadTooManyOperations'));
    assert.deepEqual([answers.length, busy.length], [250, 50]);
  });

  test('gives a command that comes too fast one result, however many metrics it has', async (t) => {
    const { node, host, session, goLive } = start(t);
    await goLive();
    session.write = () => new Promise(() => {});
    for (let at = 0; at < 250; at++)
      node.deviceCommand('press', Buffer.from('1200'.repeat(1000), 'hex'), async () => false);
    const { results } = JSON.parse(String(host.of('Commands/Result').at(-1)?.value));
    assert.deepEqual([results.length, results[0].status], [1, 'BadTooManyOperations']);
  });

  test('drops an alarm event that is too large for the broker, and goes on', async (t) => {
    const { node, seen, speeds, goLive } = start(t, 1500);
    await goLive();
    const event = { alarm: 'press/hot', time: 5, quality: 0, message: 'x'.repeat(2000) } as AlarmEvent;
    await node.send([{ kind: 'alarm', event }, scanOf(press, 10, { speed: 1 })]);
    assert.deepEqual([seen.refused.length, speeds(false)], [1, [0, 1]]);
  });

  test("keeps within a broker's limit, and gives a Bad status for a value that cannot", async (t) => {
    const { node, host, seen, goLive } = start(t, 1500);
    const names = ['a', 'b', 'c', 'd', 'e'];
    const notes = sinkDevice('notes', Object.fromEntries(names.map((name) => [name, { type: 'string' }])));
    await goLive([notes]);
    const values = Object.fromEntries(names.map((name) => [name, name.repeat(name === 'e' ? 2000 : 480)]));
    await node.send([scanOf(notes, 10, values)]);
    const got = host.readings.slice(-5).map(({ value, status, sequence }) => [value ?? status, sequence]);
    const wanted = names.map((name) => [name === 'e' ? 'BadEncodingLimitsExceeded' : values[name], 10]);
    assert.deepEqual([got, seen.refused.length], [wanted, 1]);
  });
});
