// The driver against Snap7's server, and Snap7's client against the simulator. python-snap7 gives the bytes their meaning.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { isGood, statusName } from '../../../libs/core/values/status.ts';
import { startS7Simulator } from '../../../services/driver-s7/simulator/index.ts';
import { mapValues, resolveDevices, startHost } from '../../conformance/rig.ts';
import { s7Subject } from '../../conformance/subjects/s7.ts';
import { startFaultProxy } from '../../support/fault-proxy.ts';
import { waitFor } from '../../support/wait.ts';
import { runPython, spawnPython } from '../support.ts';

const script = `${import.meta.dirname}/peer.py`;
const time = new Date('2026-03-01T06:07:08Z');

/** By address: python-snap7's name for the type, its place and size, a value, and that value as python-snap7 has it. */
const cases = {
  'DB1.DBB0': ['usint', ['DB', 1, 0, 1], 200],
  'DB1,SINT1': ['sint', ['DB', 1, 1, 1], -100],
  'DB1.DBW2': ['uint', ['DB', 1, 2, 2], 65534],
  'DB1,INT4': ['int', ['DB', 1, 4, 2], -32767],
  'DB1.DBD6': ['udint', ['DB', 1, 6, 4], 4294967294],
  'DB1,DINT10': ['dint', ['DB', 1, 10, 4], -16909060],
  'DB1,REAL14': ['real', ['DB', 1, 14, 4], -229.5],
  'DB1,LREAL18': ['lreal', ['DB', 1, 18, 8], Math.PI],
  'DB1,STRING26.10': ['string', ['DB', 1, 26, 12], 'BRACKET'],
  'DB1,CHAR38': ['char', ['DB', 1, 38, 1], 'Z'],
  'DB1.DBX39.5': ['bool', ['DB', 1, 39, 1, 5], true],
  'DB1,TIME40': ['time', ['DB', 1, 40, 4], 93_784_500, '1:2:3:4.500'],
  'DB1,DATE44': ['date', ['DB', 1, 44, 2], new Date('2026-03-01'), '2026-03-01'],
  '%MW10': ['uint', ['M', 0, 10, 2], 258],
  'E1.2': ['bool', ['I', 0, 1, 1, 2], true],
  'Q4.1': ['bool', ['Q', 0, 4, 1, 1], true],
};

/** python-snap7 decodes these and cannot encode them. */
const decodedOnly = {
  'DB1,LINT50': ['lint', ['DB', 1, 50, 8], -(2n ** 40n) - 1n, -(2 ** 40) - 1],
  'DB1,ULINT58': ['ulint', ['DB', 1, 58, 8], 2n ** 40n + 1n, 2 ** 40 + 1],
  'DB1,S5TIME66': ['s5time', ['DB', 1, 66, 2], 127_000, '0:02:07'],
  'DB1,TOD68': ['tod', ['DB', 1, 68, 4], 3_723_000, '1:02:03'],
  'DB1,DT72': ['date_time_object', ['DB', 1, 72, 8], new Date(time.getTime() + 123), '2026-03-01 06:07:08.123000'],
  'DB1,DTL80': ['dtl', ['DB', 1, 80, 12], time, '2026-03-01 06:07:08'],
  'DB1,WSTRING92.5': ['wstring', ['DB', 1, 92, 14], 'Ω温度'],
};

const all = { ...cases, ...decodedOnly };
const ours = (chosen) => mapValues(chosen, ([, , value]) => value);
const theirs = (chosen) => mapValues(chosen, ([, , value, theirValue = value]) => theirValue);
const tagsAt = (addresses) => Object.fromEntries(addresses.map((address) => [address, { address, access: 'Operate' }]));
const deviceAt = (port, addresses, keys = {}) =>
  resolveDevices(s7Subject, {
    plc: { ...s7Subject.device(port), scan: '100ms', timeout: '10s', ...keys, tags: tagsAt(addresses) },
  });

/** Snap7's client writes the values given, then reads all the cases. */
async function snap7Client(port, chosen, values = {}) {
  const requests = Object.entries(chosen).map(([address, [kind, [area, db, start, size, bit]]]) => {
    return { area, db, start, kind, size, bit, value: values[address] };
  });
  const { code, stdout, stderr } = await runPython([script, 'client', `${port}`, JSON.stringify(requests)]);
  assert.equal(code, 0, stderr);
  const held = JSON.parse(stdout);
  return Object.fromEntries(Object.keys(chosen).map((address, index) => [address, held[index]]));
}

