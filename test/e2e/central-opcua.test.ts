// A centre's OPC UA endpoint, with two real sites whose devices have the same name.
import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, it } from 'node:test';
import { AttributeIds, constructEventFilter, makeBrowsePath, NodeId, NodeIdType } from 'node-opcua';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startOpcUaSimulator } from '../../services/driver-opcua/simulator/index.ts';
import { contiguousTags, resolveDevices } from '../conformance/rig.ts';
import { opcuaSubject } from '../conformance/subjects/opcua.ts';
import { type Centre, joinSite, type Site, startCentre } from '../support/centre.ts';
import { spawnCli } from '../support/cli.ts';
import { type FaultProxy, startFaultProxy } from '../support/fault-proxy.ts';
import { createNetwork } from '../support/network.ts';
import { connectUa, toReading } from '../support/opcua-client.ts';
import { waitFor } from '../support/wait.ts';

const tags = {
  level: { address: 'holding:0', type: 'uint16', access: 'Operate', units: 'mm', range: [0, 900] },
  'totals/parts': { address: 'holding:4', type: 'uint64', access: 'Operate', history: true },
  zones: { address: 'holding:8', type: 'float32', count: 2, access: 'Operate' },
  rare: { address: 'holding:400', type: 'uint16', scan: 'demand' },
};
const plantOf = (name, port, more = {}) => {
  const plc = { host: '127.0.0.1', port, area: 'hall', scan: '100ms', timeout: '20s', tags: { ...tags, ...more } };
  const opcua = { profiles: ['None'], anonymous: 'read' };
  return { version: 1, plant: name, opcua, groups: { line: { protocol: 'modbus', devices: { plc } } } };
};
const password = 'a long password';
const network = createNetwork();
const plcs = {};
const written = [];
let dataDir: string;
let centre: Centre;
let north: Site;
let south: Site;
let proxy: FaultProxy;
let path: { port: number; close(): void };
let ua: Awaited<ReturnType<typeof connectUa>>;
let uris: string[];

const startPlc = () =>
  startModbusSimulator({ host: '127.0.0.1', port: 0, devices: resolvePlant(plantOf('x', 1), protocols).devices });
const readUris = async () => (await ua.read(new NodeId(NodeIdType.NUMERIC, 2255, 0))).value;
const node = (site, id) => new NodeId(NodeIdType.STRING, id, uris.indexOf(`urn:tagbridge:${site}/line`));
const shows = (watch, status, value) =>
  waitFor(`${status} ${value}`, () => watch.latest()?.status === status && watch.latest().value === value, 120_000);
const names = async (client, nodeId) => {
  const { references } = await client.session.browse({ nodeId, referenceTypeId: 'Organizes', resultMask: 63 });
  return references.map(({ browseName }) => browseName.name).sort();
};
const audited = async (gateway, entity) =>
  (await gateway.manage('QueryAudit', { action: 'Write' })).entries
    .filter((record) => record.entity === entity)
    .map(({ user, via, outcome }) => `${user} ${via} ${outcome}`);

before(async () => {
  dataDir = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  [plcs.north, plcs.south, centre] = await Promise.all([startPlc(), startPlc(), startCentre({ dataDir })]);
  plcs.north.onWrite((_device, name, value) => written.push(`${name} ${value}`));
  plcs.north.set('plc', 'level', 1);
  plcs.south.set('plc', 'level', 2);
  proxy = await startFaultProxy(portOf(centre.siteAddress));
  path = await network.open(['north'], proxy.port);
  const text = JSON.stringify({ plant: 'centre', groups: {}, opcua: { profiles: ['None'], anonymous: 'write' } });
  [north, south] = await Promise.all([
    joinSite(centre, 'north', {
      plant: plantOf('north', plcs.north.port),
      allow: 'write',
      address: `127.0.0.1:${path.port}`,
    }),
    joinSite(centre, 'south', { plant: plantOf('south', plcs.south.port) }),
    centre.manage('ApplyPlant', { text, wait: true }),
  ]);
  ua = await connectUa(centre.opcuaUrl);
  await waitFor('both sites', async () => {
    uris = await readUris();
    const readings = await Promise.all(['north', 'south'].map((site) => ua.read(node(site, 'plc/level'))));
    return readings.every(({ status }) => status === 'Good');
  });
});

