// The Kafka sink's driver against a real broker. Outages, restarts and the host's part are in the conformance suite.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { after, type TestContext, test } from 'node:test';
import { sinkSchema } from '../../../libs/plant/schema/sinks.ts';
import { kafkaDefinition } from '../../../services/sinks/kafka/definition.ts';
import { kafkaDriver } from '../../../services/sinks/kafka/driver.ts';
import { faults, rewrite } from '../../support/fault-proxy.ts';
import { waitFor } from '../../support/wait.ts';
import { makeCertificate } from '../ldap/slapd.ts';
import { login, startKafka } from './kafka.ts';

const kafka = await startKafka();
after(() => kafka.close());
const { ports, proxy } = kafka;
await kafka.createTopics(['one']);
// A new broker takes a while to give out its first producer id, and here no host connects again.
await kafka.kcat(['-P', '-t', 'one', '-X', 'enable.idempotence=true'], 'first\n');

function secret(text: string) {
  const file = join(kafka.folder, `secret-${text}`);
  writeFileSync(file, text);
  return { file };
}

const at = (port: number) => ({ brokers: `127.0.0.1:${port}` });
const user = { user: login.user, password: secret(login.password) };
const proxied = { ...at(proxy.port), ...user };
const tls = { tls: true, ca: { file: kafka.ca } };
const pair = (file: string) => ({ certificate: { file }, privateKey: { file: `${file}.key` } });

function sessionOf(t: TestContext, keys: object, common: object = {}) {
  const end = new AbortController();
  t.after(() => end.abort());
  const settings = kafkaDefinition.keys.parse({ ...at(ports.open), topic: 'one', ...keys });
  const sink = { ...sinkSchema.parse({ type: 'kafka', timeout: '1m', ...common }), name: 'lake', settings };
  const [refusals, losses] = [[], []];
  const refused = (count: number, reason: string) => refusals.push([count, reason]);
  return { plant: 'mill', sink, signal: end.signal, end, refusals, refused, losses, lost: (e) => losses.push(e) };
}

async function connect(t: TestContext, keys: object, common?: object) {
  const session = sessionOf(t, keys, common);
  return { ...session, ...(await kafkaDriver.connect(session)) };
}

function scan(device: string, values: object, timeMs = Date.now()) {
  const changes = Object.entries(values).map(([name, value]) => {
    const tag = { path: `${device}/${name}`, name, device: { name: device } };
    return { tag, value, status: 0, timeMs, receivedMs: timeMs, sequence: 7 };
  });
  return { kind: 'scan', device, cause: 'changed', changes };
}

const upTo = (count: number) => Array.from({ length: count }, (_, index) => index);
const valuesOf = (records) => records.map(({ payload }) => JSON.parse(payload).value);
const isProduce = (request: Buffer) => request.readInt16BE(4) === 0;
const acknowledges = (reply: Buffer, topic: string) => reply.indexOf(topic) === 14;

test('a device stays in order in one partition, or a tag does, and it is the one that Java would choose', async (t) => {
  await kafka.createTopics(['by-device', 'by-path', 'by-kcat'], 7);
  const devices = ['a', 'ab', 'abc', 'kiln', 'press', 'Öfen-süd', '炉'];
  const scans = upTo(400).flatMap((n) => devices.map((device) => scan(device, { x: 2 * n, 'y/z': 2 * n + 1 })));
  for (const keys of [{ topic: 'by-device' }, { topic: 'by-path', partitionBy: 'path' }]) {
    const { send } = await connect(t, keys);
    await send(scans.slice(0, 2000));
    await send(scans.slice(2000));
  }
  const names = devices.flatMap((device) => [device, `${device}/x`, `${device}/y/z`]);
  await kafka.kcat(['-P', '-t', 'by-kcat', '-K=', '-X', 'partitioner=murmur2'], `${names.join('=1\n')}=1\n`);
  const expected = new Map((await kafka.read('by-kcat')).map(({ key, partition }) => [key, partition]));

  const [byDevice, byPath] = [await kafka.read('by-device'), await kafka.read('by-path')];
  for (const device of devices) {
    const own = byDevice.filter(({ key }) => key.startsWith(`${device}/`));
    assert.deepEqual(valuesOf(own), upTo(800));
    assert.ok(own.every(({ partition }) => partition === expected.get(device)));
    const evens = upTo(400).map((n) => 2 * n);
    assert.deepEqual(valuesOf(byPath.filter(({ key }) => key === `${device}/x`)), evens);
  }
  assert.ok(byPath.every(({ key, partition }) => partition === expected.get(key)));
});

