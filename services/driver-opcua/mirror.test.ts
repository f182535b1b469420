import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { CallMethodRequest, DataType, StatusCodes } from 'node-opcua';
import { statusName } from '../../libs/core/values/status.ts';
import { encodeStructure } from '../../libs/hosts/opcua/structures.ts';
import { contiguousTags, resolveDevices, startHost } from '../../test/conformance/rig.ts';
import { opcuaSubject as subject } from '../../test/conformance/subjects/opcua.ts';
import { faults, startFaultProxy } from '../../test/support/fault-proxy.ts';
import { waitFor } from '../../test/support/wait.ts';
import { startOpcUaSimulator } from './simulator/index.ts';

const root = 'ns=1;s=/line';

async function start(t, keys, { tags = contiguousTags(subject, 2), server = {}, build = (_parts) => {} } = {}) {
  const devices = resolveDevices(subject, { line: { host: 'x', tags } });
  const simulator = await startOpcUaSimulator({ host: '127.0.0.1', port: 0, devices, server });
  const proxy = await startFaultProxy(simulator.port);
  const { host, logs } = await startHost(t, subject);
  t.after(() => Promise.all([proxy.close(), simulator.close()]));
  const space = simulator.server.engine.addressSpace;
  build({ namespace: space.getOwnNamespace(), folder: simulator.nodes.folder('line') });
  const settings = { ...subject.device(proxy.port), scan: '50ms', timeout: '10s', mirror: root, ...keys };
  const runner = host.run(resolveDevices(subject, { plc: settings })[0]);
  await runner.firstAttempt;
  const names = () => runner.tags.map(({ name }) => name);
  return {
    simulator,
    proxy,
    runner,
    logs,
    names,
    sample: (name) => runner.sample(runner.indexOf(name)),
    lists: (...expected) => waitFor(expected.join(), () => names().join() === expected.join()),
    announce: () => space.rootFolder.objects.server.raiseEvent('GeneralModelChangeEventType', {}),
  };
}