after(async () => {
  await ua?.close().catch(() => {});
  await Promise.all([north, south, centre].map((gateway) => gateway?.stop()));
  path?.close();
  await Promise.all([proxy, ...Object.values(plcs)].map((server) => server?.close()));
  await rm(dataDir, { recursive: true, force: true, maxRetries: 10 });
});

it('shows each site as its own facade does, to the command line too', async () => {
  const flags = ['--json', '--timeout', '120s'];
  const run = async (...args) => {
    const { code, stdout, stderr } = await centre.cli(['ua', ...args, ...flags]);
    assert.equal(code, 0, stderr);
    return stdout;
  };
  const level = ['-u', centre.opcuaUrl, '-n', 'nsu=urn:tagbridge:south/line;s=plc/level'];
  const zones = ['-u', centre.opcuaUrl, '-n', 'nsu=urn:tagbridge:north/line;s=plc/zones'];
  const subscriber = spawnCli(['ua', 'subscribe', ...level, ...flags]);
  const [here, there, read, [subscribed]] = await Promise.all([
    run('browse', '-u', centre.opcuaUrl, '-d', '9', '-n', 'nsu=urn:tagbridge:north;s=/'),
    run('browse', '-u', north.opcuaUrl, '-d', '8', '-n', 'nsu=urn:tagbridge:line;s=/'),
    run('read', ...level),
    subscriber.waitForOutput(/^.*"Good".*$/m, 180_000).finally(() => subscriber.stop()),
    run('write', ...zones, '[1.5,2]'),
  ]);
  const rows = (json, above) => JSON.parse(json).map((row) => [above + row.path, row.class, row.node.split(';')[1]]);
  assert.deepEqual(rows(here, '').slice(1), rows(there, 'line/'));
  assert.match(read, /"value": ?2\b/);
  assert.match(subscribed, /"value": ?2\b/);
  assert.deepEqual(plcs.north.get('plc', 'zones'), [1.5, 2]);
  const [site, own] = [uris.indexOf('urn:tagbridge:south'), node('south', '').namespace];
  const steps = `/${site}:south${['line', 'hall', 'plc', 'totals', 'parts'].map((name) => `/${own}:${name}`).join('')}`;
  const { targets } = await ua.session.translateBrowsePath(makeBrowsePath('i=85', steps));
  assert.equal(targets[0].targetId.value, 'plc/totals/parts');
  assert.equal((await ua.read(node('north', 'plc/nothing'))).status, 'BadNodeIdUnknown');
});

it('keeps 64-bit integers, source times and history exact, and polls a demand tag while anyone subscribes', async () => {
  const atSite = await connectUa(north.opcuaUrl);
  const [direct, parts] = [
    await atSite.subscribe('plc/totals/parts'),
    await ua.subscribe(node('north', 'plc/totals/parts')),
  ];
  assert.equal(await ua.write(node('north', 'plc/totals/parts'), 2n ** 64n - 3n, 'uint64'), 'Good');
  await Promise.all([direct, parts].map((watch) => shows(watch, 'Good', 2n ** 64n - 3n)));
  assert.deepEqual(parts.latest().time, direct.latest().time);
  const recorded = async (client, nodeId) => {
    const { historyData } = await client.session.readHistoryValue(
      await client.nodeId(nodeId),
      new Date(1),
      new Date(2 ** 42),
      { returnBounds: false },
    );
    return historyData.dataValues.map(toReading).map(({ value, status, time }) => ({ value, status, time }));
  };
  await waitFor(
    'the history',
    async () => (await recorded(atSite, 'plc/totals/parts')).at(-1).value === 2n ** 64n - 3n,
  );
  assert.deepEqual(await recorded(ua, node('north', 'plc/totals/parts')), await recorded(atSite, 'plc/totals/parts'));
  await atSite.close();

  const [first, second] = [
    await ua.subscribe(node('north', 'plc/rare')),
    await ua.subscribe(node('north', 'plc/rare')),
  ];
  plcs.north.set('plc', 'rare', 5);
  await shows(first, 'Good', 5);
  await first.close();
  plcs.north.set('plc', 'rare', 6);
  await shows(second, 'Good', 6);
  await Promise.all([second.close(), parts.close()]);
});