test('each compression is read back', async (t) => {
  await kafka.createTopics(['packed']);
  const sent = [];
  for (const compression of ['none', 'gzip', 'snappy', 'lz4', 'zstd']) {
    const texts = [compression, '', 'größer 🙂'.repeat(9000), ...upTo(300).map((n) => 'x'.repeat(n))];
    await (await connect(t, { topic: 'packed', compression })).send(texts.map((text) => scan('kiln', { text })));
    sent.push(...texts);
  }
  assert.deepEqual(valuesOf(await kafka.read('packed')), sent);
});

test("a device's time that is years off stays in the value, and does not date the record", async (t) => {
  await kafka.createTopics(['dated']);
  const times = ['1984-01-01T00:00:00.000Z', '2099-01-01T00:00:00.000Z'];
  const before = Date.now();
  await (await connect(t, { topic: 'dated' })).send(times.map((time) => scan('kiln', { n: 1 }, Date.parse(time))));
  const records = await kafka.read('dated');
  const expected = { path: 'kiln/n', value: 1, status: 'Good', statusCode: 0, sequence: 7 };
  assert.deepEqual(
    records.map(({ payload }) => JSON.parse(payload)),
    times.map((time) => ({ ...expected, time })),
  );
  assert.ok(records.every(({ ts }) => ts >= before && ts <= Date.now()));
});

test('alarm events go to a topic of their own', async (t) => {
  await kafka.createTopics(['hot', 'hot-alarms']);
  const event = { id: 'ab'.repeat(16), time: 0, alarm: 'kiln/heat', device: 'kiln', transition: 'Raised', quality: 0 };
  const { send } = await connect(t, { topic: 'hot' }, { alarms: true });
  await send([scan('kiln', { heat: 900 }), { kind: 'alarm', event }]);
  assert.deepEqual(valuesOf(await kafka.read('hot')), [900]);
  const events = (await kafka.read('hot-alarms')).map(({ key, payload }) => [key, JSON.parse(payload).id]);
  assert.deepEqual(events, [['kiln/heat', event.id]]);
});

test('a record that is too large is refused alone, and nothing comes twice', async (t) => {
  await kafka.createTopics(['narrow'], 3, { 'max.message.bytes': '3000' });
  const { send, refusals } = await connect(t, { topic: 'narrow', partitionBy: 'path' });
  await send(upTo(300).map((n) => scan('kiln', { a: n, b: n === 150 ? 'x'.repeat(5000) : n, c: n })));
  const records = await kafka.read('narrow');
  const of = (path: string) => valuesOf(records.filter(({ key }) => key === path));
  assert.deepEqual([of('kiln/a'), of('kiln/b'), of('kiln/c')], [upTo(300), upTo(300).toSpliced(150, 1), upTo(300)]);
  assert.match(refusals.join('\n'), /^1,kiln\/b: 5\d+ bytes are more than max.message.bytes of the topic "narrow"$/);
});

test('a batch whose acknowledgement is lost goes again, and is stored once', async (t) => {
  await kafka.createTopics(['once']);
  const { send } = await connect(t, { ...proxied, topic: 'once' });
  await send([scan('kiln', { n: 0 })]);
  proxy.seen.requests.length = 0;
  let cuts = 0;
  proxy.everyReply((reply, wire) => (acknowledges(reply, 'once') && cuts++ === 0 ? wire.reset() : wire.send(reply)));
  t.after(() => proxy.everyReply(faults.none));
  await send([scan('kiln', { n: 1 }), scan('kiln', { n: 2 })]);
  await send([scan('kiln', { n: 3 })]);
  const requests = proxy.seen.requests.filter(isProduce);
  assert.equal(requests.length, 3);
  const acksAt = 14 + 'tagbridge.mill.lake'.length + 2;
  assert.equal(requests[0].readInt16BE(acksAt), -1, 'it asks for all replicas');
  assert.deepEqual(valuesOf(await kafka.read('once')), [0, 1, 2, 3]);
});

