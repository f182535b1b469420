// The edge node's sessions, on real brokers: wills, bdSeq, the primary host, several brokers and commands.
import assert from 'node:assert/strict';
import { after, before, describe, type TestContext, test } from 'node:test';
import { connectAsync } from 'mqtt';
import { createCommandGate } from '../../../libs/hosts/sink-host/commands.ts';
import { datatypeOf } from '../../../services/sinks/sparkplug/datatypes.ts';
import { sparkplugDriver } from '../../../services/sinks/sparkplug/driver.ts';
import { birthMetric, encodePayload, nodeMetrics } from '../../../services/sinks/sparkplug/payloads.ts';
import { freePorts } from '../../support/ports.ts';
import { fakeSession, scanOf, sinkDevice } from '../../support/sparkplug.ts';
import { waitFor } from '../../support/wait.ts';
import { type Mosquitto, startMosquitto } from './mosquitto.ts';
import { startReader } from './sparkplug-reader.ts';

const press = sinkDevice('press', { speed: {} });
const speed = { name: 'speed', alias: undefined, datatype: datatypeOf('int16') };
const command = (value: number, sentMs = Date.now()) =>
  encodePayload([birthMetric(speed, { value, timeMs: sentMs })], undefined, sentMs);
let brokers: Mosquitto[] = [];
let nodes = 0;

before(async () => {
  brokers = await Promise.all([0, 1].map(() => startMosquitto({ config: 'log_type all' })));
});
after(() => Promise.all(brokers.map((broker) => broker.close())));

/** An edge node of its own, with a reader on each broker. Its records outlive its connections. */
async function start(t: TestContext, keys: (node: string) => object = () => ({}), common = {}) {
  const node = `node${++nodes}`;
  const readers = await Promise.all(brokers.map(({ url }) => startReader(url, `plants/${node}`)));
  const records = fakeSession({}).session;
  const written: unknown[] = [];
  t.after(async () => {
    await Promise.all(readers.map((reader) => reader.close()));
    for (const { host } of readers) assert.deepEqual(host.faults, []);
  });
  const tags = {
    async write(_principal, writes) {
      written.push(...writes.filter(({ refusal }) => !refusal).map(({ value }) => value));
      return writes.map(({ refusal }) => refusal ?? { status: 0 });
    },
  };
  async function connect() {
    const { session, seen, end } = fakeSession({ url: brokers[0].url, node, ...keys(node) }, { name: node, ...common });
    t.after(end);
    const { recall, remember } = records;
    const gate = { ...session, recall, remember, tags, lease: { active: true }, selects: () => true, count() {} };
    const connection = await sparkplugDriver.connect({ ...session, recall, remember, write: createCommandGate(gate) });
    await connection.select([press]);
    await connection.caughtUp(true);
    return { connection, seen, end };
  }
  const state = (at: number, online: boolean, timestamp: number, id = node) =>
    readers[at].client.publishAsync(`spBv1.0/STATE/${id}`, JSON.stringify({ online, timestamp }), {
      qos: 1,
      retain: true,
    });
  const subscribed = (filter: string) =>
    waitFor(filter, () => brokers[0].log().includes(`${node} 1 spBv1.0/${filter}\n`));
  return { node, readers, ...readers[0], connect, state, subscribed, written };
}

