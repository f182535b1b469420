// ScadaService on real driver pods with no control plane, and a whole second Tagbridge that reads through one of them.
import assert from 'node:assert/strict';
import { after, before, describe, test } from 'node:test';
import { connect, type ScadaClient } from '../../libs/sdk/client/index.ts';
import { createApiKeyStore } from '../../libs/security/auth/api-keys.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { resolveDevices } from '../conformance/rig.ts';
import { modbusTcp } from '../conformance/subjects/modbus.ts';
import { spawnCli } from '../support/cli.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { type Gateway, startGateway } from '../support/gateway.ts';
import { startNats } from '../support/nats.ts';
import { publishPlant } from '../support/publish.ts';
import { collect, openScadaSession, typed } from '../support/scada.ts';
import { waitFor } from '../support/wait.ts';

const deviceAt = (port) => ({
  host: '127.0.0.1',
  port,
  scan: '100ms',
  timeout: '10s',
  tags: {
    level: { address: 'holding:0', type: 'int16' },
    setpoint: { address: 'holding:1', type: 'int16', scale: 0.5, access: 'Operate' },
    gain: { address: 'holding:2', type: 'int16', access: 'Tune' },
    total: { address: 'holding:3', type: 'uint64', access: 'Operate' },
    lazy: { address: 'holding:50', type: 'int16', scan: 'demand' },
    start: { address: 'coil:0', access: 'Operate' },
    done: { address: 'discrete:0', scan: '1h' },
  },
});

async function startPlc(name: string) {
  const devices = resolveDevices(modbusTcp, { [name]: deviceAt(1) });
  const simulator = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
  const proxy = await startFaultProxy(simulator.port);
  after(() => Promise.all([proxy.close(), simulator.close()]));
  return {
    ...simulator,
    proxy,
    group: { protocol: 'modbus', devices: { [name]: deviceAt(proxy.port) } },
    put: (tag, value) => simulator.set(name, tag, value),
    held: (tag) => simulator.get(name, tag),
  };
}

const nats = await startNats();
const pods = [];
after(async () => {
  await Promise.all(pods.map((pod) => pod.stop()));
  await nats.stop();
});

async function startPod(group: string, port = 0) {
  const flags = ['--group', group, '--nats-url', nats.url, '--grpc-port', String(port)];
  const pod = spawnCli(['serve', 'driver', ...flags], { env: { TAGBRIDGE_INTERNAL_TOKEN: 'the-token-of-the-tests' } });
  pods.push(pod);
  const { grpc, http } = JSON.parse((await pod.waitForOutput(/^.*"msg":"started".*$/m))[0]);
  return { ...pod, grpc, http, port: Number(grpc.split(':')[1]) };
}

const plcs = { near: await startPlc('near'), far: await startPlc('far') };
await publishPlant(nats.bus, { version: 1, plant: 'upstream', groups: { a: plcs.near.group, b: plcs.far.group } });
const keys = createApiKeyStore(nats.bus);
const keyOf = async (name, ...roles) => (await keys.create(name, roles)).secret;
const operator = await keyOf('operator', 'ReadWrite');
const [reader, tuner] = [await keyOf('reader', 'ReadOnly'), await keyOf('tuner', 'ReadWrite', 'WriteTune')];
const leaver = await keyOf('leaver', 'ReadOnly');
let [pod, otherPod] = await Promise.all([startPod('a'), startPod('b')]);

async function clientOf(t, apiKey = operator, address = pod.grpc): Promise<ScadaClient> {
  const client = await connect({ address, apiKey, retryDelaysMs: [100] });
  t.after(() => client.close());
  return client;
}

/** Subscribes, and gives the function that waits for the tag's latest reading to match. */
function watch(client: ScadaClient, tag: string) {
  const { seen } = collect(client.subscribe([tag], { samplingMs: 100 }));
  return (expected) =>
    waitFor(`${tag} to change`, () => assert.partialDeepStrictEqual(seen.at(-1), expected) ?? true, 60_000);
}

for (const [name, whose] of Object.entries({ near: 'its own', far: "another pod's" })) {
  const plc = plcs[name];

  test(`a pod reads, writes and streams ${whose} tags`, async (t) => {
    const client = await clientOf(t);
    plc.put('level', 11);
    const level = watch(client, `${name}/level`);
    await level({ status: 'Good', value: 11 });
    plc.put('level', -12);
    await level({ status: 'Good', value: -12 });

    const writes = plc.counts().writes;
    await client.write(`${name}/setpoint`, 'float64', 21.5);
    await client.write(`${name}/total`, 'uint64', 2n ** 64n - 1n);
    assert.deepEqual([plc.held('setpoint'), plc.held('total'), plc.counts().writes], [43, 2n ** 64n - 1n, writes + 2]);
    plc.put('lazy', 5);
    const tags = ['setpoint', 'none', 'total', 'lazy', '_status/state'].map((tag) => `${name}/${tag}`);
    assert.deepEqual(
      (await client.readBatch(tags)).map(({ good, status, value }) => (good ? value : status)),
      [21.5, 'BadConfigurationError', 2n ** 64n - 1n, 5, 'Running'],
    );

    const lazy = watch(client, `${name}/lazy`);
    await lazy({ status: 'Good', value: 5 });
    plc.put('lazy', 6);
    await lazy({ status: 'Good', value: 6 });
  });

  test(`a wait on ${whose} flag looks at the device, not at the last scan`, async (t) => {
    const client = await clientOf(t);
    plc.onWrite((_device, tag) => tag === 'start' && plc.put('done', true));
    const flag = { tag: `${name}/done`, type: 'bool', value: true };
    const result = await client.writeAndWait([{ ...flag, tag: `${name}/start` }], flag, { waitMs: 30_000 });
    assert.partialDeepStrictEqual(result, { success: true, flagReached: true });
    plc.put('done', false);
    assert.partialDeepStrictEqual(await client.writeAndWait([], flag, { waitMs: 300 }), { flagReached: false });
  });
}