it('makes tags of a subtree, within small limits and few continuation points', async (t) => {
  const server = {
    serverCapabilities: {
      maxBrowseContinuationPoints: 1,
      operationLimits: { maxNodesPerRead: 500, maxNodesPerBrowse: 150 },
    },
  };
  const { runner, names, logs } = await start(
    t,
    { scan: 'demand', mirror: { root, folder: 'up', access: 'Tune' } },
    {
      server,
      build({ namespace, folder }) {
        const add = (browseName, dataType, more = {}) =>
          namespace.addVariable({ browseName, dataType, componentOf: folder, ...more });
        const engineeringUnits = { displayName: { text: 'bar' } };
        const pressure = namespace.addAnalogDataItem({
          browseName: 'Pressure',
          dataType: 'Double',
          componentOf: folder,
          engineeringUnits,
          engineeringUnitsRange: { low: 0, high: 9 },
          description: 'Outlet',
        });
        add('Limit', 'Duration', { componentOf: pressure, accessLevel: 'CurrentRead', userAccessLevel: 'CurrentRead' });
        add('State', 'ServerState');
        add('km/h', 'Number', { valueRank: 1, value: { dataType: DataType.Float, arrayType: 1, value: [1, 2, 3] } });
        add('Structure', 'Range');
        for (const browseName of ['A', 'B']) {
          const big = namespace.addObject({ browseName, organizedBy: folder });
          big.addReference({ referenceType: 'Organizes', nodeId: folder });
          for (let at = 0; at < 1001; at++) add(`v${at}`, 'Byte', { componentOf: undefined, organizedBy: big });
        }
      },
    },
  );
  assert.equal(names().filter((name) => /^up\/[AB]\/v\d+$/.test(name)).length, 2002);
  const rows = runner.tags.filter(({ name }) => !/^up\/[AB]\//.test(name));
  assert.deepEqual(
    rows.map(({ name, type, count, access }) => [name, type, count, access]),
    [
      ['up/Pressure', 'float64', undefined, 'Tune'],
      ['up/Pressure.Limit', 'float64', undefined, 'ViewOnly'],
      ['up/State', 'int32', undefined, 'Tune'],
      ['up/km_h', 'float32', 3, 'Tune'],
      ['up/t0', 'uint16', undefined, 'Tune'],
      ['up/t1', 'uint16', undefined, 'Tune'],
    ],
  );
  assert.deepEqual([rows[0].units, rows[0].range, rows[0].description], ['bar', [0, 9], 'Outlet']);
  assert.equal(rows[4].address, 'nsu=urn:conformance;s=Run0');
  assert.match(logs.join(), /leaves out 1 nodes.*Structure/);
});

it('imports once after a burst of model changes, and a tag that stays is Good throughout', async (t) => {
  const { simulator, runner, lists, sample, announce } = await start(t, { modelChangeDebounce: '1500ms' });
  await lists('t0', 't1');
  const statuses = new Set();
  runner.onChange(() => statuses.add(statusName(sample('t0').status)));
  let imports = 0;
  simulator.server.on('request', ({ nodesToBrowse }) => {
    if (String(nodesToBrowse?.[0].nodeId) === root) imports++;
  });
  simulator.setPresent('line', 't1', false);
  for (let count = 0; count < 5; count++) {
    announce();
    // Events in several publishing cycles.
    await sleep(120);
  }
  await lists('t0');
  simulator.set('line', 't0', 5);
  await waitFor('the change', () => sample('t0').value === 5);
  assert.deepEqual([imports, [...statuses]], [1, ['Good']]);
});

it('keeps its tags through a reconnect at which a node is not there yet and another has its NodeId', async (t) => {
  const { simulator, proxy, runner, names, sample } = await start(t, {
    watchModelChanges: false,
    modelChangeDebounce: '100ms',
  });
  proxy.setMode('reset');
  await waitFor('the loss', () => runner.faulted);
  simulator.setPresent('line', 't1', false);
  const namespace = simulator.server.engine.addressSpace.getNamespace('urn:conformance');
  const value = { dataType: DataType.UInt16, value: 666 };
  const stranger = namespace.addVariable({ nodeId: 's=Run1', browseName: 'Other', dataType: 'UInt16', value });
  proxy.setMode('pass');
  await waitFor('the refusal', () => statusName(sample('t1').status) === 'BadConfigurationError');
  assert.deepEqual(names(), ['t0', 't1']);
  namespace.deleteNode(stranger);
  simulator.set('line', 't1', 9);
  simulator.setPresent('line', 't1', true);
  await waitFor('the value', () => sample('t1').value === 9);
});

it('waits for a root that is not there yet', async (t) => {
  const { simulator, logs, lists } = await start(t, { mirror: 'ns=1;s=/late', modelChangeDebounce: '100ms' });
  assert.match(logs.join(), /no node ns=1;s=\/late/);
  const namespace = simulator.server.engine.addressSpace.getOwnNamespace();
  namespace.addVariable({ browseName: 'New', dataType: 'Byte', componentOf: simulator.nodes.folder('late') });
  await lists('New');
});

it('calls a method in order with the writes, and once when its reply is lost', async (t) => {
  const arrived = [];
  let onCall = () => {};
  const { simulator, proxy, runner, sample } = await start(
    t,
    { timeout: '2s', mirror: { root, access: 'Operate' } },
    {
      build({ namespace, folder }) {
        namespace.addMethod(folder, { browseName: 'Jog' }).bindMethod(async (_inputs, _context) => {
          arrived.push('Jog');
          onCall();
          return { statusCode: StatusCodes.Good };
        });
      },
    },
  );
  simulator.onWrite((_device, _tag, value) => arrived.push(value));
  const jog = {
    tag: 'Jog',
    value: null,
    call: encodeStructure(new CallMethodRequest({})),
  };
  const send = async (...items) => (await runner.write(items)).map(({ status }) => statusName(status));
  await waitFor('the method', () => sample('Jog').value === true);
  assert.deepEqual(await send({ tag: 't0', value: 1 }, jog, { tag: 't0', value: 2 }), ['Good', 'Good', 'Good']);
  assert.deepEqual(await send({ tag: 'Jog', value: true }, { ...jog, tag: 't0' }), [
    'BadNotWritable',
    'BadNotSupported',
  ]);

  onCall = () => void proxy.nextReply(faults.stall);
  assert.deepEqual(await send(jog, jog), ['BadTimeout', 'BadNotConnected']);
  await waitFor('the reconnect', () => sample('t0').value === 2);
  assert.deepEqual(arrived, [1, 'Jog', 2, 'Jog']);
});
