// Commands through Mosquitto and a whole gateway to a simulated PLC, which counts its writes.
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { startFaultProxy } from '../../support/fault-proxy.ts';
import { startGateway } from '../../support/gateway.ts';
import { waitFor } from '../../support/wait.ts';
import { startMosquitto } from './mosquitto.ts';
import { startReader } from './mqtt-rig.ts';

const host = '127.0.0.1';
const versions = { old: '3.1.1', new: '5' };
const tags = {
  speed: { address: 'holding:0', type: 'int16', access: 'Operate', limits: [0, 1000] },
  gain: { address: 'holding:1', type: 'int16', access: 'Tune' },
  total: { address: 'holding:2', type: 'int64', access: 'Operate' },
  hidden: { address: 'holding:6', type: 'int16', access: 'Operate' },
};
const plantOf = (port: number, sinks = {}) => ({
  plant: 'mill',
  groups: { line: { protocol: 'modbus', devices: { press: { host, port, scan: '100ms', timeout: '20s', tags } } } },
  sinks,
});

const steps: (() => unknown)[] = [];
const written: unknown[] = [];
let [broker, link, gateway, reader] = [];

before(async () => {
  broker = await startMosquitto();
  link = await startFaultProxy(broker.port);
  const plc = await startModbusSimulator({ host, port: 0, devices: resolvePlant(plantOf(1), protocols).devices });
  steps.push(broker.close, link.close, () => plc.close());
  plc.onWrite((_device, _tag, value) => written.push(value));
  reader = await startReader({ after: (step) => steps.unshift(step) }, broker.url, { protocolVersion: 5 });
  const selected = ['press/speed', 'press/gain', 'press/total'];
  const sink = { type: 'mqtt', url: `mqtt://${host}:${link.port}`, topic: '{sink}/{path}', tags: selected };
  const writing = Object.entries(versions).map(([name, version]) => [
    name,
    { ...sink, version, writes: 'WriteOperate' },
  ]);
  gateway = await startGateway({ plant: plantOf(plc.port, { ...Object.fromEntries(writing), closed: sink }) });
  steps.unshift(() => gateway.stop());
  await untilAll('online');
  await waitFor('the PLC to be read', () => reader.on('new/press/speed').at(-1).json.status === 'Good', 120_000);
});
after(async () => {
  for (const step of steps) await step();
});

const own = (sink: string, leaf: string) => `${sink}/_sinks/${sink}/${leaf}`;
const stateOf = (sink: string) => reader.on(own(sink, 'status')).at(-1).json.state;
const untilAll = (state: string) =>
  waitFor(
    `every sink to be ${state}`,
    () => ['old', 'new', 'closed'].every((sink) => stateOf(sink) === state),
    120_000,
  );

let ids = 0;
const commandOf = (keys: object) => ({ id: `order-${++ids}`, time: new Date().toISOString(), ...keys });
const speed = (value: number, keys = {}) => commandOf({ path: 'press/speed', value, ...keys });
const post = (sink: string, command: object, options = {}) =>
  reader.client.publishAsync(own(sink, 'write'), JSON.stringify(command), { qos: 1, ...options });
const repliesTo = (sink: string, { id }) => reader.on(own(sink, 'reply')).filter(({ json }) => json.id === id);

async function ask(sink: string, command, options = {}) {
  const before = repliesTo(sink, command).length;
  await post(sink, command, options);
  return (await waitFor('the reply', () => repliesTo(sink, command)[before], 60_000)).json;
}

test('a command writes within rights and limits, is answered and audited, and mosquitto_sub sees the value', async () => {
  const values = { total: '9007199254740993', speed: 1001, gain: 1, hidden: 1 };
  const writes = Object.entries(values).map(([tag, value]) => ({ path: `press/${tag}`, value }));
  await post('closed', speed(1));
  const { status, results } = await ask('new', commandOf({ writes }));
  assert.deepEqual(
    [status, ...results.map((result) => result.status)],
    ['BadOutOfRange', 'Good', 'BadOutOfRange', 'BadUserAccessDenied', 'BadUserAccessDenied'],
  );
  assert.deepEqual(written.splice(0), [9007199254740993n]);
  await waitFor('the value', () => reader.values('old/press/total').includes(values.total));
  const { stdout } = await broker.sub('-t', 'old/press/total', '-C', '1').exited;
  const { sequence, restated: _, ...sample } = JSON.parse(stdout);
  assert.ok(Number.isSafeInteger(sequence));
  assert.deepEqual([sample], await gateway.manage('ReadTags', { paths: ['press/total'] }));
  for (const { path } of writes) {
    const audited = async () => JSON.stringify(await gateway.manage('QueryAudit', { action: 'Write', entity: path }));
    await waitFor(`the audit of ${path}`, async () => (await audited()).includes('"user":"sink:new"'));
  }
});

test('a retained, redelivered or queued command never writes', async () => {
  const sinks = Object.keys(versions);
  const kept = {};
  for (const sink of sinks) {
    const once = speed(1);
    assert.equal((await ask(sink, once)).status, 'Good');
    assert.match((await ask(sink, { ...once, time: Date.now() })).reason, /taken already/);
    assert.match((await ask(sink, speed(2, { time: Date.now() - 60_000 }))).reason, /s old/);
    kept[sink] = { once, retained: speed(3) };
    assert.match((await ask(sink, kept[sink].retained, { retain: true })).reason, /retained command never writes/);
  }

  link.setMode('reset');
  await untilAll('offline');
  const queued = speed(4);
  for (const sink of sinks) await post(sink, queued);
  link.setMode('pass');
  await untilAll('online');
  for (const sink of sinks) {
    const { json } = await waitFor('the retained one again', () => repliesTo(sink, kept[sink].retained)[1]);
    assert.match(json.reason, /retained command never writes/);
    assert.match((await ask(sink, { ...kept[sink].once, time: Date.now() })).reason, /taken already/);
    assert.deepEqual(repliesTo(sink, queued), []);
    // As a bridge or the sender's own library would deliver it late.
    assert.equal((await ask(sink, queued)).status, 'BadInvalidTimestamp');
    assert.equal((await ask(sink, speed(5))).status, 'Good');
  }
  assert.deepEqual(written.splice(0), [1, 1, 5, 5]);
});

test('a response topic is heeded only below the reply topic', async () => {
  const correlationData = Buffer.from('mine');
  const below = `${own('new', 'reply')}/mes`;
  for (const responseTopic of ['new/press/speed', own('old', 'write'), `${own('new', 'reply')}x`, below]) {
    const command = commandOf({ path: 'press/speed' });
    const { status, reason } = await ask('new', command, { properties: { responseTopic, correlationData } });
    assert.deepEqual([status, reason.split(' must')[0]], ['BadDecodingError', 'not a command: value']);
    await reader.settled();
    const answers = () => reader.on(responseTopic).filter(({ json }) => json.id === command.id);
    if (responseTopic !== below) assert.deepEqual(answers(), []);
    else assert.deepEqual((await waitFor('it', () => answers()[0])).packet.properties.correlationData, correlationData);
  }
  assert.deepEqual(written, []);
});