test("a key's roles decide what it writes, and nothing refused reaches the device", async (t) => {
  const writes = plcs.far.counts().writes;
  const [asReader, asOperator] = [await clientOf(t, reader), await clientOf(t)];
  await assert.rejects(asReader.write('far/start', 'bool', true), { code: 'PERMISSION_DENIED' });
  await assert.rejects(asOperator.write('far/level', 'int16', 1), /BadNotWritable/);
  await assert.rejects(asOperator.write('far/gain', 'int16', 1), /BadUserAccessDenied.*WriteTune/);
  await assert.rejects(asOperator.write('far/setpoint', 'string', '1'), /BadTypeMismatch/);
  await assert.rejects(asOperator.write('far/setpoint', 'float64', 1e6), /BadOutOfRange/);
  assert.equal(plcs.far.counts().writes, writes);
  await (await clientOf(t, tuner)).write('far/gain', 'int16', 9);
  assert.equal(plcs.far.held('gain'), 9);
});

test('a session belongs to its key, and ends with it', async (t) => {
  await assert.rejects(openScadaSession(pod.grpc, undefined), { code: 'UNAUTHENTICATED' });
  const [own, other] = [await openScadaSession(pod.grpc, leaver), await openScadaSession(pod.grpc, operator)];
  t.after(() => [own, other].map((session) => session.close()));
  const borrowed = { sessionId: own.sessionId, tag: 'near/start', value: typed('bool', false) };
  assert.equal((await other.call('write', borrowed)).success, false);

  const { seen, ended } = own.watch(['near/level']);
  await waitFor('the first value', () => seen.length > 0);
  const metrics = await (await fetch(`http://${pod.http}/metrics`)).text();
  assert.match(metrics, /^tagbridge_scada_streams\S* [1-9]/m);
  await keys.disable('leaver');
  assert.equal((await ended).code, 'UNAUTHENTICATED');
});

test("a stream shows the loss of another pod's device, and of that pod, and their return", async (t) => {
  const client = await clientOf(t);
  const level = watch(client, 'far/level');
  await level({ good: true });
  plcs.far.proxy.setMode('reset');
  await level({ status: 'BadCommunicationError', value: null });
  plcs.far.proxy.setMode('pass');
  await level({ good: true });

  await otherPod.stop('SIGKILL');
  await level({ good: false });
  plcs.far.put('level', 77);
  otherPod = await startPod('b');
  await level({ good: true, value: 77 });
  await waitFor("the killed pod's lease to pass", () => client.write('far/setpoint', 'float64', 1).then(() => true));
  assert.equal(plcs.far.held('setpoint'), 2);
});

describe('one Tagbridge reading another', () => {
  let gateway: Gateway;
  const downstream = (t) => clientOf(t, gateway.apiKey, gateway.grpcAddress);

  before(async () => {
    const tags = {
      level: { address: 'far/level', type: 'int16', access: 'Operate' },
      setpoint: { address: 'far/setpoint', type: 'float64', access: 'Operate' },
      total: { address: 'near/total', type: 'uint64' },
      typo: { address: 'far/levle', type: 'int16' },
    };
    const apiKey = { env: 'UPSTREAM_KEY' };
    const site = { host: '127.0.0.1', port: pod.port, apiKey, scan: '100ms', timeout: '10s', tags };
    const plant = { version: 1, plant: 'downstream', groups: { sites: { protocol: 'scada', devices: { site } } } };
    gateway = await startGateway({ plant, env: { UPSTREAM_KEY: operator } });
  });
  after(() => gateway?.stop());

  test('values, source times, statuses and writes pass through', async (t) => {
    const client = await downstream(t);
    const level = watch(client, 'site/level');
    plcs.far.put('level', 123);
    plcs.near.put('total', 2n ** 63n + 1n);
    await level({ good: true, value: 123 });
    await level({ time: (await (await clientOf(t)).read('far/level')).time });
    await watch(client, 'site/total')({ good: true, value: 2n ** 63n + 1n });
    await watch(client, 'site/typo')({ status: 'BadConfigurationError' });

    const writes = plcs.far.counts().writes;
    await client.write('site/setpoint', 'float64', -3.5);
    await assert.rejects(client.write('site/level', 'int16', 1), /BadNotWritable/);
    assert.deepEqual([plcs.far.held('setpoint'), plcs.far.counts().writes], [-7, writes + 1]);
    assert.equal(await client.readValue('site/setpoint', 'float64'), -3.5);

    plcs.far.proxy.setMode('reset');
    await level({ status: 'BadCommunicationError' });
    assert.equal((await client.read('site/total')).status, 'Good');
    plcs.far.proxy.setMode('pass');
    await level({ good: true, value: 123 });
  });

  test('it subscribes again after the upstream pod restarts', async (t) => {
    const level = watch(await downstream(t), 'site/level');
    await level({ good: true });
    assert.equal((await pod.stop()).code, 0);
    await level({ status: 'BadCommunicationError' });
    plcs.far.put('level', 124);
    pod = await startPod('a', pod.port);
    await level({ good: true, value: 124 });
  });
});