/** A Snap7 server with zeroed memory, and the driver polling these addresses of it. */
async function startPolling(t, addresses, keys?) {
  const server = spawnPython([script, 'serve']);
  t.after(() => server.stop());
  const port = Number((await server.waitForOutput(/^port (\d+)$/m))[1]);
  const proxy = await startFaultProxy(port);
  t.after(() => proxy.close());
  const runner = (await startHost(t, s7Subject)).host.run(deviceAt(proxy.port, addresses, keys)[0]);
  await waitFor('the device', () => runner.status.state === 'Running');
  const read = async (tags) =>
    (await runner.read(tags, 0)).map(({ status, value }) => (isGood(status) ? value : statusName(status)));
  const write = async (values) => {
    const outcomes = await runner.write(Object.entries(values).map(([tag, value]) => ({ tag, value })));
    return outcomes.map(({ status }) => statusName(status));
  };
  return { port, proxy, read, write };
}

test('the driver reads what Snap7 wrote', async (t) => {
  const plc = await startPolling(t, Object.keys(cases));
  await snap7Client(plc.port, cases, theirs(cases));
  assert.deepEqual(await plc.read(Object.keys(cases)), Object.values(ours(cases)));
});

test('Snap7 reads what the driver wrote', async (t) => {
  const plc = await startPolling(t, Object.keys(all));
  assert.deepEqual(new Set(await plc.write(ours(all))), new Set(['Good']));
  assert.deepEqual(await snap7Client(plc.port, all), theirs(all));
  assert.deepEqual(await plc.read(Object.keys(all)), Object.values(ours(all)));
});

test("bit writes leave their neighbours in Snap7's memory", async (t) => {
  const plc = await startPolling(t, ['DB3,X0.2.17', 'DB3.DBX3.6']);
  const block = { block: ['hex', ['DB', 3, 0, 4]] };
  await snap7Client(plc.port, block, { block: 'ffffffff' });
  assert.deepEqual(await plc.write({ 'DB3,X0.2.17': Array(17).fill(false), 'DB3.DBX3.6': false }), ['Good', 'Good']);
  assert.deepEqual(await snap7Client(plc.port, block), { block: '0300f8bf' });
});

test("Snap7's refusals go to their own tags, among more than twenty items", async (t) => {
  const scattered = Array.from({ length: 45 }, (_, index) => `DB2.DBB${index * 101}`);
  const refused = ['DB1.DBW200', 'DB3.DBW4', 'DB9.DBW0'];
  const addresses = [refused[0], ...scattered, 'DB3.DBW2', ...refused.slice(1), 'MW0'];
  const plc = await startPolling(t, addresses);
  const values = Object.fromEntries(addresses.map((address, index) => [address, index + 1]));
  const orRefused = (good) => addresses.map((tag) => (refused.includes(tag) ? 'BadConfigurationError' : good(tag)));
  assert.deepEqual(
    await plc.write(values),
    orRefused(() => 'Good'),
  );
  assert.deepEqual(
    await plc.read(addresses),
    orRefused((tag) => values[tag]),
  );
});

for (const [pduSize, requests] of [
  [960, 43],
  [240, 182],
]) {
  test(`10,000 REALs take ${requests} requests with a PDU of ${pduSize}`, async (t) => {
    const addresses = Array.from({ length: 10_000 }, (_, index) => `DB2,REAL${index * 4}`);
    const plc = await startPolling(t, addresses, { pduSize, scan: 'demand' });
    const values = addresses.map((_, index) => index + 0.5);
    const hex = Buffer.from(Float32Array.from(values).buffer).swap32().toString('hex');
    await snap7Client(plc.port, { block: ['hex', ['DB', 2, 0, 40_000]] }, { block: hex });
    assert.deepEqual(await plc.read(addresses), values);
    const ofBlock = plc.proxy.seen.requests.filter((frame) => frame[17] === 4 && frame[27] === 0x84);
    assert.equal(ofBlock.length, requests);
  });
}

test("Snap7's client reads and writes the simulator", async (t) => {
  const simulator = await startS7Simulator({ host: '127.0.0.1', port: 0, devices: deviceAt(1, Object.keys(all)) });
  t.after(() => simulator.close());
  for (const [address, value] of Object.entries(ours(decodedOnly))) simulator.set('plc', address, value);
  assert.deepEqual(await snap7Client(simulator.port, all, theirs(cases)), theirs(all));
  assert.deepEqual(
    mapValues(all, (_case, address) => simulator.get('plc', address)),
    ours(all),
  );
});