it('writes only where the user and the site allow it, and audits at both ends', async () => {
  await centre.manage('CreateUser', { name: 'operator', password, roles: ['WriteOperate'], sites: ['north'] });
  const user = await waitFor('the login', () => connectUa(centre.opcuaUrl, { username: 'operator', password }));
  written.length = 0;
  const statuses = await Promise.all(
    [11, 12, 13].map((value) => user.write(node('north', 'plc/level'), value, 'uint16')),
  );
  assert.deepEqual(statuses, ['Good', 'Good', 'Good']);
  assert.deepEqual(written, ['level 11', 'level 12', 'level 13']);
  await waitFor('the records', async () => {
    assert.deepEqual(await audited(centre, 'site:north/plc/level'), Array(3).fill('operator opcua Good'));
    assert.deepEqual(await audited(north, 'plc/level'), Array(3).fill('operator centre Good'));
    return true;
  });

  const levelAt = async (site) =>
    (await ua.read(node(site, 'plc/level'), { attributeId: AttributeIds.UserAccessLevel })).value;
  assert.deepEqual([await levelAt('north'), await levelAt('south')], [3, 1]);
  assert.equal(await ua.write(node('south', 'plc/level'), 7, 'uint16'), 'BadUserAccessDenied');
  await south.manage('SetCentreRights', { allow: 'write' });
  await waitFor('the access level', async () => (await levelAt('south')) === 3);

  assert.equal(await user.write(node('south', 'plc/level'), 7, 'uint16'), 'BadUserAccessDenied');
  assert.equal((await user.read(node('south', 'plc/level'))).status, 'BadUserAccessDenied');
  const history = await user.session.readHistoryValue(node('south', 'plc/totals/parts'), new Date(1), new Date());
  assert.equal(history.statusCode.name, 'BadUserAccessDenied');
  await shows(await user.subscribe(node('south', 'plc/nothing')), 'BadUserAccessDenied', null);
  assert.equal(plcs.south.get('plc', 'level'), 2);
  assert.deepEqual(
    (await names(user, 'i=85')).filter((name) => /th$/.test(name)),
    ['north'],
  );

  const level = await user.subscribe(node('north', 'plc/level'));
  await shows(level, 'Good', 13);
  await centre.manage('AddScopeRule', { kind: 'user', name: 'operator', site: 'south' });
  await centre.manage('DeleteScopeRule', { kind: 'user', name: 'operator', site: 'north' });
  await shows(level, 'BadUserAccessDenied', null);
  await user.close();
});

it("follows a site's generation that changes a tag's type", async () => {
  const level = await ua.subscribe(node('south', 'plc/level'));
  const subscription = level.subscription;
  const filter = constructEventFilter(['Message']);
  const events = await subscription.monitor(
    { nodeId: 'i=2253', attributeId: AttributeIds.EventNotifier },
    { filter, queueSize: 9 },
    2,
  );
  const messages = [];
  events.on('changed', ([{ value }]) => messages.push(value.text));
  await shows(level, 'Good', 2);
  const more = { level: { ...tags.level, scale: 0.25 }, added: { address: 'holding:1', type: 'uint16' } };
  await south.manage('ApplyPlant', { text: JSON.stringify(plantOf('south', plcs.south.port, more)), wait: true });
  await shows(level, 'Good', 0.5);
  const good = level.readings.filter(({ status }) => status === 'Good');
  assert.deepEqual(
    [...new Set(good.map(({ value, dataValue }) => `${value} ${dataValue.value.dataType}`))],
    ['2 5', '0.5 11'],
  );
  await waitFor('the model change', () => messages.includes('south: Generation 2 is live'));
  assert.ok((await names(ua, node('south', 'plc'))).includes('added'));
  await level.close();
});

it('follows the tags that a driver discovers, and calls no method', async (t) => {
  const devices = resolveDevices(opcuaSubject, { line: { host: 'x', tags: contiguousTags(opcuaSubject, 2) } });
  const upstream = await startOpcUaSimulator({ host: '127.0.0.1', port: 0, devices });
  t.after(() => upstream.close());
  upstream.setPresent('line', 't1', false);
  upstream.server.engine.addressSpace.getOwnNamespace().addMethod(upstream.nodes.folder('line'), { browseName: 'Go' });
  const mirror = { root: 'ns=1;s=/line', access: 'Operate' };
  const cell = { ...opcuaSubject.device(upstream.port), timeout: '20s', modelChangeDebounce: '200ms', mirror };
  const plant = plantOf('south', plcs.south.port);
  plant.groups.mirrors = { protocol: 'opcua', namespace: 'line', devices: { cell } };
  await south.manage('ApplyPlant', { text: JSON.stringify(plant), wait: true });
  const isGood = (tag) => waitFor(tag, async () => (await ua.read(node('south', tag))).status === 'Good', 120_000);
  await isGood('cell/t0');
  upstream.setPresent('line', 't1', true);
  upstream.server.engine.addressSpace.rootFolder.objects.server.raiseEvent('GeneralModelChangeEventType', {});
  await isGood('cell/t1');
  const { statusCode } = await ua.session.call({ objectId: node('south', 'cell'), methodId: node('south', 'cell/Go') });
  assert.equal(statusCode.name, 'BadNotExecutable');
});

