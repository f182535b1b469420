// Several units on one connection, as behind a gateway or on a serial line.
import assert from 'node:assert/strict';
import { it } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { isGood, Status } from '../../libs/core/values/status.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { delayAndMerge, startFaultProxy } from '../support/fault-proxy.ts';
import { waitFor } from '../support/wait.ts';
import { resolveDevices, startHost } from './rig.ts';
import { modbusRtuOverTcp, modbusTcp } from './subjects/modbus.ts';

const word = { address: 'holding:0', type: 'uint16' };

/** `units` holds the one tag of each, from unit 1 on. */
async function startLine(t, subject, units, keys, simulated = {}) {
  const devicesAt = (port) => {
    const device = (tag, at) => ({ ...subject.device(port), unitId: at + 1, scan: '50ms', ...keys, tags: { tag } });
    return resolveDevices(subject, Object.fromEntries(units.map((tag, at) => [`unit${at + 1}`, device(tag, at)])));
  };
  const { host } = await startHost(t, subject);
  const simulator = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices: devicesAt(1), ...simulated });
  const proxy = await startFaultProxy(simulator.port);
  t.after(() => Promise.all([proxy.close(), simulator.close()]));
  const runners = devicesAt(proxy.port).map((device) => host.run(device));
  await waitFor('every unit', () => runners.every((runner) => isGood(runner.sample(0).status)));
  const everBad = new Set();
  for (const runner of runners) {
    runner.onChange(() => isGood(runner.sample(0).status) || everBad.add(runner.device.name));
  }
  const requestsTo = (unitId) => proxy.seen.requests.filter((bytes) => bytes[subject === modbusTcp ? 6 : 0] === unitId);
  return { host, devicesAt, simulator, proxy, runners, everBad, requestsTo };
}

const deaths = [
  ['silent behind a TCP gateway', modbusTcp, false],
  ['reported dead by a TCP gateway', modbusTcp, true],
  ['silent on an RTU line', modbusRtuOverTcp, false],
];
for (const [how, subject, gateway] of deaths) {
  it(`one unit of four is ${how}: it backs off, and the others go on over the same connection`, async (t) => {
    const deadUnits = new Set();
    const line = await startLine(t, subject, Array(4).fill(word), { timeout: '1s' }, { deadUnits, gateway });
    const [, dead] = line.runners;
    deadUnits.add(2);
    line.proxy.seen.requests.length = 0;
    await waitFor('a second try of the dead unit', () => line.requestsTo(2).length >= 2);
    assert.equal(dead.sample(0).status, Status.BadCommunicationError);
    for (const unitId of [1, 3, 4]) assert.ok(line.requestsTo(unitId).length >= 10, `unit ${unitId} was held up`);

    line.simulator.set('unit2', 'tag', 7);
    deadUnits.clear();
    await waitFor('its return', () => dead.sample(0).value === 7);
    assert.deepEqual([[...line.everBad], line.proxy.seen.connections.length], [['unit2'], 1]);
  });
}

it('a read of many messages that outlasts the timeout turns no unit Bad', async (t) => {
  const line = await startLine(t, modbusTcp, [word, { ...word, count: 20 }], { timeout: '1s', maxRegisters: 1 });
  line.proxy.everyReply(delayAndMerge(100));
  line.proxy.seen.requests.length = 0;
  await waitFor('two passes over the array', () => line.requestsTo(2).length > 40);
  assert.deepEqual([...line.everBad], []);
});

it("a stall of the pod across a dead unit's timeout turns no other unit Bad", async (t) => {
  const deadUnits = new Set();
  const line = await startLine(t, modbusTcp, [word, word], { timeout: '1s' }, { deadUnits });
  deadUnits.add(2);
  line.proxy.seen.requests.length = 0;
  await waitFor('the unanswered request', () => line.requestsTo(2).length > 0);
  await sleep(600);
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1200);
  await waitFor('the fault', () => line.runners[1].faulted);
  const asked = line.requestsTo(1).length;
  await waitFor('the other unit', () => line.requestsTo(1).length > asked);
  assert.deepEqual([...line.everBad], ['unit2']);
});

it('new settings of a line take effect, though its units take them up one by one', async (t) => {
  const line = await startLine(t, modbusTcp, [word, word], { timeout: '1s' });
  for (const [at, device] of line.devicesAt(line.proxy.port).entries()) {
    await line.runners[at].stop();
    line.host.run({ ...device, settings: { ...device.settings, transport: 'rtu-over-tcp' } });
  }
  await waitFor('a request in RTU framing', () => line.proxy.seen.requests.some(({ length }) => length === 8));
});
