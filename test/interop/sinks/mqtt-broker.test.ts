// The client that the MQTT and Sparkplug sinks share, against Mosquitto.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { after, test } from 'node:test';
import { z } from 'zod';
import { connectBroker, testBroker } from '../../../services/sinks/broker/connect.ts';
import { brokerKeys } from '../../../services/sinks/broker/keys.ts';
import { freePorts } from '../../support/ports.ts';
import { waitFor } from '../../support/wait.ts';
import { startMosquitto } from './mosquitto.ts';

const broker = await startMosquitto({ users: { gateway: 'right' }, tls: true, webSocket: true });
after(() => broker.close());
Object.assign(process.env, { RIGHT: 'right', WRONG: 'wrong' });
const { ca, certificate, privateKey } = broker.secrets;
const { mqtts, mutual, ws, wss } = broker.urls;
const trust = new X509Certificate(readFileSync(ca.file)).fingerprint256;

function optionsOf(url: string, keys: object = {}) {
  const settings = z.object(brokerKeys).parse({ user: 'gateway', password: { env: 'RIGHT' }, ...keys });
  return { url, settings, clientId: 'one', timeoutMs: 60_000, signal: new AbortController().signal };
}

for (const version of ['3.1.1', '5']) {
  const ways = { tcp: [broker.url], ca: [mqtts, { ca }], pin: [mqtts, { trust }], ws: [ws], wss: [wss, { trust }] };
  for (const [way, [url, keys]] of Object.entries({ ...ways, mutual: [mutual, broker.secrets] })) {
    test(`MQTT ${version} by ${way} delivers in order, at both QoS and in every size`, async () => {
      const got: string[] = [];
      const options = optionsOf(url as string, { version, ...(keys as object) });
      const client = await connectBroker({ ...options, received: ({ payload }) => got.push(`${payload}`) });
      assert.equal(client.limits.version, version);
      await client.subscribe('é/#', 0);
      const payloads = [...Array.from({ length: 150 }, (_, n) => 'x'.repeat(n)), 'ü'.repeat(9000)];
      for (const qos of [0, 1] as const)
        await client.publishAll(payloads.map((payload) => ({ topic: 'é/a', payload, qos, retain: false })));
      await waitFor('every message', () => got.length === 2 * payloads.length);
      assert.deepEqual(got, [...payloads, ...payloads]);
      await client.close();
    });
  }
}

test('a failure names the address, and the login or certificate at fault', async () => {
  const [closed] = await freePorts(1);
  const cases: [string, object, RegExp][] = [
    [`mqtt://127.0.0.1:${closed}`, {}, /nothing listens there/],
    [broker.url, { password: { env: 'WRONG' } }, /refused the login of "gateway"/],
    [broker.url, { password: { env: 'WRONG' }, version: '3.1.1' }, /refused the login of "gateway"/],
    [ws, { password: { env: 'WRONG' } }, /refused the login of "gateway"/],
    [broker.url, { user: undefined, password: undefined }, /without user and password/],
    [broker.url, { password: { env: 'UNSET' } }, /password: .*UNSET is not set/],
    [mqtts, {}, /certificate is not trusted .* add [\da-f]{64} to trust/],
    [wss, { trust: 'ab'.repeat(32) }, /certificate is not trusted/],
    [mqtts, { ca: privateKey }, /ca holds no certificate/],
    [mutual, { ca }, /client certificate/],
    [mutual, { ca, certificate: ca, privateKey: { file: `${ca.file}.key` } }, /client certificate/],
    [mutual, { ca, certificate, privateKey: { file: `${ca.file}.key` } }, /must be a pair/],
    [mqtts.replace('mqtts', 'mqtt'), {}, /scheme and port/],
    [broker.url.replace('mqtt', 'ws'), {}, /scheme and port/],
  ];
  for (const [url, keys, expected] of cases) {
    const { message } = await testBroker(optionsOf(url, keys)).then(assert.fail, (error) => error);
    assert.ok(message.includes(url), message);
    assert.match(message, expected);
  }
});

test('the will is published after a drop, and not after a goodbye or a test', async () => {
  const got: string[] = [];
  const options = optionsOf(broker.url);
  const reader = await connectBroker({ ...options, clientId: 'reader', received: (m) => got.push(`${m.payload}`) });
  await reader.subscribe('will', 1);
  const connect = (payload: string) =>
    connectBroker({ ...options, will: { topic: 'will', payload, qos: 1, retain: false } });
  const polite = await connect('closed');
  assert.match(await testBroker(options), /as "gateway", with MQTT 5/);
  await polite.roundTrip();
  await polite.close();
  (await connect('dropped')).drop();
  await waitFor('the will', () => got.length > 0);
  assert.deepEqual(got, ['dropped']);
  await reader.close();
});
