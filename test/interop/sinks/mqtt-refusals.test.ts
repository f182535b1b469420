// Brokers that refuse one message, and brokers that refuse them all.
import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { faults, rewrite, startFaultProxy } from '../../support/fault-proxy.ts';
import { startNatsServer } from '../../support/nats.ts';
import { freePorts } from '../../support/ports.ts';
import { waitFor } from '../../support/wait.ts';
import { brokerFor, connectSink, deviceOf, retainedAt, scanOf, startReader, statusTopic } from './mqtt-rig.ts';

const press = deviceOf('press', ['a', 'b', 'c']);
const countOf = ({ refusals }) => refusals.reduce((sum, [count]) => sum + count, 0);
const aclOf = (...topics: string[]) =>
  [statusTopic, 'mill/mark', ...topics].map((topic) => `pattern ${topic}`).join('\n');

async function proxyFor(t, port: number) {
  const proxy = await startFaultProxy(port);
  t.after(() => proxy.close());
  return { proxy, url: `mqtt://127.0.0.1:${proxy.port}` };
}

// With MQTT 5 it tells the first limit, and answers the second with a code. With 3.1.1 it closes the connection.
for (const [version, limit] of [
  ['5', 'max_packet_size'],
  ['5', 'message_size_limit'],
  ['3.1.1', 'max_packet_size'],
]) {
  test(`MQTT ${version}, ${limit}: a value that is too large turns Bad, and the rest arrives in order`, async (t) => {
    const { url } = await brokerFor(t, { config: `${limit} 500` });
    const reader = await startReader(t, url);
    const sink = await connectSink(t, { url, version }, [press]);
    const large = 'x'.repeat(600);
    await sink.send(scanOf(press, large, 1, 1), scanOf(press, 2, 2, 2), scanOf(press, 3, large, 3));
    await sink.send(scanOf(press, 4, large, 4));
    await reader.settled();
    const bad = 'BadEncodingLimitsExceeded';
    const values = ['a', 'b', 'c'].map((tag) => reader.values(`mill/press/${tag}`));
    // A broker that refuses with a code has already passed on what followed, so the Bad sample may come after that.
    const good = values.map((all) => all.filter((value) => value !== bad));
    assert.deepEqual(good, [
      [2, 3, 4],
      [1, 2],
      [1, 2, 3, 4],
    ]);
    assert.deepEqual(
      values.map(({ length }) => length),
      [4, 4, 4],
    );
    assert.equal(countOf(sink), 3);
    const held = await retainedAt(t, url);
    assert.deepEqual([held['mill/press/b'].status, held[statusTopic].state], [bad, 'online']);
  });

  test(`MQTT ${version}, ${limit}: a scan that is too large is split`, async (t) => {
    const { url } = await brokerFor(t, { config: `${limit} 500` });
    const reader = await startReader(t, url);
    const names = Array.from({ length: 100 }, (_, n) => `tag${n}`);
    const wide = deviceOf('wide', names);
    const sink = await connectSink(t, { url, version, payload: 'device' }, [wide]);
    await sink.send(scanOf(wide, ...names.keys()));
    await reader.settled();
    const arrived = new Set(reader.on('mill/wide').flatMap(({ json }) => Object.keys(json.values)));
    assert.deepEqual([[...arrived], sink.refusals], [names, []]);
  });
}

test('a denied topic is dropped and told, even as the first message, but all waits while all are denied', async (t) => {
  const broker = await brokerFor(t, { users: { gateway: 'right' }, anonymous: true, acl: aclOf('mill/press/b') });
  const { url } = broker;
  process.env.RIGHT = 'right';
  const keys = { url, user: 'gateway', password: { env: 'RIGHT' } };
  const reader = await startReader(t, url);
  const sink = await connectSink(t, keys, [press]);
  await sink.send(scanOf(press, 1));
  await sink.send(scanOf(press, 2, 2), scanOf(press, undefined, 3));
  await reader.settled();
  assert.deepEqual(reader.values('mill/press/b'), [2, 3]);
  assert.deepEqual(sink.refusals, Array(2).fill([1, `${url} refused a message on mill/press/a: not authorized`]));

  await broker.reload({ acl: aclOf() });
  await assert.rejects(sink.send(scanOf(press, 4, 4, 4)), /not authorized; it takes no other data either/);
  sink.end.abort();
  const next = await connectSink(t, keys, [press]);
  await assert.rejects(next.send(scanOf(press, 4, 4, 4)), /takes no other data/);
  assert.deepEqual([countOf(sink), countOf(next)], [2, 0]);

  await broker.reload({ acl: 'topic other' });
  await assert.rejects(connectSink(t, keys, [press]), /not authorized; .* statusTopic, mill\/_sinks\/uns\/status/);
});

