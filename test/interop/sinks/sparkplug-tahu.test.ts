// Eclipse Tahu as the primary host, over Mosquitto. The cases build on each other.
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { type Scalar, type TagType, tagTypes } from '../../../libs/core/values/value.ts';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../../services/driver-modbus/simulator/index.ts';
import { sparkplugDriver } from '../../../services/sinks/sparkplug/driver.ts';
import { type FaultProxy, startFaultProxy } from '../../support/fault-proxy.ts';
import { type Gateway, startGateway } from '../../support/gateway.ts';
import { descendantsOf } from '../../support/processes.ts';
import { fakeSession, scanOf, sinkDevice } from '../../support/sparkplug.ts';
import { waitFor } from '../../support/wait.ts';
import { type Mosquitto, startMosquitto } from './mosquitto.ts';
import { startReader } from './sparkplug-reader.ts';
import { startTahu } from './tahu.ts';

const host = '127.0.0.1';
const steps: (() => unknown)[] = [];
let broker: Mosquitto;
let tahu: Awaited<ReturnType<typeof startTahu>>;
let reader: Awaited<ReturnType<typeof startReader>>;
let gateway: Gateway;
let plc: Awaited<ReturnType<typeof startModbusSimulator>>;
let plcLink: FaultProxy;
/** Holds the gateway off until Tahu listens. */
let brokerLink: FaultProxy;

function plantOf(port: number, more = {}) {
  const int = (at: number, keys = {}) => ({ address: `holding:${at}`, type: 'int16', access: 'Operate', ...keys });
  const tags = {
    ...more,
    speed: int(0, { units: 'rpm', alarms: { fast: { equals: 77 } } }),
    target: int(1, { limits: [0, 100] }),
    tuning: int(2, { access: 'Tune' }),
  };
  const sink = {
    type: 'sparkplug',
    url: `mqtt://${host}:${brokerLink.port}`,
    group: 'plants',
    primaryHost: 'main',
    resend: '0s',
  };
  return {
    plant: 'riverside',
    groups: { line: { protocol: 'modbus', devices: { press: { host, port, scan: '100ms', timeout: '20s', tags } } } },
    sinks: { scada: { ...sink, writes: 'WriteOperate', alarms: true, timeout: '30s' } },
  };
}
const added = { added: { address: 'holding:3', type: 'int16' } };

before(async () => {
  broker = await startMosquitto({ config: 'log_type all' });
  brokerLink = await startFaultProxy(broker.port);
  brokerLink.setMode('reset');
  steps.unshift(() => Promise.all([brokerLink.close(), broker.close()]));
  reader = await startReader(broker.url, 'plants/riverside');
  plc = await startModbusSimulator({
    host,
    port: 0,
    devices: resolvePlant(plantOf(1, added), protocols).devices,
  });
  plcLink = await startFaultProxy(plc.port);
  steps.unshift(() => Promise.all([reader.close(), plcLink.close(), plc.close()]));
  steps.unshift(() => Promise.all([gateway?.stop(), tahu?.stop()]));
  [gateway, tahu] = await Promise.all([startGateway({ plant: plantOf(plcLink.port) }), startTahu(broker, 'main')]);
  brokerLink.setMode('pass');
});
after(async () => {
  for (const step of steps) await step();
});

async function write(value: number) {
  const [{ status, reason }] = await gateway.manage('WriteTags', { writes: [{ path: 'press/speed', value }] });
  assert.equal(status, 'Good', reason);
}

/** Changes the speed until Tahu gets that as a live value, which it does once the sink has caught up. */
async function untilLive() {
  const since = tahu.events().length;
  let value = 1000 + since;
  const isLive = ({ event, path, historical }) => event === 'onDataMetric' && path === 'press/speed' && !historical;
  await waitFor('a live value', () => write(value++).then(() => tahu.events().slice(since).some(isLive)), 120_000);
}