it('takes values out of Good on a link that is one-way, slow or closed, and sends no write late', async (t) => {
  const level = await ua.subscribe(node('north', 'plc/level'));
  const other = await ua.subscribe(node('south', 'plc/zones'));
  const atSite = await connectUa(north.opcuaUrl);
  const direct = await atSite.subscribe('plc/level');
  const faults = {
    'one-way to the centre': () => network.cutOff('north back'),
    slow: () => network.slowDown('north out', { delayMs: 3500 }),
    closed() {
      proxy.setMode('reset');
      return () => proxy.setMode('pass');
    },
  };
  let value = 13;
  written.length = 0;
  for (const [name, begin] of Object.entries(faults)) {
    await shows(level, 'Good', value);
    const [heal, began] = [begin(), performance.now()];
    const write = name === 'slow' ? undefined : ua.write(node('north', 'plc/level'), 999, 'uint16');
    await shows(level, 'UncertainLastUsableValue', value);
    t.diagnostic(`${name}: not Good after ${Math.round(level.latest().receivedAt - began)} ms`);
    plcs.north.set('plc', 'level', ++value);
    assert.notEqual((await ua.read(node('north', 'plc/level'), { maxAge: 60_000 })).status, 'Good');
    if (write) assert.match(await write, /^Bad(Timeout|NotConnected)$/);
    // The old value is rightly Good until the site has scanned the new one, and its control plane has heard from NATS since.
    await shows(direct, 'Good', value);
    await north.manage('GetHealthSummary');
    const seen = level.readings.length;
    heal();
    await shows(level, 'Good', value);
    assert.ok(level.readings.slice(seen).every((reading) => reading.status !== 'Good' || reading.value === value));
  }
  assert.deepEqual(written, []);
  await waitFor('the other site to be Good', () => other.latest().status === 'Good');
  await Promise.all([level.close(), other.close(), atSite.close()]);
});

it('keeps indexes and an offline site across a restart, and brings its items alive', async () => {
  proxy.setMode('reset');
  await waitFor('the loss', async () => (await ua.read(node('north', 'plc/level'))).status === 'BadNoCommunication');
  assert.ok((await names(ua, node('north', 'plc'))).includes('level'));
  assert.equal(await ua.write(node('north', 'plc/level'), 999, 'uint16'), 'BadNotConnected');
  await ua.close();
  await centre.stop();
  centre = await startCentre({ dataDir });
  ua = await connectUa(centre.opcuaUrl);
  assert.deepEqual(await readUris(), uris);
  assert.deepEqual(await names(ua, node('north', '/area/hall')), ['plc']);
  const [level, typo] = [
    await ua.subscribe(node('north', 'plc/level')),
    await ua.subscribe(node('north', 'plc/levle')),
  ];
  await Promise.all([level, typo].map((watch) => shows(watch, 'BadNoCommunication', null)));
  plcs.north.set('plc', 'level', 77);
  proxy.setMode('pass');
  await Promise.all([shows(level, 'Good', 77), shows(typo, 'BadNodeIdUnknown', null)]);
  assert.ok(level.readings.every(({ status }) => status !== 'BadNodeIdUnknown'));
  assert.deepEqual(written, []);

  await centre.manage('DeleteSite', { site: 'north' });
  await shows(level, 'BadNodeIdUnknown', null);
  await waitFor('the folder to go', async () => !(await names(ua, 'i=85')).includes('north'));
  await north.manage('LeaveCentre');
  await north.manage('JoinCentre', { token: (await centre.manage('CreateSite', { site: 'north' })).token });
  await shows(level, 'Good', 77);
  assert.deepEqual(await readUris(), uris);
});