test('a broker that is over quota, or closes at every change, loses nothing', async (t) => {
  const { proxy, url } = await proxyFor(t, (await brokerFor(t)).port);
  const sink = await connectSink(t, { url }, [press]);
  await sink.send(scanOf(press, 1));
  const overQuota = (reply: Buffer) => {
    const at = reply.indexOf(0x40);
    return at < 0 ? reply : Buffer.of(0x40, 3, reply[at + 2], reply[at + 3], 0x97);
  };
  proxy.everyReply(rewrite(overQuota));
  await assert.rejects(sink.send(scanOf(press, 2)), /quota exceeded/);

  let asked = 0;
  proxy.everyReply(faults.none);
  const next = await connectSink(t, { url, version: '3.1.1' }, [press]);
  proxy.everyReply((reply, wire) => {
    const news = proxy.seen.requests.slice(asked);
    asked += news.length;
    return news.some((request) => request.includes('mill/press/')) ? wire.reset() : wire.send(reply);
  });
  await assert.rejects(next.send(scanOf(press, 2, 2, 2)), /closed the connection.*takes no other data/);
  assert.deepEqual([sink.refusals, next.refusals], [[], []]);
});

test('a link that breaks once drops nothing, and ends in a new connection', async (t) => {
  const broker = await brokerFor(t);
  const { proxy, url } = await proxyFor(t, broker.port);
  const reader = await startReader(t, broker.url);
  const sink = await connectSink(t, { url, version: '3.1.1' }, [press]);
  void proxy.nextReply(faults.reset);
  await sink.send(scanOf(press, 1, 1), scanOf(press, 2, 2));
  await reader.settled();
  assert.deepEqual([reader.values('mill/press/b'), sink.refusals], [[1, 2], []]);
  await waitFor('the host to be told', () => sink.end.signal.aborted);
});

test("no more are sent than the broker's Receive Maximum", async (t) => {
  const { proxy, url } = await proxyFor(t, (await brokerFor(t, { config: 'max_inflight_messages 2' })).port);
  const sink = await connectSink(t, { url }, [press]);
  const sent = () => Buffer.concat(proxy.seen.requests).toString('latin1').split('mill/press/').length - 1;
  const stalled = proxy.nextReply(faults.stall);
  const sending = sink.send(scanOf(press, 1, 1, 1));
  await stalled;
  await waitFor('the first two', () => sent() >= 2);
  assert.equal(sent(), 2);
  sink.end.abort();
  await assert.rejects(sending);
});

test('the default version reaches nats-server, which closes the connection at a space in a topic', async (t) => {
  const [port] = await freePorts(1);
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-mqtt-'));
  t.after(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'nats.conf'), `server_name: broker\nmqtt { listen: "127.0.0.1:${port}" }`);
  const server = await startNatsServer(['-c', join(folder, 'nats.conf')]);
  t.after(() => server.stop());
  const url = `mqtt://127.0.0.1:${port}`;
  const reader = await waitFor('its MQTT port', () => startReader(t, url));
  const device = deviceOf('press', ['a', 'with space', 'a.b*>+']);
  const sink = await connectSink(t, { url }, [device]);
  await sink.send(scanOf(device, 1, 1, 1), scanOf(device, 2, 2, 2));
  await waitFor('the last', () => reader.values('mill/press/a.b*>%2B').length === 2);
  assert.deepEqual(reader.values('mill/press/a'), [1, 2]);
  assert.deepEqual(sink.refusals, [[2, `${url} refused a message on mill/press/with space: it closes the connection`]]);
  await assert.rejects(connectSink(t, { url, version: 5 }, [device]), /refused MQTT 5: change version/);
});
