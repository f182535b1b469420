// The sink host's own rules. What each type adds is tried against its real server in test/interop/sinks.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { describe, test } from 'node:test';
import { connect } from 'nats';
import { alarmLog } from '../../libs/data/alarms/stores.ts';
import { journalLog } from '../../libs/data/journal/stores.ts';
import { cursorKey, SinkRecords } from '../../libs/data/sinks/records.ts';
import { testSink } from '../../libs/data/sinks/remote.ts';
import { sinksBucket } from '../../libs/data/sinks/stores.ts';
import { Refusal } from '../../libs/hosts/sink-host/api.ts';
import { createGenerationStore } from '../../libs/plant/generations/store.ts';
import { streamOf } from '../../libs/platform/bus/log-stream.ts';
import { eventLog } from '../../libs/security/audit/stores.ts';
import { layout } from '../../services/cli/services.ts';
import { keepSinkRecords } from '../../services/control-plane/rollout/sinks.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { startSinkRig } from '../support/sink-host.ts';
import { waitFor } from '../support/wait.ts';

const store = { type: 'store' };

/** One sink, `s`, which has the first values. */
async function startOne(t, keys = {}, options = {}) {
  const rig = await startSinkRig(t, options);
  await rig.publish({ s: { ...store, ...keys } });
  const [host, s] = [await rig.startHost(), rig.target('s')];
  await s.has('a~0');
  return { ...rig, host, s };
}

const untilEvent = (bus, pattern) =>
  waitFor(`an event like ${pattern}`, async () =>
    (await Array.fromAsync(bus.log(eventLog).read())).some(({ value }) => pattern.test(value.message)),
  );
const untilMetric = ({ context }, line) =>
  waitFor(line, async () => (await context.metrics.metrics()).includes(`tagbridge_sink_${line}\n`));
const count = (calls, call) => calls.filter((each) => each === call).length;