test('Tahu takes the births, with units and quality, and then live data', async () => {
  const { type, properties } = await tahu.until({ event: 'onBirthMetric', path: 'press/speed' });
  assert.deepEqual([type, properties.engUnit, properties.readOnly], ['Int16', 'rpm', 'false']);
  await untilLive();
  await write(-5);
  await tahu.until({ event: 'onDataMetric', path: 'press/speed', value: '-5' });
});

test('an alarm event is node data', async () => {
  await write(77);
  const { value } = await tahu.until({ event: 'onDataMetric', path: 'Alarms/Event' });
  assert.equal(JSON.parse(value).alarm, 'press/speed/fast');
});

test('a lost device dies and is born again, and Tahu needs no rebirth for that', async () => {
  const since = tahu.events().length;
  plcLink.setMode('reset');
  await tahu.until({ event: 'onDeviceDeath', device: 'press' }, since);
  plcLink.setMode('pass');
  await tahu.until({ event: 'onBirthMetric', path: 'press/speed', value: '77' }, since);
  await untilLive();
  assert.equal(reader.host.messages.filter((message) => message === 'NBIRTH').length, 1);
});

test("Tahu's commands obey rights and limits, and are answered and audited", async () => {
  async function command(tag: string, byAlias: boolean) {
    const since = tahu.events().length;
    tahu.order({ topic: 'spBv1.0/plants/DCMD/riverside/press', path: `press/${tag}`, from: 'press/speed', byAlias });
    const { value } = await tahu.until({ event: 'onDataMetric', path: 'Commands/Result' }, since);
    return JSON.parse(value).results.map(({ path, status }) => `${path} ${status}`)[0];
  }
  assert.equal(await command('target', true), 'press/target Good');
  await tahu.until({ event: 'onDataMetric', path: 'press/target', value: '77' });
  assert.equal(await command('tuning', false), 'press/tuning BadUserAccessDenied');

  await write(101);
  const since = tahu.events().length;
  tahu.order({ topic: 'spBv1.0/plants/NCMD/riverside', path: 'Node Control/Rebirth' });
  await tahu.until({ event: 'onDeviceBirthComplete' }, since);
  assert.equal(await command('target', false), 'press/target BadOutOfRange');
  await waitFor('the audit records', async () => {
    const { entries } = await gateway.manage('QueryAudit', { user: 'sink:scada', action: 'Write' });
    return entries.length === 3;
  });
});

test('a new tag gives new births', async () => {
  await gateway.manage('ApplyPlant', { text: JSON.stringify(plantOf(plcLink.port, added)), wait: true });
  await tahu.until({ event: 'onBirthMetric', path: 'press/added' });
  await untilLive();
});

test('what changed while Tahu was dead comes as historical, after a birth with the present', async () => {
  assert.equal(tahu.log(), '');
  await tahu.stop('SIGKILL');
  await waitFor('the goodbye', () => reader.host.messages.includes('NDEATH'), 120_000);
  brokerLink.setMode('reset');
  for (const value of [201, 202, 203]) await write(value);
  tahu = await startTahu(broker, 'main');
  brokerLink.setMode('pass');
  await tahu.until({ event: 'onDataMetric', path: 'press/speed', value: '203' });
  const told = tahu
    .events()
    .filter(({ event, path, value }) => event !== 'onStale' && path === 'press/speed' && /^20\d$/.test(value));
  assert.deepEqual(
    told.map(({ value, historical }) => `${value}${historical ? ' historical' : ''}`),
    ['203', '201 historical', '202 historical', '203 historical'],
  );
});