describe('an edge node on Mosquitto', { concurrency: true }, () => {
  for (const version of ['3.1.1', '5']) {
    test(`MQTT ${version}: its will and its goodbye carry the bdSeq of its birth`, async (t) => {
      const { node, host, connect, subscribed } = await start(t, () => ({ version }));
      (await connect()).end();
      await waitFor('the will', () => host.bdSeqs.length === 2);
      await (await connect()).connection.close(false);
      // MQTT 5 is to ask for the will as well.
      const wanted = ['NBIRTH 0', 'NDEATH 0', 'NBIRTH 1', 'NDEATH 1', ...(version === '5' ? ['NDEATH 1'] : [])];
      await waitFor('the goodbye', () => host.bdSeqs.length === wanted.length);
      assert.deepEqual(host.bdSeqs, wanted);
      await subscribed(`plants/NCMD/${node}`);
      await waitFor('the DISCONNECT', () => brokers[0].log().includes(`DISCONNECT from tagbridge-riverside-${node}\n`));
      assert.match(brokers[0].log(), new RegExp(`as tagbridge-riverside-${node} \\(p${version === '5' ? 5 : 2}, c1,`));
      assert.ok(!brokers[0].log().includes(`DCMD/${node}/`), 'it takes no commands unless it has writes');
    });

    test(`MQTT ${version}: a retained, repeated or queued command never writes`, async (t) => {
      const keys = (node: string) => ({ version, clientId: node });
      const { node, host, client, connect, subscribed, written } = await start(t, keys, { writes: ['WriteOperate'] });
      const topic = `spBv1.0/plants/DCMD/${node}/press`;
      const answers = () =>
        host.of('Commands/Result').flatMap(({ value }) => (value ? JSON.parse(`${value}`).results : []));
      async function answered(act: () => Promise<unknown>) {
        const before = answers().length;
        await act();
        const { status, reason } = await waitFor('the answer', () => answers()[before]);
        return reason ?? status;
      }
      const send = (payload: Buffer, retain = false) => client.publishAsync(topic, payload, { qos: 1, retain });

      // The broker keeps a session of this client id, and queues a command in it.
      const earlier = await connectAsync(brokers[0].url, { clientId: node, clean: false, reconnectPeriod: 0 });
      await earlier.subscribeAsync(topic, { qos: 1 });
      await earlier.endAsync();
      await send(command(1));
      await send(command(2, Date.now() + 2000), true);
      const queuedByBridge = command(3, Date.now() - 5);
      let first: Awaited<ReturnType<typeof connect>>;
      assert.match(await answered(async () => (first = await connect())), /retained/);
      await subscribed(`plants/DCMD/${node}/+`);
      assert.match(await answered(() => send(queuedByBridge)), /before the sink connected|s old/);
      assert.match(await answered(() => send(command(4, Date.now() - 60_000))), /s old/);
      assert.match(await answered(() => send(command(5), true)), /retained/);

      // Its sender's clock is ahead, so it would pass for fresh on the next connection too.
      const once = command(6, Date.now() + 9000);
      assert.equal(await answered(() => send(once)), 'Good');
      assert.match(await answered(() => send(once)), /taken already/);
      first.end();
      assert.match(await answered(connect), /retained/);
      assert.match(await answered(() => send(once)), /taken already|before the sink connected|s old/);
      assert.match(await answered(() => send(Buffer.from([0x12, 0x7f]))), /no Sparkplug B payload/);
      assert.deepEqual(written, [6]);
    });
  }

  test('bdSeq goes from 255 to 0, and is not spent on a broker that is not there', async (t) => {
    const [closed] = await freePorts(1);
    const { session, records, end } = fakeSession({
      url: [`mqtt://127.0.0.1:${closed}`, brokers[0].url],
      node: 'wraps',
    });
    const { host, close } = await startReader(brokers[0].url, 'plants/wraps');
    t.after(() => Promise.all([end(), close()]));
    records.set('bdSeq', { next: 255 });
    await (await sparkplugDriver.connect(session)).select([]);
    await waitFor('the birth', () => host.bdSeqs.length > 0);
    assert.deepEqual([host.bdSeqs, records.get('bdSeq')], [['NBIRTH 255'], { next: 0 }]);
    await assert.rejects(sparkplugDriver.test(session), new RegExp(`cannot connect to .*:${closed}.*; logged in to`));
  });

  test('it is born again on request, with writes off', async (t) => {
    const { node, host, client, connect } = await start(t);
    await connect();
    const request = encodePayload([birthMetric(nodeMetrics.rebirth, { value: true, timeMs: 1 })], undefined);
    await client.publishAsync(`spBv1.0/plants/NCMD/${node}`, request);
    await waitFor('the births', () => host.messages.length === 4);
    assert.deepEqual(host.messages, ['NBIRTH', 'DBIRTH press', 'NBIRTH', 'DBIRTH press']);
  });

  test('it waits for its primary host, and leaves with it, but not for an older STATE', async (t) => {
    const { node, host, client, connect, state, subscribed } = await start(t, (node) => ({ primaryHost: node }));
    await state(0, false, 100);
    const connecting = connect();
    await subscribed(`STATE/${node}`);
    await state(0, true, 500, 'another');
    await state(0, true, 99);
    // Once this is acknowledged, the node has had its chance.
    await client.subscribeAsync('spBv1.0/nothing');
    const onlineAt = Date.now();
    assert.deepEqual(host.messages, []);
    await state(0, true, 200);
    const { connection, seen } = await connecting;
    await state(0, false, 199);
    // The broker answers this after it has passed the STATE on.
    await connection.send([scanOf(press, 10, { speed: 1 })]);
    await connection.send([scanOf(press, 20, { speed: 2 })]);
    assert.deepEqual([seen.lost, connection.unsureMs], [[], 90_000]);
    await state(0, false, 200);
    await waitFor('the goodbye', () => seen.lost.length > 0 && host.messages.includes('NDEATH'));
    assert.match(seen.lost[0], new RegExp(`the primary host "${node}" is offline at mqtt://`));
    assert.ok(host.of('bdSeq')[0].timeMs >= onlineAt);
    await assert.rejects(connection.send([scanOf(press, 30, { speed: 3 })]), /is offline/);
  });

  test('it follows its primary host from broker to broker', async (t) => {
    const keys = (node: string) => ({ primaryHost: node, url: brokers.map(({ url }) => url) });
    const { readers, connect, state } = await start(t, keys);
    await Promise.all([state(0, false, 100), state(1, false, 100)]);
    await assert.rejects(connect(), /offline at mqtt:.*; .*offline at mqtt:/);
    await Promise.all([state(0, true, 200), state(1, true, 150)]);
    const { seen } = await connect();
    await state(0, false, 200);
    await waitFor('the goodbye', () => seen.lost.length > 0);
    await state(0, true, 300);
    await connect();
    await waitFor('the births', () => readers.every(({ host }) => host.bdSeqs.length > 0));
    assert.deepEqual([readers[0].host.bdSeqs[0], readers[1].host.bdSeqs], ['NBIRTH 2', ['NBIRTH 3']]);
  });

  test('it names a primary host of which the broker knows nothing', async (t) => {
    const { host, connect } = await start(t, () => ({ primaryHost: 'mistyped' }), { timeout: 3000 });
    await assert.rejects(connect(), /no STATE of the primary host "mistyped" came from mqtt:/);
    assert.deepEqual(host.messages, []);
  });
});