describe('the sink host', { concurrency: 4 }, () => {
  test('a new sink begins where its generation went live, and no later restatement reaches it', async (t) => {
    const { pod, publish, startHost, target, untilRow } = await startSinkRig(t);
    await pod.set({ a: 1, b: 1 });
    await publish({ s: store });
    await pod.set({ a: 2 });
    await untilRow('s', ({ detail }) => detail === 'no sinks service is running');
    await startHost();
    await target('s').has('b~1');
    await pod.restate();
    await pod.set({ a: 3 });
    await target('s').has('a=3');
    assert.equal(target('s').shown(), 'a=2 b~1 a=3');
    await untilRow('s', (row) => row.connected && row.sent === 3 && row.backlog === 0 && row.detail === '');
  });

  test('a dead sink and one that hangs delay no other, tell of their own backlog, and catch up', async (t) => {
    const { bus, pod, publish, startHost, target, untilRow } = await startSinkRig(t, { patienceMs: 0 });
    const [dead, hung, well] = ['dead', 'hung', 'well'].map(target);
    dead.down = 'nobody listens';
    hung.onSend = () => new Promise(() => {});
    await publish({ dead: { ...store, tags: 'd/a' }, hung: { ...store, timeout: '100ms' }, well: store });
    const host = await startHost();
    await well.has('b~0');
    for (const a of [1, 2, 3]) await pod.set({ a, b: a });
    await well.has('b=3');
    await untilRow('dead', (row) => row.backlog === 3 && row.oldestAt && row.detail === 'nobody listens');
    await untilRow('hung', ({ lastError }) => /gave up after 1 s to send/.test(lastError?.message));
    assert.match(host.context.warnings().join(), /dead: nobody listens/);
    await untilMetric(host, 'backlog_changes{sink="dead"} 3');
    await untilEvent(bus, /cannot send: nobody listens/);
    [dead.down, hung.onSend] = ['', undefined];
    await Promise.all([dead.has('a=3'), hung.has('b=3')]);
    assert.deepEqual([dead.shown(), hung.shown()], ['a~0 a=1 a=2 a=3', well.shown()]);
    await untilRow('dead', (row) => row.backlog === 0 && row.detail === '' && row.lastError !== null);
  });

  test("the small batches that a prompt sink causes cost another's slow target no send each", async (t) => {
    const { pod, publish, startHost, target } = await startSinkRig(t);
    const sizes = [];
    target('s').onSend = (items) => sizes.push(items.length);
    await publish({ s: store });
    await Promise.all(Array.from({ length: 60 }, (_, a) => pod.set({ a })));
    await startHost();
    await target('s').has('a=59');
    assert.ok(sizes[0] >= 60, `${sizes}`);
  });

  test('one refused change is dropped alone, and told', async (t) => {
    const { bus, pod, s, host, untilRow } = await startOne(t);
    s.onSend = (items) => {
      if (items.some(({ changes }) => changes.some(({ value }) => value === 13))) throw new Refusal('unlucky');
    };
    await Promise.all([pod.set({ a: 1 }), pod.set({ a: 13, b: 2 }), pod.set({ a: 3 })]);
    await s.has('a=3');
    assert.equal(s.shown(), 'a~0 b~0 a=1 b=2 a=3');
    await untilMetric(host, 'errors_total{sink="s"} 0');
    await untilRow('s', ({ dropped, lastError }) => dropped === 1 && /d\/a: unlucky/.test(lastError.message));
    await untilMetric(host, 'dropped_total{sink="s",reason="refused"} 1');
    await untilEvent(bus, /dropped 1 .*unlucky/);
  });

  test('what is unsure comes again with its numbers, and a target that holds the present is told it again', async (t) => {
    const { pod, publish, startHost, target } = await startSinkRig(t);
    const [unsure, retains] = ['unsure', 'retains'].map(target);
    unsure.unsureMs = 600_000;
    await publish({ unsure: store, retains: { type: 'retains' } });
    await startHost();
    await Promise.all([unsure.has('b~0'), retains.has('b~0')]);
    await pod.set({ a: 1 });
    await Promise.all([unsure.has('a=1'), retains.has('a=1')]);
    const sent = unsure.changes();
    for (const { session } of [unsure, retains]) session.lost(new Error('gone'));
    await retains.has('a~1 b~0');
    await waitFor('the repeats', () => unsure.changes().length >= 2 * sent.length);
    assert.deepEqual(unsure.changes().slice(0, 2 * sent.length), [...sent, ...sent]);
  });

  test('a generation reconnects a sink only for its own keys, and keeps its backlog', async (t) => {
    const { pod, s, publish, untilRow } = await startOne(t, { tags: 'd/a' });
    await publish({ s: { ...store, description: 'wider' } }, ['a', 'b', 'c']);
    // The pod is ahead of the host.
    await pod.set({ c: 1 });
    await Promise.all([s.has('c=1'), s.has('b~0')]);
    assert.ok(s.changes().every(({ tag }) => tag.type === 'uint16'));
    assert.deepEqual([...new Set(s.calls)], ['connect', 'select a', 'select a,b,c']);

    await publish({ s: { ...store, enabled: false } });
    await untilRow('s', ({ detail }) => detail === 'disabled');
    await pod.set({ a: 2 });
    await untilRow('s', ({ backlog }) => backlog === 1);
    await publish({ s: { ...store, login: 'other' } });
    await s.has('a=2');
    await publish({ s: { ...store, url: 'elsewhere' } });
    await s.has('a~2 b~0');
    await publish({ other: store });
    await waitFor('the goodbye', () => count(s.calls, 'close for good') === 2);
    assert.equal(count(s.calls, 'close'), 1);
  });

  test('a renamed sink takes no more commands, and has said goodbye before its successor connects', async (t) => {
    const keys = { ...store, writes: 'WriteOperate' };
    const { pod, s, target, publish, untilRow } = await startOne(t, keys);
    const sending = Promise.withResolvers();
    s.onSend = () => {
      sending.resolve();
      return new Promise(() => {});
    };
    await pod.set({ a: 1 });
    await sending.promise;
    const next = target('next');
    let wasAlone = false;
    Object.defineProperty(next, 'session', { set: () => (wasAlone = s.session.signal.aborted) });
    await publish({ next: keys });
    await untilRow('next', ({ detail, connected }) => connected || detail === 'connecting');
    const command = { id: 'a', sentMs: Date.now(), retained: false, writes: [{ path: 'd/x', value: 1 }] };
    assert.match((await s.session.write(command, false))[0].reason, /connection to the broker/);
    await untilRow('next', ({ connected }) => connected);
    assert.ok(wasAlone);
  });

  for (const [reason, backlog] of [
    ['age', { maxAge: '1s' }],
    ['size', { maxSize: '1MB' }],
    ['stream', {}],
  ])
    test(`what is dropped by ${reason} is counted, and leaves a gap that a restatement ends`, async (t) => {
      const { bus, pod, s, host, publish, untilRow } = await startOne(t);
      await publish({ s: { ...store, enabled: false, backlog } });
      await untilRow('s', ({ detail }) => detail === 'disabled');
      await pod.set({ a: 1 });
      for (let n = 0; reason === 'size' && n < 8; n++)
        await pod.set({ other: randomBytes(150_000).toString('base64') });
      await pod.set({ other: 0 });
      if (reason === 'stream') {
        await untilRow('s', (row) => row.backlog === 2);
        await bus.log(journalLog).dropBefore((await bus.log(journalLog).bounds()).last + 1);
      }
      const { dropped } = await untilRow('s', (row) => row.dropped > 0);
      await untilEvent(bus, /dropped \d+ of its changes/);
      await publish({ s: { ...store, tags: ['d/a', 'd/b'] } });
      await s.has('b=BadDataLost a~1 b~0');
      assert.equal(s.shown(), 'a~0 b~0 a=BadDataLost b=BadDataLost a~1 b~0');
      const row = await untilRow('s', (each) => each.dropped >= dropped);
      await untilMetric(host, `dropped_total{sink="s",reason="${reason}"} ${row.dropped}`);
    });

  test('the bounds hold for a target that is slow, and a drop is stored before its marker goes', async (t) => {
    const { bus, pod, s, untilRow } = await startOne(t, { tags: 'd/a', backlog: { maxSize: '1MB' } });
    const passed = async () => (await new SinkRecords(bus, 's').read(cursorKey))?.journal.passed.sequence ?? 0;
    const before = await passed();
    let atMarker = 0;
    s.onSend = async () => {
      s.onSend = async (items) => {
        if (items.some(({ cause }) => cause === 'gap')) atMarker ||= await passed();
      };
      for (let a = 2; a < 10; a++) await pod.set({ a, other: randomBytes(150_000).toString('base64') });
      await untilRow('s', ({ backlog }) => backlog === 9);
    };
    await pod.set({ a: 1 });
    await s.has('a=9');
    assert.match(s.shown(), /^a~0 a=1 a=BadDataLost a=\d/);
    assert.ok(atMarker > before);
  });

  test('a silent pod makes its tags Bad, and a standby goes on and ends that', async (t) => {
    const { nats, pod, publish, startHost, target, untilRow } = await startSinkRig(t);
    const link = await startFaultProxy(Number(new URL(nats.server.url).port));
    t.after(() => link.close());
    const s = target('s');
    await publish({ s: { type: 'live' } });
    await startHost(`nats://127.0.0.1:${link.port}`);
    await s.has('b~0');
    await startHost();
    await pod.set({ a: 1 });
    pod.isAlive = false;
    // The leader is cut off as it sends the marker, so it can store nothing after it.
    s.onSend = (items) => items.some(({ cause }) => cause === 'gap') && link.setMode('reset');
    await s.has('a=1 a=BadNoCommunication b=BadNoCommunication');
    const { signal } = s.session;
    await waitFor('the standby', () => s.session.signal !== signal);
    assert.ok(signal.aborted);
    await pod.set({ a: 2 });
    pod.isAlive = true;
    await s.has('a=1 a=BadNoCommunication b=BadNoCommunication a=2 b~0');
    const bySequence = Map.groupBy(s.changes(), ({ tag, sequence }) => `${tag.path} ${sequence}`);
    for (const [first, ...repeats] of bySequence.values()) for (const each of repeats) assert.deepEqual(each, first);
    await untilRow('s', ({ connected, dropped }) => connected && dropped === 0);
  });

  test('a sink that cannot read the journal says so, and does not stay online', async (t) => {
    const { nats, bus, pod, s, untilRow } = await startOne(t);
    const { signal } = s.session;
    await pod.stop();
    const admin = await connect({ servers: nats.server.url });
    t.after(() => admin.close());
    await (await admin.jetstreamManager()).streams.delete(streamOf(journalLog));
    await untilRow('s', ({ connected, detail }) => !connected && /history log/.test(detail));
    assert.ok(signal.aborted);
    await bus.provision(layout);
    await pod.set({ a: 1 });
    await s.has('a=1');
  });

  test('a service that is stopped says goodbye, and the next repeats nothing', async (t) => {
    const { bus, pod, s, host, startHost, untilRow, publish } = await startOne(t);
    await pod.set({ a: 1 });
    await s.has('a=1');
    await s.session.remember('note', { kept: true });
    await host.stop();
    assert.equal(s.calls.at(-1), 'close');
    await untilRow('s', ({ sent, connected }) => sent === 3 && !connected);
    const [sink] = (await publish({ s: store })).plant.sinks;
    const services = [{ testSink: async () => ({ ok: true, detail: 'from here' }) }];
    const tried = async () => (await testSink(bus, sink, [], { plant: 'test', product: { services } })).detail;
    assert.equal(await tried(), 'from here');
    await pod.set({ a: 2 });
    await startHost();
    await s.has('a=2');
    assert.deepEqual([s.changes().length, await s.session.recall('note')], [4, { kept: true }]);
    assert.equal(await tried(), 'reached there');
  });

  test('alarm events go where they are asked for, once each, also after the log was restored', async (t) => {
    const { bus, publish, startHost, target, untilRow } = await startSinkRig(t);
    const log = (id, alarm, time = Date.now() + 1) => bus.log(alarmLog).append({ events: [{ id, alarm, time }] });
    const ids = (name) => target(name).items.flatMap(({ event }) => event?.id ?? []);
    await log('old', 'd/a/odd', 1);
    await publish({ all: { ...store, alarms: true }, some: { ...store, alarms: 'd/b*' }, none: store });
    target('some').down = 'away';
    const host = await startHost();
    for (const [id, tag] of ['1a', '1a', '2b']) await log(id, `d/${tag}/odd`);
    await untilRow('some', ({ backlog }) => backlog === 1);
    target('some').down = '';
    await waitFor('the events', () => ids('all').includes('2') && ids('some').length > 0);
    await host.stop();

    const records = new SinkRecords(bus, 'all');
    const cursor = await records.read(cursorKey);
    const position = { created: 'before the restore', sequence: 99 };
    await records.write(cursorKey, { ...cursor, alarms: { ...cursor.alarms, position } });
    await log('3', 'd/a/odd', cursor.alarms.reachedMs + 1);
    await startHost();
    await waitFor('the next event', () => ids('all').includes('3'));
    assert.deepEqual(['all', 'some', 'none'].map(ids), [['1', '2', '3'], ['2'], []]);
  });

  test('alarm events that their log has dropped unread are told', async (t) => {
    const { bus, publish, startHost } = await startSinkRig(t);
    await publish({ s: { ...store, alarms: true } });
    const log = bus.log(alarmLog);
    await log.append({ events: [{ id: '1', alarm: 'd/a/odd', time: Date.now() }] });
    await log.dropBefore((await log.bounds()).last + 1);
    await startHost();
    await untilEvent(bus, /alarms' log dropped 1 of its entries/);
  });

  test("a record of any size is kept, until a rollout has removed its sink; a name's next sink gets none", async (t) => {
    const { bus, publish } = await startSinkRig(t);
    const plane = { bus, generations: createGenerationStore(bus) };
    const roll = (state, generation) => keepSinkRecords(plane, { state, generation, previous: generation - 1 });
    const keys = async () => (await bus.bucket(sinksBucket).list()).map(({ key }) => key.replace(/piece.*/, 'piece'));
    const records = new SinkRecords(bus, 's');
    for (const sinks of [{ s: store }, {}, { s: store }]) await publish(sinks);
    const large = { text: randomBytes(1_200_000).toString('base64') };
    for (const value of [{ ...large, first: true }, large]) await records.write('own/large', value);
    assert.deepEqual(await new SinkRecords(bus, 's').read('own/large'), large);
    assert.equal(count(await keys(), 's/piece'), 2);
    await roll('Activating', 2);
    await roll('RolledBack', 2);
    assert.deepEqual(await records.read('own/large'), large);
    await roll('Completed', 2);
    assert.deepEqual(await keys(), []);

    await records.write('own/late', {});
    await roll('Activating', 3);
    await records.write('own/new', {});
    await roll('Activating', 3);
    assert.deepEqual((await keys()).sort(), ['s/origin', 's/own/new']);
  });
});
