import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import {
  AttributeIds,
  ContentFilter,
  DataType,
  MethodIds,
  makeNodeId,
  ObjectTypeIds,
  ofType,
  TimestampsToReturn,
} from 'node-opcua';
import { Status } from '../../libs/core/values/status.ts';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { conditionFilter, readConditionEvent } from '../../libs/hosts/opcua/condition-events.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { watchAlarms } from '../support/alarm-client.ts';
import { startAlarmServer } from '../support/alarm-server.ts';
import { runCli } from '../support/cli.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { startGateway } from '../support/gateway.ts';
import { connectUa } from '../support/opcua-client.ts';
import { descendantsOf, freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

const folder = await mkdtemp(join(tmpdir(), 'tagbridge-alarms-'));
const dataDir = join(folder, 'data');
const password = 'a long enough password';
const word = (address) => ({ address: `holding:${address}`, type: 'uint16' });
const tank = {
  host: '127.0.0.1',
  scan: '100ms',
  timeout: '10s',
  tags: { level: word(0), valve: word(1), crowd: word(2) },
};
const crowd = Array.from({ length: 300 }, (_, n) => [`crowd/${n}`, { tag: 'crowd', equals: 1, severity: 10 }]);
const alarms = {
  level: { tag: 'level', high: 80, highHigh: 90, confirm: true, severity: 700 },
  stuck: { expression: 'tag("./valve") === 1 && tag("./level") > 50' },
  offline: { tag: 'level', badQuality: true },
  ...Object.fromEntries(crowd),
};
const plantOf = (device, groups = {}) => ({
  plant: 'alarms',
  opcua: { profiles: ['None'], anonymous: 'write' },
  groups: { line: { protocol: 'modbus', devices: { tank: { ...tank, area: 'hall/east', ...device } } }, ...groups },
});

const plc = await startModbusSimulator({
  host: '127.0.0.1',
  port: 0,
  devices: resolvePlant(plantOf({}), protocols).devices,
});
const proxy = await startFaultProxy(plc.port);
tank.port = proxy.port;
const set = (tag, value) => plc.set('tank', tag, value);

const upstream = await startAlarmServer();
const { heatTo, hot } = upstream;
const endpoint = `opc.tcp://127.0.0.1:${upstream.port}`;
const old = { old: { protocol: 'opcua', devices: { scada: { endpoint, passAlarms: true, timeout: '20s' } } } };

let gateway = await startGateway({ plant: plantOf({}), dataDir });
const clients = [];
after(async () => {
  await Promise.allSettled(clients.map((client) => client.close()));
  await Promise.all([gateway.stop(), proxy.close(), plc.close(), upstream.stop()]);
  await rm(folder, { recursive: true, force: true });
});

async function connect(options = {}) {
  clients.push(await connectUa(gateway.opcuaUrl, options));
  return clients.at(-1);
}

async function apply(plant) {
  const { rollout } = await gateway.manage('ApplyPlant', { text: JSON.stringify(plant), wait: true });
  assert.equal(rollout.state, 'Completed', JSON.stringify(rollout));
}

const processes = (pattern) => descendantsOf(gateway.up.child.pid).filter(({ command }) => pattern.test(command));
const listed = async (path, show = 'current') => (await gateway.manage('ListAlarms', { path, show })).alarms[0];
const manage = async (verb, alarm, more = {}) =>
  (await gateway.manage(`${verb}Alarms`, { alarms: [alarm], ...more }))[0].status;
const call = async ({ session }, objectId, method, ...inputArguments) =>
  (await session.call({ objectId, methodId: makeNodeId(MethodIds[method]), inputArguments })).statusCode.name;
const onEvent = (client, method, { conditionId, eventId }, text = '') =>
  call(
    client,
    conditionId,
    method,
    { dataType: DataType.ByteString, value: eventId },
    { dataType: DataType.LocalizedText, value: { text } },
  );
const acknowledge = (client, ...rest) => onEvent(client, 'AcknowledgeableConditionType_Acknowledge', ...rest);

await gateway.manage('CreateUser', { name: 'anna', password, roles: ['AlarmAck'] });
const [anna, anonymous] = [await connect({ username: 'anna', password }), await connect()];
const all = await watchAlarms(anna);

test('the service starts with the first generation that has alarms', async () => {
  assert.equal(processes(/serve alarms/).length, 0);
  set('level', 85);
  heatTo(150);
  await apply(plantOf({ alarms }, old));
  const { conditionId, sourceName, severity, message } = await all.until('level', { active: true, acked: false });
  assert.deepEqual(
    [String(conditionId), sourceName, severity, message],
    ['ns=2;s=/alarm/tank/level', 'tank/level', 700, 'tank/level is above its high limit of 80'],
  );
});

test('events and refreshes follow the hierarchy and the where clause', async () => {
  const names = async (...where) =>
    (await (await watchAlarms(anonymous, ...where)).refresh()).map(({ conditionName }) => conditionName);
  const chain = ['i=2253'];
  for (let depth = 0; depth < 4; depth++) {
    const { references } = await anna.session.browse({
      nodeId: chain.at(-1),
      referenceTypeId: 'HasNotifier',
      resultMask: 63,
    });
    chain.push(String(references.find(({ nodeId }) => nodeId.namespace === 2).nodeId));
  }
  assert.equal(chain.at(-1), 'ns=2;s=tank');
  assert.equal(
    (await anna.session.read({ nodeId: chain[2], attributeId: AttributeIds.EventNotifier })).value.value & 1,
    1,
  );
  set('valve', 1);
  await all.until('stuck', { active: true });
  for (const notifier of chain.slice(1)) assert.deepEqual(await names(notifier), ['level', 'stuck']);
  assert.deepEqual(await names('i=2253', new ContentFilter({ elements: [ofType('LimitAlarmType')] })), ['level']);
  await all.until('_upstream/1:Boiler/Hot', { active: true });
  assert.deepEqual(await names('ns=3;s=scada'), ['_upstream/1:Boiler/Hot']);
});

test('ConditionRefresh2 refreshes one item of a subscription, and only for its own session', async () => {
  const watch = await watchAlarms(anonymous, 'ns=3;s=scada');
  const { subscription } = watch;
  const other = await subscription.monitor(
    { nodeId: 'ns=2;s=tank', attributeId: AttributeIds.EventNotifier },
    { queueSize: 100, filter: conditionFilter() },
    TimestampsToReturn.Neither,
  );
  const seen = [];
  other.on('changed', (fields) => seen.push(readConditionEvent(fields)));
  const refresh = (client, itemId) =>
    call(
      client,
      makeNodeId(ObjectTypeIds.ConditionType),
      'ConditionType_ConditionRefresh2',
      ...[subscription.subscriptionId, itemId].map((value) => ({ dataType: DataType.UInt32, value })),
    );
  assert.equal(await refresh(anna, other.monitoredItemId), 'BadSubscriptionIdInvalid');
  assert.equal(await refresh(anonymous, 0), 'BadMonitoredItemIdInvalid');
  assert.equal(await refresh(anonymous, other.monitoredItemId), 'Good');
  await waitFor('the end of the refresh', () => seen.includes('RefreshEnd'));
  assert.deepEqual(
    seen.slice(seen.indexOf('RefreshStart'), seen.indexOf('RefreshEnd')).map((event) => event.conditionName ?? event),
    ['RefreshStart', 'level', 'stuck'],
  );
  assert.equal(watch.seen.includes('RefreshStart'), false);
});

test('acknowledging needs AlarmAck and the latest raising, and is audited', async () => {
  const high = await all.until('level', { active: true });
  set('level', 95);
  const highHigh = await all.until('level', { message: 'tank/level is above its high-high limit of 90' });
  assert.equal(await acknowledge(anonymous, highHigh), 'BadUserAccessDenied');
  assert.equal(await acknowledge(anna, high), 'BadEventIdUnknown');
  assert.equal(await acknowledge(anna, { ...high, conditionId: 'ns=2;s=/alarm/tank/none' }), 'BadNodeIdUnknown');
  assert.equal(await call(anna, high.conditionId, 'AcknowledgeableConditionType_Acknowledge'), 'BadArgumentsMissing');
  assert.equal(await acknowledge(anna, highHigh, 'on my way'), 'Good');
  const acked = await all.until('level', { acked: true, confirmed: false, user: 'anna', comment: 'on my way' });
  assert.equal(await onEvent(anna, 'ConditionType_AddComment', acked, 'drained'), 'Good');
  assert.equal(await onEvent(anna, 'AcknowledgeableConditionType_Confirm', acked), 'Good');
  await all.until('level', { confirmed: true, comment: 'drained' });
  const { entries } = await gateway.manage('QueryAudit', { entity: 'tank/level', action: 'AcknowledgeAlarm' });
  assert.deepEqual(
    entries.map(({ user, via, outcome }) => `${user} ${via} ${outcome}`),
    ['anna opcua Good', 'anna opcua BadEventIdUnknown', 'anonymous opcua BadUserAccessDenied'],
  );
  const viewer = createManagementClient({
    url: gateway.url,
    apiKey: (await gateway.manage('CreateApiKey', { name: 'v', roles: ['Admin'] })).secret,
  });
  await assert.rejects(viewer.send('AcknowledgeAlarms', { alarms: ['tank/stuck'] }), { code: 'UNAUTHORIZED' });
});

test('an alarm is shelved, disabled and enabled over OPC UA and the API alike', async () => {
  const { conditionId } = await all.until('stuck', { active: true });
  for (const [method, wanted, ...inputs] of [
    [
      'ShelvedStateMachineType_TimedShelve',
      { shelving: 'TimedShelved' },
      { dataType: DataType.Double, value: 600_000 },
    ],
    ['ShelvedStateMachineType_OneShotShelve', { shelving: 'OneShotShelved' }],
    ['ShelvedStateMachineType_Unshelve', { shelving: 'Unshelved' }],
    ['ConditionType_Disable', { enabled: false, retain: false }],
    ['ConditionType_Enable', { enabled: true, active: true }],
  ]) {
    assert.equal(await call(anna, conditionId, method, ...inputs), 'Good');
    await all.until('stuck', wanted);
  }
  for (const [verb, show] of [
    ['Shelve', 'shelved'],
    ['Disable', 'disabled'],
  ]) {
    assert.equal(await manage(verb, 'tank/stuck'), 'Good');
    assert.equal((await listed('tank', show)).alarm, 'tank/stuck');
  }
  assert.equal(await manage('Enable', 'tank/none'), 'BadNodeIdUnknown');
});

test('a lost device leaves its alarms active, with its status', async () => {
  proxy.setMode('reset');
  await all.until('offline', { active: true });
  await all.until('level', { active: true, quality: Status.BadCommunicationError });
  proxy.setMode('pass');
  await all.until('offline', { active: false, retain: true });
  await all.until('level', { active: true, acked: true, quality: Status.Good });
});

test('a flood passes a short queue whole, and is paged from the log', async () => {
  set('crowd', 1);
  const raised = () => all.seen.filter(({ conditionName }) => conditionName?.startsWith('crowd/'));
  await waitFor('the flood', () => raised().length === crowd.length);
  const names = [];
  await waitFor(
    'the log',
    async () => (await gateway.manage('QueryAlarms', { path: 'tank/crowd/299' })).entries.length,
  );
  for (let before: number | null | undefined; before !== null; ) {
    const { entries, next } = await gateway.manage('QueryAlarms', { path: 'tank/crowd', limit: 70, before });
    names.push(...entries.map(({ alarm }) => alarm));
    before = next;
  }
  assert.deepEqual(
    names.reverse(),
    crowd.map(([name]) => `tank/${name}`),
  );
  const { total, alarms: page } = await gateway.manage('ListAlarms', { area: 'hall', limit: 1 });
  assert.deepEqual([total, page[0].alarm], [302, 'tank/level']);
});

test("an upstream server's alarm is acknowledged there, and ends when it does", async () => {
  const name = '_upstream/1:Boiler/Hot';
  assert.equal(await acknowledge(anna, await all.until(name, { active: true, acked: false }), 'seen'), 'Good');
  assert.equal(hot.currentBranch().getAckedState(), true);
  await all.until(name, { active: true, acked: true, user: 'anna', comment: 'seen' });
  assert.equal(await manage('Enable', `scada/${name}`), 'BadConditionAlreadyEnabled');
  heatTo(20);
  await all.until(name, { active: false });
});

test('the command line lists and acknowledges, through the API and over OPC UA', async () => {
  const { stdout } = await gateway.cli(['alarms', '--min-severity', '100', '--path', 'tank']);
  assert.match(stdout, /^tank\/level +active +700 .*\ntank\/offline +cleared, unacknowledged +500/m);
  const acked = await gateway.cli(['alarms', 'ack', 'tank/offline', 'tank/level', '-m', 'cable']);
  assert.equal(acked.code, 1);
  assert.match(acked.stdout, /offline +Good\ntank\/level +BadConditionBranchAlreadyAcked/);
  const past = await gateway.cli(['alarms', 'history', '--path', 'tank/offline', '--limit', '1']);
  assert.match(past.stdout, /tank\/offline +Acknowledged .* cable/);
  const ua = (...args) => runCli(['ua', 'alarms', '-u', gateway.opcuaUrl, ...args]);
  assert.equal((await ua('-U', 'anna', '-P', password, '--ack', 'ns=2;s=/alarm/tank/crowd/7')).stdout, 'Good\n');
  const rows = JSON.parse((await ua('-n', 'ns=2;s=tank', '--json')).stdout);
  assert.deepEqual(
    [rows.length, rows.filter(({ acked }) => acked).map(({ name }) => name)],
    [301, ['level', 'crowd/7']],
  );
});

test('clients are told when nobody evaluates, and an evaluator that wakes goes on', async () => {
  const [{ pid }] = processes(/serve alarms/);
  const from = all.seen.length;
  const level = async () => (await all.refresh()).find(({ conditionName }) => conditionName === 'level');
  freeze(pid);
  try {
    await waitFor('the call for a refresh', () => all.seen.includes('Lost', from));
    assert.equal((await level()).quality, Status.UncertainLastUsableValue);
    await waitFor('the lease to lapse', async () => !(await gateway.manage('ListAlarms', { limit: 1 })).evaluating);
    assert.equal(await manage('Acknowledge', 'tank/crowd/1'), 'BadNotConnected');
  } finally {
    process.kill(pid, 'SIGCONT');
  }
  await waitFor('Good again', async () => (await level()).quality === Status.Good);
});

test('a generation that drops an alarm clears it, and leaves the others', async () => {
  const { 'crowd/0': _dropped, ...rest } = alarms;
  await apply(plantOf({ alarms: rest }));
  await all.until('crowd/0', { retain: false });
  assert.equal((await listed('tank/level')).acked, true);
});

test('acknowledgements survive kill -9 of everything', async () => {
  await waitFor(
    'an acknowledgement',
    async () => (await manage('Acknowledge', 'tank/crowd/9', { comment: 'last words' })) === 'Good',
  );
  const before = await listed('tank/crowd/9');
  for (const { pid } of processes(/./)) process.kill(pid, 'SIGKILL');
  await gateway.stop('SIGKILL');
  gateway = await startGateway({ dataDir });
  const watch = await watchAlarms(await connect());
  await watch.refresh();
  await watch.until('crowd/9', { active: true, acked: true, comment: 'last words' });
  assert.equal((await listed('tank/crowd/9')).raisedAt, before.raisedAt);
  assert.equal((await listed('tank', 'disabled')).alarm, 'tank/stuck');
});

test('a restored backup has the state and the past events, and its alarms go on', async () => {
  const [file, restored] = [join(folder, 'plant.backup'), join(folder, 'restored')];
  const before = await listed('tank/crowd/9');
  assert.equal((await gateway.cli(['backup', file])).code, 0);
  await Promise.allSettled(clients.splice(0).map((client) => client.close()));
  await gateway.stop();
  assert.equal((await runCli(['restore', file, '--data', restored])).code, 0);
  gateway = await startGateway({ dataDir: restored });
  assert.equal((await listed('tank', 'disabled')).alarm, 'tank/stuck');
  const watch = await watchAlarms(await connect());
  await watch.refresh();
  await watch.until('crowd/9', { active: true, acked: true, comment: 'last words' });
  assert.equal((await listed('tank/crowd/9')).raisedAt, before.raisedAt);
  set('crowd', 0);
  const past = await waitFor('the clearing', async () => {
    const { entries } = await gateway.manage('QueryAlarms', { path: 'tank/crowd/9' });
    return entries[0].transition === 'Cleared' && entries.map(({ transition }) => transition);
  });
  assert.deepEqual(
    past.filter((transition) => transition !== 'Changed'),
    ['Cleared', 'Acknowledged', 'Raised'],
  );
});

test('the service stops with the last alarm', async () => {
  await apply(plantOf({}));
  await waitFor('the service to stop', () => processes(/serve alarms/).length === 0);
  assert.equal((await gateway.manage('ListAlarms')).total, 0);
});
