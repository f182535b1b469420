import assert from 'node:assert/strict';
import { mkdir, mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { version } from '../../libs/platform/runtime/product.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { joinSite, startCentre, untilConnected } from '../support/centre.ts';
import { runCli } from '../support/cli.ts';
import { startWebServer } from '../support/outside.ts';
import { waitFor } from '../support/wait.ts';

const web = await startWebServer();
const word = (at, keys = {}) => ({ address: `holding:${at}`, type: 'uint16', ...keys });

function plantOf(port, area = 'hall-a') {
  const tags = {
    speed: word(0, { access: 'Operate' }),
    valve: word(1, { access: 'SecuredWrite' }),
    heat: word(2, { alarms: { hot: { high: 90 }, cold: { low: 5 } } }),
  };
  const press = { host: '127.0.0.1', port, area, scan: '100ms', timeout: '20s', tags };
  return {
    plant: 'north',
    groups: { line: { protocol: 'modbus', devices: { press } } },
    systems: { mes: { url: web.url, timeout: '1m', requests: { report: { path: '/lots' } } } },
    scripts: { report: { timeout: '1m', code: 'return system("mes").queue("report", { body: parameters });' } },
  };
}

const { devices } = resolvePlant(plantOf(1), protocols);
const plc = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
plc.set('press', 'heat', 95);
const writes = [];
plc.onWrite((_device, tag, value) => writes.push(`${tag} ${value}`));
const centre = await startCentre();
after(() => Promise.all([centre.stop(), plc.close(), web.stop()]));
const north = await joinSite(centre, 'north', { plant: plantOf(plc.port), proxied: true });
after(() => north.stop());
await centre.manage('CreateSite', { site: 'south' });

const until = (what, check) => waitFor(what, check, 120_000);
const admin = { apiKey: centre.apiKey };
const client = (credentials, site?) => createManagementClient({ url: centre.url, ...credentials, site });
const atNorth = client(admin, 'north');
const allow = (right) => north.manage('SetCentreRights', { allow: right });
const write = (value, path = 'press/speed') => ({ writes: [{ path, value }] });
const applied = (area) => ({ text: JSON.stringify(plantOf(plc.port, area)), wait: true });
const denied = (message) => ({ status: 403, message });

async function cli(...args) {
  const { code, stdout, stderr } = await centre.cli([...args, '--json']);
  assert.equal(code, 0, stderr);
  return JSON.parse(stdout);
}

async function post(gateway, body, headers = {}) {
  const options = { method: 'POST', headers: { 'x-api-key': gateway.apiKey, ...headers }, body: JSON.stringify(body) };
  const response = await fetch(`${gateway.url}/management`, options);
  return { status: response.status, body: await response.json() };
}

async function known(credentials) {
  await until('the credentials to be known', () => client(credentials).send('WhoAmI'));
  return credentials;
}

const key = async (name, roles, sites?) =>
  known({ apiKey: (await centre.manage('CreateApiKey', { name, roles, sites })).secret });

/** The newest record that fits, once there is one. */
const audited = (gateway, query, outcome?) =>
  until(`a record of ${JSON.stringify(query)}`, async () =>
    (await gateway.manage('QueryAudit', query)).entries.find((entry) => entry.outcome === (outcome ?? entry.outcome)),
  );

/** Resolves once the stream has begun. `ended` gives what it failed with. */
async function follow(stream) {
  const items = stream[Symbol.asyncIterator]();
  const { value: first } = await items.next();
  const drain = async () => {
    while (!(await items.next()).done);
  };
  return { first, ended: drain().catch((error) => error) };
}

const password = 'a long password';
await centre.manage('CreateUser', { name: 'anna', password, roles: ['WriteOperate', 'AlarmAck', 'Admin'] });
const anna = client(await known({ username: 'anna', password }), 'north');
const isGood = async () => (await atNorth.send('ReadTags', { paths: ['press/heat'] }))[0].status === 'Good';
await until('the press', isGood);

test('a site is named beside the command, in the payload, in a URL or by --site', async () => {
  const paths = ['press/heat'];
  assert.equal((await centre.manage('ReadTags', { site: 'north', paths }))[0].value, 95);
  const response = await fetch(`${centre.url}/tags/press/heat?site=north`, { headers: { 'x-api-key': centre.apiKey } });
  assert.equal((await response.json()).value, 95);
  const hosts = await centre.cli(['hosts', '--json'], { env: { TAGBRIDGE_SITE: 'north' } });
  assert.equal(JSON.parse(hosts.stdout)[0].device, 'press');
  assert.equal((await audited(north, { action: 'ListHosts', user: 'admin' })).via, 'centre');
  assert.equal((await audited(centre, { action: 'ListHosts', user: 'admin' })).entity, 'site:north');
});

test("a site chosen for a shell narrows a deployment, and keeps leave from another plant's folder", async () => {
  const env = { TAGBRIDGE_SITE: 'north' };
  const [started, left, link] = await Promise.all([
    centre.cli(['deployments', 'start', '--dry-run', '--json'], { env }),
    north.cli(['leave'], { env: { TAGBRIDGE_SITE: 'south' } }),
    cli('console', '--site', 'north'),
  ]);
  assert.deepEqual(
    JSON.parse(started.stdout).sites.map(({ site }) => site),
    ['north'],
  );
  assert.match(left.stderr, /this is a plant/);
  assert.ok(link.url.startsWith(`${centre.url}/?site=north#/login?link=`), link.url);
});

test('a request that cannot go where it is sent runs nowhere, and says why', async () => {
  for (const [gateway, body, code, message] of [
    [north, { command: 'WriteTags', site: 'north', payload: write(1) }, 'BAD_REQUEST', /this is a plant/],
    [north, { command: 'WriteTags', payload: { ...write(1), site: 'north' } }, 'BAD_REQUEST', /this is a plant/],
    [north, { command: 'WriteTags', site: '', payload: write(1) }, 'BAD_REQUEST', /name of one site/],
    [centre, { command: 'WriteTags', payload: write(1) }, 'BAD_REQUEST', /give --site/],
    [centre, { command: 'ExportTags' }, 'BAD_REQUEST', /give --site/],
    [centre, { command: 'ListHosts', site: 'west' }, 'NOT_FOUND', /no site named "west"/],
    [centre, { command: 'ListHosts', site: 'south' }, 'SITE_OFFLINE', /south/],
    [centre, { command: 'ListSites', site: 'south' }, 'BAD_REQUEST', /leave out --site/],
    [centre, { command: 'Teleport', site: 'north' }, 'UNKNOWN_COMMAND', new RegExp(`north runs Tagbridge ${version}`)],
    [centre, { command: 'ReadTags', site: 'north', payload: { paths: 1 } }, 'BAD_REQUEST', /paths/],
  ]) {
    const answer = await post(gateway, body);
    assert.equal(answer.body.code, code, JSON.stringify(body));
    assert.match(answer.body.error, message);
  }
  await assert.rejects(atNorth.send('ApplyPlant', { text: 'plant: [' }), ({ problems }) => problems.length > 0);
  assert.deepEqual(writes, []);
});

test("a site's events, parked messages and snapshot are read from the centre", async () => {
  const query = { keyword: 'generation', from: '2000-01-01T00:00:00Z', limit: 1 };
  const first = await cli(
    'manage',
    'QueryEvents',
    ...Object.entries(query).map((pair) => pair.join('=')),
    '--site',
    'north',
  );
  assert.deepEqual(first, await north.manage('QueryEvents', query));
  const second = await atNorth.send('QueryEvents', { ...query, before: first.next });
  assert.ok(second.entries[0].sequence < first.entries[0].sequence);
  assert.deepEqual((await atNorth.send('QueryEvents', { to: query.from })).entries, []);

  await until('the alarm', async () => (await atNorth.send('ListAlarms')).total === 1);
  const { tags, alarms } = await cli('manage', 'GetDeviceSnapshot', 'device=press', 'site=north');
  assert.equal(tags.find(({ path }) => path === 'press/heat').value, 95);
  assert.deepEqual(
    alarms.map(({ alarm, active, acked }) => [alarm, active, acked]),
    [
      ['press/heat/cold', false, true],
      ['press/heat/hot', true, false],
    ],
  );

  web.answer = () => ({ status: 422, body: 'null' });
  for (const parameters of [1, 2]) await north.manage('CallScript', { script: 'report', parameters });
  await until('both to be parked', async () => (await atNorth.send('ListParkedMessages')).total === 2);
  const [one, two] = await cli('outbox', 'parked', '--site', 'north');
  web.answer = () => ({ status: 200, body: 'null' });
  assert.deepEqual(await atNorth.send('DiscardParkedMessages', { ids: [one.id] }), { count: 1 });
  assert.deepEqual(await cli('outbox', 'retry', two.id, '--site', 'north'), { count: 1 });
  await until('the retry', () => web.requests.length === 3);
});

test('a site decides what its centre may do, and the centre cannot change that', async () => {
  for (const [command, payload] of [
    ['WriteTags', write(1)],
    ['CallScript', { script: 'report' }],
    ['AcknowledgeAlarms', { alarms: ['press/heat/hot'] }],
    ['CreateApiKey', { name: 'way-in', roles: ['Admin'] }],
  ])
    await assert.rejects(atNorth.send(command, payload), denied(/needs the right "write"/));
  assert.equal((await audited(north, { action: 'WriteTags' }, 'UNAUTHORIZED')).via, 'centre');
  await audited(centre, { entity: 'site:north/press/speed' }, 'UNAUTHORIZED');
  const [verdict] = (await anna.send('WhoAmI', { path: 'press/speed' })).may;
  assert.match(verdict.reason, /north gives its centre "deploy"/);

  const trace = await follow(atNorth.stream('TraceDevice', { device: 'press', durationMs: 300_000 }));
  await allow('watch');
  assert.match((await trace.ended).message, /needs the right "deploy"/);
  await assert.rejects(atNorth.send('ApplyPlant', applied('hall-b')), denied(/needs the right "deploy"/));
  await assert.rejects(follow(atNorth.stream('Backup')), denied(/needs the right "write"/));
  assert.ok(await isGood());

  await allow('write');
  await until('the right', async () => (await atNorth.send('WhoAmI')).centreRight === 'write');
  for (const [command, payload] of [
    ['SetCentreRights', { allow: 'write' }],
    ['LeaveCentre', {}],
    ['Restore', { file: '' }],
  ])
    await assert.rejects(atNorth.send(command, payload), denied(/cannot be sent to a site/));
  await anna.send('ListUsers');
  await assert.rejects(anna.send('GetDevice', { device: 'lathe' }));
  for (const gateway of [north, centre]) {
    await audited(gateway, { user: 'anna', action: 'ListUsers' }, 'OK');
    await audited(gateway, { user: 'anna', action: 'GetDevice' }, 'NOT_FOUND');
  }
  await assert.rejects(anna.send('DisableApiKey', { name: 'admin' }), /last local administrator/);
  assert.deepEqual(writes, []);
});

test('a write happens once, and both ends audit its user', async () => {
  const rows = await anna.send('WriteTags', { writes: [...write(7).writes, ...write(1, 'press/valve').writes] });
  assert.equal(rows[0].status, 'Good');
  assert.match(rows[1].reason, /needs a signed channel/);
  const there = await audited(north, { user: 'anna', entity: 'press/speed' });
  assert.deepEqual([there.via, there.action, there.outcome, there.detail.new], ['centre', 'Write', 'Good', 7]);
  const here = await audited(centre, { user: 'anna', entity: 'site:north/press/speed' });
  assert.deepEqual([here.action, here.outcome, here.detail.new, here.detail.site], ['Write', 'Good', 7, 'north']);
  await audited(centre, { user: 'anna', entity: 'site:north/press/valve' }, 'BadUserAccessDenied');

  await anna.send('AcknowledgeAlarms', { alarms: ['press/heat/hot'] });
  for (const gateway of [north, centre]) await audited(gateway, { user: 'anna', action: 'AcknowledgeAlarm' }, 'Good');

  const send = () =>
    post(centre, { command: 'WriteTags', site: 'north', payload: write(8) }, { 'idempotency-key': 'k' });
  assert.deepEqual([(await send()).status, (await send()).status], [200, 504]);
  assert.deepEqual(writes.splice(0), ['speed 7', 'speed 8']);
});

test("the centre's users and keys are not the site's of the same name", async () => {
  await north.manage('CreateUser', { name: 'anna', password, roles: ['Deployment'] });
  await assert.rejects(
    anna.send('ChangePassword', { oldPassword: password, password: 'another one' }),
    denied(/own login/),
  );
  await assert.rejects(atNorth.send('CreateLoginLink'), denied(/own login/));
  assert.deepEqual((await anna.send('WhoAmI')).roles, ['WriteOperate', 'AlarmAck', 'Admin']);
});

test('a scoped key has its roles at its sites, and changes nothing else', async () => {
  const ben = await key('ben', ['Design', 'Deployment', 'Admin'], ['north']);
  const { roles, sites } = await client(ben).send('WhoAmI');
  assert.deepEqual([roles, sites], [[], [{ site: 'north', roles: ['Design', 'Deployment', 'Admin'] }]]);
  const { generation } = await client(ben, 'north').send('ApplyPlant', applied('hall-b'));
  await audited(centre, { user: 'ben', entity: `site:north/generation:${generation}` }, 'OK');

  for (const site of ['south', 'west'])
    await assert.rejects(client(ben, site).send('ListHosts'), denied(`ben has no role Viewer at the site ${site}`));
  const changes = (await centre.manage('ListCommands')).filter(({ role }) => role === 'Admin' || role === 'Design');
  for (const { command } of [...changes, { command: 'ApplyPlant' }, { command: 'PublishDraft' }]) {
    if (command === 'UpdateSite') continue;
    await assert.rejects(client(ben).send(command), denied(/for all sites, which ben has only at north/), command);
  }
  const shared = { file: 'shared.yaml', text: 'templates: { pump: { tags: {} } }' };
  for (const [command, payload] of [
    ['DeployArtifacts', { sites: ['south'] }],
    ['UpdateSite', { site: 'south', description: 'mine' }],
    ['OverwriteDrift', { site: 'south' }],
    ['DeploySites', { shared, sites: { north: { file: 'north.yaml', text: applied().text } } }],
  ])
    await assert.rejects(client(ben).send(command, payload), { status: 403 }, command);

  assert.deepEqual(
    (await client(ben).send('ListSites')).map(({ site }) => site),
    ['north'],
  );
  const { entries } = await client(ben).send('QueryAudit', { limit: 1000 });
  assert.ok(entries.some(({ user }) => user === 'anna'));
  assert.doesNotMatch(JSON.stringify(entries), /south|"Login"/);
  const events = (await client(ben).send('QueryEvents')).entries;
  assert.deepEqual([...new Set(events.map(({ subject }) => subject))], ['site:north']);
});

test('losing a rule ends a stream, and no deletion widens rights', async () => {
  const carl = await key('carl', ['Deployment']);
  assert.deepEqual((await cli('scopes', 'add', 'key', 'carl', 'north')).sites, ['north']);
  await centre.manage('AddScopeRule', { kind: 'key', name: 'carl', site: 'south' });
  const trace = await follow(client(carl, 'north').stream('TraceDevice', { device: 'press', durationMs: 300_000 }));
  await centre.manage('DeleteScopeRule', { kind: 'key', name: 'carl', site: 'north' });
  assert.equal((await trace.ended).message, 'carl has no role Deployment at the site north');

  await centre.manage('SetRoleMapping', { name: 'Fitters', roles: ['Viewer'], sites: ['south'] });
  assert.deepEqual((await centre.manage('SetRoleMapping', { name: 'fitters', roles: ['Design'] })).sites, ['south']);
  await centre.manage('DeleteSite', { site: 'south' });
  await centre.manage('CreateSite', { site: 'south' });
  assert.deepEqual(await cli('scopes', 'list'), [
    { kind: 'group', name: 'fitters', site: null },
    { kind: 'key', name: 'ben', site: 'north' },
    { kind: 'key', name: 'carl', site: null },
  ]);
  await until(
    'the key to have no site',
    async () =>
      (
        await client(carl)
          .send('ListSites')
          .catch((error) => error)
      ).status === 403,
  );
  await centre.manage('DeleteScopeRule', { kind: 'key', name: 'carl', everywhere: true });
  await until('the key to see both', async () => (await client(carl).send('ListSites')).length === 2);

  await assert.rejects(centre.manage('AddScopeRule', { kind: 'key', name: 'carl', site: 'west' }), {
    code: 'NOT_FOUND',
  });
  await centre.manage('AddScopeRule', { kind: 'user', name: 'ANNA', site: 'north' });
  assert.equal((await centre.manage('ExplainUser', { name: 'anna' })).sites[0].site, 'north');
  await assert.rejects(
    centre.manage('AddScopeRule', { kind: 'key', name: 'admin', site: 'north' }),
    /last local admin/,
  );
  await assert.rejects(north.manage('ListScopeRules'), /this is a plant/);
});

test('a silent link ends a watch, and a write that it swallowed is never sent again', async () => {
  await until('the press', isGood);
  const watch = await follow(atNorth.stream('WatchTags', { paths: ['press/heat'] }));
  assert.equal(watch.first.value, 95);
  north.proxy.everyReply(() => {});
  const lost = atNorth.send('WriteTags', write(9)).catch((error) => error);
  north.proxy.setMode('silent');
  assert.match((await watch.ended).message, /the link to .*north/);
  north.proxy.setMode('reset');
  assert.equal((await lost).status, 504);
  const record = await audited(centre, { entity: 'site:north/press/speed' }, 'TIMEOUT');
  assert.equal(record.detail.reason, 'the outcome is unknown');
  await assert.rejects(atNorth.send('WriteTags', write(10)), { code: 'SITE_OFFLINE' });

  north.proxy.everyReply((reply, wire) => wire.send(reply));
  north.proxy.setMode('pass');
  await untilConnected(centre, 'north');
  await until('the press', isGood);
  await atNorth.send('WriteTags', write(11));
  assert.deepEqual(writes, ['speed 11']);
});

test('--site never falls back on the data folder of a stopped gateway', async (t) => {
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  t.after(() => rm(folder, { recursive: true }));
  await mkdir(join(folder, 'nats'));
  const file = join(folder, 'north.backup');
  const run = (command) => runCli([command, file, '--data', folder, '--site', 'north']);
  assert.match((await run('backup')).stderr, /no gateway has run/);
  assert.match((await run('restore')).stderr, /not restored through its centre/);
});
