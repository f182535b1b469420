// Two real sites behind links that are cut, one-way and slow, and a centre that is killed.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { after, test } from 'node:test';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { joinSite, startCentre, untilConnected } from '../support/centre.ts';
import { createNetwork } from '../support/network.ts';
import { connectUa } from '../support/opcua-client.ts';
import { descendantsOf } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

const until = (what, check) => waitFor(what, check, 120_000);
const word = (at, keys = {}) => ({ address: `holding:${at}`, type: 'uint16', access: 'Operate', ...keys });
const echo = {
  onChange: './heat',
  roles: ['WriteOperate'],
  timeout: '1m',
  code: 'await write("./echo", trigger.value);',
};

function plantOf(name, port) {
  const isFull = name === 'north';
  const heat = word(0, isFull ? { history: true, alarms: { high: { high: 100 } } } : {});
  const tags = { heat, echo: word(1), setpoint: word(2) };
  const oven = { host: '127.0.0.1', port, scan: '100ms', timeout: '30s', tags, ...(isFull && { scripts: { echo } }) };
  return { plant: name, opcua: { profiles: ['None'] }, groups: { line: { protocol: 'modbus', devices: { oven } } } };
}

const network = createNetwork();
const centre = await startCentre();
after(() => centre.stop());

async function startSite(name) {
  const { devices } = resolvePlant(plantOf(name, 1), protocols);
  const plc = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
  const written = { echo: [], setpoint: [] };
  plc.onWrite((_device, tag, value) => written[tag].push(value));
  const path = await network.open([name], portOf(centre.siteAddress));
  const options = { plant: plantOf(name, plc.port), allow: 'write', address: `127.0.0.1:${path.port}` };
  const site = await joinSite(centre, name, options);
  const routed = createManagementClient({ url: centre.url, apiKey: centre.apiKey, site: name });
  const write = (value) => routed.send('WriteTags', { writes: [{ path: 'oven/setpoint', value }] });
  const close = () => Promise.all([site.stop(), plc.close(), path.close()]);
  return { ...site, plc, written, routed, write, close };
}

const [north, south] = await Promise.all([startSite('north'), startSite('south')]);
after(() => Promise.all([north.close(), south.close()]));
const anna = { username: 'anna', password: 'a long enough password' };
await north.manage('CreateUser', { name: anna.username, password: anna.password, roles: ['Viewer', 'AlarmAck'] });
const local = createManagementClient({ url: north.url, ...anna });
const ua = await until('a login at the site', () => connectUa(north.opcuaUrl, anna));
const watched = await ua.subscribe('oven/heat');
await until('a Good value', () => watched.latest()?.status === 'Good');
const goodFrom = watched.readings.length - 1;
await until('the script to follow its tag', async () => {
  north.plc.set('oven', 'heat', watched.latest().value === 1 ? 2 : 1);
  return north.written.echo.length > 0;
});
const rowOf = async (name) => (await centre.manage('ListSites')).find(({ site }) => site === name);
const untilReached = ({ name, routed }) => until(`${name} to answer`, () => routed.send('ListHosts'));
let lastHeat = 200;

/** Values, alarms, history, scripts and logins, all by the site's own doors. */
async function checkNorthRunsOn() {
  for (const value of [++lastHeat, lastHeat - 150]) {
    const from = new Date(Date.now() - 60_000).toISOString();
    north.plc.set('oven', 'heat', value);
    await until('the value', () => watched.latest().value === value);
    await until('the script', () => north.written.echo.includes(value));
    await until('the alarm', async () => (await local.send('ListAlarms')).alarms[0].active === value > 100);
    await until('the history', async () => {
      const { samples } = await local.send('ReadHistory', { path: 'oven/heat', from, to: '2200-01-01T00:00:00Z' });
      return samples.some((sample) => sample.value === value);
    });
  }
  await (await connectUa(north.opcuaUrl, anna)).close();
  assert.deepEqual(new Set(watched.readings.slice(goodFrom).map(({ status }) => status)), new Set(['Good']));
}

test('over a cut or one-way link a command ends in 504, a silent site is offline, and no held write is made', async () => {
  await Promise.all([north, south].map(untilReached));
  const heal = [network.cutOff('north'), network.cutOff('south back')];
  const refusals = [north, south].map((site) => assert.rejects(site.write(7), { code: 'TIMEOUT', status: 504 }));
  await checkNorthRunsOn();
  await Promise.all(refusals);

  const row = await until(
    'north to be offline',
    async () => (await rowOf('north')).connected === false && rowOf('north'),
  );
  assert.deepEqual([row.health, row.stale, row.generation], ['Offline', true, 1]);
  assert.notEqual((await centre.manage('GetHealthSummary')).status, 'Healthy');
  await until('a refusal at once', () =>
    assert.rejects(north.routed.send('ListHosts'), { code: 'SITE_OFFLINE' }).then(() => true),
  );
  await assert.rejects(north.write(8), { code: 'SITE_OFFLINE' });
  await checkNorthRunsOn();

  for (const each of heal) each();
  for (const site of [north, south]) {
    await untilReached(site);
    assert.equal((await site.write(9))[0].status, 'Good');
    assert.deepEqual(site.written.setpoint, [9]);
  }
});

test('a write whose answer is held up is made once', async () => {
  const heal = network.cutOff('south out');
  const answer = south.write(10);
  await until('the write', () => south.written.setpoint.includes(10));
  heal();
  assert.equal((await answer)[0].status, 'Good');
  assert.deepEqual(south.written.setpoint, [9, 10]);
});

test('a link of 256 kbit/s and 300 ms each way carries commands, large answers and health', async () => {
  const mend = network.slowDown('north', { delayMs: 300, bytesPerSecond: 32_000 });
  const [commands, schema] = await Promise.all(
    ['ListCommands', 'GetPlantSchema'].map((name) => north.routed.send(name)),
  );
  assert.deepEqual([commands, schema], [await north.manage('ListCommands'), await north.manage('GetPlantSchema')]);
  north.plc.set('oven', 'heat', 180);
  await until('the alarm at the centre', async () => (await rowOf('north')).alarms.active === 1);
  await checkNorthRunsOn();
  mend();
});

test('a site runs on when all of the centre is killed, and is back when the centre is', async () => {
  const { child } = centre.up;
  const [ended, processes] = [once(child, 'exit'), descendantsOf(child.pid)];
  for (const { pid } of [child, ...processes]) killIfThere(pid);
  await ended;
  await checkNorthRunsOn();
  const again = await startCentre({ dataDir: centre.dataDir });
  await Promise.all(['north', 'south'].map((name) => untilConnected(again, name))).finally(() => again.stop());
  await checkNorthRunsOn();
  await ua.close();
});

/** A reaper may have got there first. */
function killIfThere(pid) {
  try {
    process.kill(pid, 'SIGKILL');
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}