test('Tahu reads every datatype, and its commands give the same values back', async (t) => {
  const samples: Record<TagType, [Scalar, string]> = {
    bool: [true, 'true'],
    int8: [-128, '-128'],
    uint8: [255, '255'],
    int16: [-32_768, '-32768'],
    uint16: [65_535, '65535'],
    int32: [-2_147_483_648, '-2147483648'],
    uint32: [4_294_967_295, '4294967295'],
    int64: [-(2n ** 63n), '-9223372036854775808'],
    uint64: [2n ** 64n - 1n, '18446744073709551615'],
    float32: [-1.5, '-1.5'],
    float64: [Number.NaN, 'NaN'],
    string: ['Öl 油', 'Öl 油'],
    bytes: [Buffer.from([0, 255]), '00ff'],
    datetime: [new Date('1969-07-20T20:17:40.500Z'), '1969-07-20T20:17:40.500Z'],
  };
  // Tahu reads an unsigned array's elements as signed, so these keep the top bit clear.
  const arrays: Partial<Record<TagType, [Scalar[], string]>> = {
    bool: [[true, false], '[true, false]'],
    uint8: [[1, 127], '[1, 127]'],
    uint16: [[1, 32_767], '[1, 32767]'],
    uint32: [[1, 2_147_483_647], '[1, 2147483647]'],
    uint64: [[1n, 2n ** 63n - 1n], '[1, 9223372036854775807]'],
    bytes: [[Buffer.from([0, 255]), Buffer.from([1])], '[AP8=, AQ==]'],
  };
  const cases = tagTypes.flatMap((type) => {
    const [value, shown] = samples[type];
    const [elements, listed] = arrays[type] ?? [[value, value], `[${shown}, ${shown}]`];
    return [
      { name: type, keys: { type }, value, shown },
      { name: `${type}s`, keys: { type, count: 2 }, value: elements, shown: listed },
    ];
  });
  const rig = sinkDevice('rig', Object.fromEntries(cases.map(({ name, keys }) => [name, keys])));
  const { session, present, end } = fakeSession(
    { url: broker.url, node: 'types' },
    { name: 'types', writes: ['WriteOperate'] },
  );
  t.after(end);
  const written = new Map<string, unknown>();
  session.write = async ({ writes: [{ path, value, refusal }] }) => {
    written.set(path, refusal ?? value);
    return [{ status: 0 }];
  };
  const scan = scanOf(rig, 10, Object.fromEntries(cases.map(({ name, value }) => [name, value])));
  for (const change of scan.changes) present.set(change.tag.path, change);
  const connection = await sparkplugDriver.connect(session);
  await connection.select([rig]);
  await connection.send([
    scan,
    scanOf(rig, 5, Object.fromEntries(cases.map(({ name }) => [name, 'BadSensorFailure']))),
  ]);
  await tahu.until({ path: `rig/${cases.at(-1).name}`, value: 'null' });
  for (const { name, shown } of cases) {
    const told = tahu.events().filter(({ path }) => path === `rig/${name}`);
    const values = told.map(({ value, properties }) => `${value} ${properties.Quality ?? 192}`);
    assert.deepEqual(values, [`${shown} 192`, `${shown} 192`, 'null 0'], name);
    tahu.order({ topic: 'spBv1.0/plants/DCMD/types/rig', path: `rig/${name}`, from: `rig/${name}`, byAlias: true });
  }
  await waitFor('the commands', () => written.size === cases.length, 120_000);
  assert.deepEqual(written, new Map(cases.map(({ name, value }) => [`rig/${name}`, value])));
});

test('while NATS is frozen, no value at the host stays Good and stale', async () => {
  const { pid } = descendantsOf(gateway.up.child.pid).find(({ command }) => /nats-server/.test(command));
  process.kill(pid, 'SIGSTOP');
  try {
    plc.set('press', 'speed', 555);
    const isRight = () => (reader.host.live.get('press/speed')?.value ?? 555) === 555;
    await waitFor('the new value, or none', isRight, 120_000);
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  await waitFor('the new value', () => reader.host.live.get('press/speed')?.value === 555, 120_000);
});

test('a gateway that stops says goodbye, and no message has broken a rule', async () => {
  await tahu.until({ path: 'press/speed', value: '555' });
  const since = tahu.events().length;
  await gateway.stop();
  await tahu.until({ event: 'onNodeDeath' }, since);
  assert.deepEqual(reader.host.faults, []);
  // With MQTT 5 the will follows the goodbye, as the specification has it.
  assert.equal(tahu.log().replace(/.* ignoring NDEATH\n/g, ''), '');
});