test('only an acknowledgement of the partition is a success', async (t) => {
  t.after(() => proxy.everyReply(faults.none));
  const partitionAt = 8 + 4 + 2 + 'one'.length + 4;
  const change = (edit: (reply: Buffer) => void) =>
    rewrite((reply) => {
      if (acknowledges(reply, 'one')) edit(reply);
      return reply;
    });
  for (const [fault, message] of [
    [change((reply) => reply.writeInt32BE(5, partitionAt)), /did not acknowledge partition 0 of "one"/],
    [change((reply) => reply.writeInt16BE(7, partitionAt + 4)), /replicas of the topic "one" did not confirm/],
    [change((reply) => reply.writeInt16BE(87, partitionAt + 4)), /INVALID_RECORD for the topic "one"/],
    [change((reply) => reply.writeInt16BE(9999, partitionAt + 4)), /127\.0\.0\.1/],
    [rewrite(() => Buffer.alloc(6)), /does not answer as a Kafka broker does/],
  ]) {
    proxy.everyReply(faults.none);
    const { send, refusals, end } = await connect(t, proxied);
    proxy.everyReply(fault);
    await assert.rejects(send([scan('kiln', { n: 1 })]), message);
    assert.deepEqual(refusals, []);
    end.abort();
  }
});

test('a batch goes again when its leader has moved', async (t) => {
  await kafka.createTopics(['led']);
  const { send } = await connect(t, { ...proxied, topic: 'led' });
  proxy.seen.requests.length = 0;
  const notLeader = 6;
  let answers = 0;
  t.after(() => proxy.everyReply(faults.none));
  proxy.everyReply(
    rewrite((reply) => {
      if (acknowledges(reply, 'led') && answers++ === 0) reply.writeInt16BE(notLeader, 25);
      return reply;
    }),
  );
  await send([scan('kiln', { n: 1 })]);
  const asked = proxy.seen.requests.map((request) => ({ 0: 'produce', 3: 'metadata' })[request.readInt16BE(4)]);
  assert.match(asked.join(' '), /produce( metadata)+ produce/);
  assert.deepEqual(valuesOf(await kafka.read('led')), [1]);
});

test('an abort drops the sockets and rejects the call, while it logs in and while it sends', async (t) => {
  t.after(() => proxy.setMode('pass'));
  const sending = await connect(t, proxied);
  proxy.setMode('silent');
  proxy.seen.requests.length = 0;
  const joining = sessionOf(t, proxied, { timeout: '10m' });
  const calls = [sending.send([scan('kiln', { n: 1 })]), kafkaDriver.connect(joining)];
  const rejected = Promise.all(calls.map((call) => assert.rejects(call, /enough/)));
  await waitFor('both requests', () => proxy.seen.requests.length >= 2);
  for (const { end } of [sending, joining]) end.abort(new Error('enough'));
  await rejected;
  await waitFor('no connection', () => proxy.openConnections() === 0);
});

test('a silent broker is named, and one that goes away is told of with nothing to send', async (t) => {
  t.after(() => proxy.setMode('pass'));
  const { losses } = await connect(t, proxied);
  proxy.setMode('reset');
  await waitFor('the loss', () => losses.length > 0);
  assert.match(losses[0].message, new RegExp(`127.0.0.1:${proxy.port}`));
  proxy.setMode('silent');
  await assert.rejects(connect(t, proxied, { timeout: '100ms' }), /127\.0\.0\.1:\d+ did not answer within 100ms/);
});

test('each way to log in works, and a broker that is down does not stop the next', async (t) => {
  await kafka.createTopics(['ways'], 2);
  const trust = new X509Certificate(readFileSync(kafka.ca)).fingerprint256;
  const ways = [
    { ...at(ports.secure), ...tls, ...user, mechanism: 'PLAIN' },
    { ...at(ports.secure), tls: true, trust, ...user, mechanism: 'SCRAM-SHA-256' },
    { ...at(ports.mutual), ...tls, ...pair(kafka.client) },
    { brokers: [kafka.nowhere, ports.open].map((port) => at(port).brokers) },
    proxied,
  ];
  for (const [n, way] of ways.entries())
    await (await connect(t, { ...way, topic: 'ways' })).send([scan('kiln', { n })]);
  const found = await kafkaDriver.test(sessionOf(t, { topic: 'ways', alarmTopic: 'one' }, { alarms: true }));
  assert.equal(found, 'The cluster has 1 broker. The topic "ways" has 2 partitions, and "one" has 1 partition.');
  assert.deepEqual(valuesOf(await kafka.read('ways')), upTo(ways.length));
});

test('a wrong setting is named', { concurrency: true }, async (t) => {
  await kafka.createTopics(['closed']);
  await kafka.forbidWrites('closed');
  const stranger = await makeCertificate(kafka.folder, 'stranger', 'IP:127.0.0.1');
  const secure = { ...at(ports.secure), ...tls, ...user, mechanism: 'PLAIN' };
  const cases = {
    address: [at(kafka.nowhere), `cannot reach 127.0.0.1:${kafka.nowhere} .ECONNREFUSED.$`],
    'advertised address': [at(ports.misplaced), `cannot reach 127.0.0.1:${kafka.nowhere} .*advertised.listeners`],
    topic: [{ topic: 'none' }, 'Kafka has no topic "none"'],
    right: [{ ...proxied, topic: 'closed' }, '"gateway" has no right to write to the topic "closed"'],
    'SCRAM password': [{ ...proxied, password: secret('wrong') }, 'refused the login of "gateway" by SCRAM-SHA-512'],
    'PLAIN password': [{ ...secure, password: secret('wrong') }, 'refused the login of "gateway" by PLAIN'],
    'unset password': [{ ...proxied, password: { env: 'NO_SUCH_PASSWORD' } }, 'NO_SUCH_PASSWORD is not set'],
    mechanism: [{ ...proxied, mechanism: 'PLAIN' }, 'does not offer PLAIN: set mechanism to one of SCRAM-SHA-512'],
    'no login': [at(proxy.port), 'may want .*a login'],
    'needless login': [user, 'takes no login on this port'],
    'no TLS': [at(ports.mutual), 'wants? TLS'],
    'needless TLS': [tls, 'check that this port is for TLS'],
    'no ca': [
      { ...secure, ca: undefined },
      'certificate is not trusted .it is self-signed.* add [0-9a-f]{64} to trust',
    ],
    ca: [{ ...secure, ca: { file: stranger } }, 'certificate is not trusted'],
    'garbled ca': [{ ...secure, ca: secret('wrong') }, 'ca holds no certificate'],
    trust: [{ ...secure, ca: undefined, trust: '0'.repeat(64) }, 'certificate is not trusted'],
    'no client certificate': [{ ...at(ports.mutual), ...tls }, 'client certificate'],
    'client certificate': [{ ...at(ports.mutual), ...tls, ...pair(stranger) }, 'client certificate'],
    key: [
      { ...at(ports.mutual), ...tls, ...pair(stranger), privateKey: pair(kafka.client).privateKey },
      'must be a pair',
    ],
  };
  await Promise.all(
    Object.entries(cases).map(([name, [keys, message]]) =>
      t.test(name, (t) => assert.rejects(kafkaDriver.test(sessionOf(t, keys)), new RegExp(message))),
    ),
  );
});

test('a right that is taken away stops the sink, and drops nothing', async (t) => {
  await kafka.createTopics(['taken']);
  const { send, refusals } = await connect(t, { ...proxied, topic: 'taken' });
  await kafka.forbidWrites('taken');
  await assert.rejects(send([scan('kiln', { n: 1 })]), /"gateway" has no right to write to the topic "taken"/);
  assert.deepEqual([refusals, await kafka.read('taken')], [[], []]);
});
