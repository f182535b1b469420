// One centre and one real site, whose plant has an alarm, and a script whose message is refused.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { mkdtemp, rm } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { version } from '../../libs/platform/runtime/product.ts';
import { joinSite, startCentre } from '../support/centre.ts';
import { plantOf, startPlc } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

const folder = await mkdtemp(join(tmpdir(), 'tagbridge-health-'));
const dataDir = join(folder, 'centre');
const tags = { level: { address: 'holding:0', type: 'uint16' } };
const alarms = { high: { tag: 'level', high: 80 } };
const press = await startPlc('press', { tags, alarms, area: 'hall-a/line1', timeout: '20s' });
press.set('level', 10);
const mes = createServer((_, response) => response.writeHead(400).end()).listen(0, '127.0.0.1');
await once(mes, 'listening');
const plant = {
  ...plantOf({ press: press.keys }),
  systems: { mes: { url: `http://127.0.0.1:${mes.address().port}`, requests: { report: { path: '/reports' } } } },
  scripts: { finish: { code: 'await system("mes").queue("report", { body: {} });', timeout: '30s' } },
};

let centre = await startCentre({ dataDir });
const empty = await centre.manage('GetHealthSummary');
const site = await joinSite(centre, 'north', { plant });
after(async () => {
  await Promise.all([site.stop(), centre.stop()]);
  await press.close();
  mes.close();
  await rm(folder, { recursive: true, force: true });
});

async function run(...args: string[]) {
  const { code, stdout, stderr } = await centre.cli(args);
  assert.equal(code, 0, stderr);
  return args.includes('--json') ? JSON.parse(stdout) : stdout;
}

const until = (command, payload, check) =>
  waitFor(
    `${command}: ${check}`,
    async () => {
      const result = await centre.manage(command, payload);
      return check(result) && result;
    },
    90_000,
  );
const untilNorth = (check) => until('GetSiteHealth', { site: 'north' }, check);
const metrics = async () => (await fetch(`${centre.url}/metrics`)).text();

test('a centre needs no published plant, and a plant has no sites', async () => {
  assert.doesNotMatch(empty.problems.join(), /no plant/);
  assert.deepEqual([empty.sites, empty.siteCounts.total], [[], 0]);
  await assert.rejects(site.manage('ListSites'), /only a centre has sites/);
  await assert.rejects(site.manage('ListAlarms', { sites: ['north'] }), /only a centre has sites/);
  assert.equal('sites' in (await site.manage('GetHealthSummary')), false);
});

test("a site's report is its own judgement, and one of the same release lacks nothing", async () => {
  const row = await untilNorth(
    (row) => row.health === 'Healthy' && row.lacks && row.alarms && row.parkedMessages === 0,
  );
  const own = await site.manage('GetHealthSummary');
  assert.deepEqual([row.plant, row.generation, row.devices.total], [own.plant, own.generation, 1]);
  assert.deepEqual([row.version, row.allow, row.sinkBacklog, row.lacks, row.extras], [version, 'deploy', 0, [], []]);
  assert.match(await run('sites'), /^SITE +CONNECTED +HEALTH +GENERATION +DRIFT +VERSION +LAST SEEN AT\nnorth +true/);
  assert.match(await metrics(), /^tagbridge_site_connected{site="north"} 1$/m);
});

test("alarms and parked messages reach the centre's figures, and the company's list", async () => {
  press.set('level', 90);
  await site.manage('CallScript', { script: 'finish' });
  const row = await untilNorth(({ alarms, parkedMessages }) => alarms?.active === 1 && parkedMessages === 1);
  assert.equal(row.alarms.unacknowledged, 1);
  const { alarms } = await until('ListAlarms', { area: 'hall-a' }, ({ total, evaluating }) => total && evaluating);
  const [own] = (await site.manage('ListAlarms')).alarms;
  assert.deepEqual(alarms, [{ ...own, site: 'north', stale: false, partial: false }]);
  assert.equal((await centre.manage('ListAlarms', { area: 'hall-b' })).total, 0);
  await site.manage('AcknowledgeAlarms', { alarms: ['press/high'] });
  await until('ListAlarms', { show: 'unacknowledged' }, ({ total }) => total === 0);
});

test('devices are listed by site and area, with the areas that were declared', async () => {
  await centre.manage('CreateSite', { site: 'harbour', description: 'planned', areas: ['quay'] });
  const changed = await run('sites', 'update', 'harbour', '--area', 'stores', '--area', 'stores', '--json');
  assert.deepEqual([changed.description, changed.areas, changed.joined], ['planned', ['stores'], false]);
  await assert.rejects(centre.manage('UpdateSite', { site: 'harbour', areas: ['a//b'] }), /has an empty part/);
  await assert.rejects(centre.manage('ListDevices', { sites: ['south'] }), { code: 'NOT_FOUND' });
  const [record] = (await centre.manage('QueryAudit', { action: 'UpdateSite' })).entries;
  assert.equal(record.entity, 'site:harbour');

  const [own] = await site.manage('ListDevices');
  const rows = await until('ListDevices', { sites: ['north'], area: 'hall-a' }, ([row]) => row?.stale === false);
  assert.deepEqual(rows, [{ ...own, site: 'north', stale: false, partial: false }]);
  const areas = await until('ListAreas', {}, ([row]) => row.area === 'stores');
  assert.deepEqual(
    areas.map(({ site, area, devices }) => `${site} ${area}: ${devices}`),
    ['harbour stores: ', 'north hall-a: press', 'north hall-a/line1: press'],
  );
});

test('a key that is scoped to one site sees no other', async () => {
  const { secret } = await centre.manage('CreateApiKey', { name: 'quay', roles: ['Viewer'] });
  await centre.manage('AddScopeRule', { kind: 'key', name: 'quay', site: 'harbour' });
  const scoped = createManagementClient({ url: centre.url, apiKey: secret });
  await waitFor('the rule to hold', async () => (await scoped.send('ListSites')).length === 1);
  const { sites, problems, devices } = await scoped.send('GetHealthSummary');
  assert.doesNotMatch(JSON.stringify([sites, problems]), /north/);
  assert.deepEqual(
    [devices.total, await scoped.send('ListDevices'), (await scoped.send('ListAlarms')).total],
    [0, [], 0],
  );
  await assert.rejects(scoped.send('GetSite', { site: 'north' }), { code: 'UNAUTHORIZED' });
  await assert.rejects(scoped.send('ListAreas', { sites: ['north'] }), { code: 'UNAUTHORIZED' });
});

test("a site's problem is the company's, and the worst site comes first", async () => {
  await press.close();
  const { sites, status } = await until('GetHealthSummary', {}, ({ devices }) => devices.Faulted === 1);
  assert.deepEqual(
    [status, ...sites.map(({ site, health }) => `${site} ${health}`)],
    ['Degraded', 'harbour Offline', 'north Degraded'],
  );
  assert.match(await run('status'), /^Degraded: a centre with 2 sites, 1 Offline, 1 Degraded\n(.*\n)* {2}north: /);
  await centre.manage('DeleteSite', { site: 'harbour' });
  await waitFor('its series to go', async () => !(await metrics()).includes('site="harbour"'));
});

test('a site that stops is Offline, and its last report outlives a restart of the centre', async () => {
  await site.stop();
  const before = await untilNorth(({ connected }) => !connected);
  await until('QueryEvents', { kind: 'site' }, ({ entries }) =>
    entries.some(({ message }) => /is offline/.test(message)),
  );
  await centre.stop();
  centre = await startCentre({ dataDir });
  const row = await centre.manage('GetSiteHealth', { site: 'north' });
  assert.deepEqual([row.health, row.stale, row.reportedAt, row.generation], ['Offline', true, before.reportedAt, 1]);
  assert.match(await run('sites', 'show', 'north'), /^north: Offline\n.*\nOLD report of /);
  assert.equal((await centre.manage('ListDevices'))[0].stale, true);
  const { code, stdout, stderr } = await centre.cli(['alarms']);
  assert.match(stdout, /^north +true +press\/high/m);
  assert.deepEqual([code, /the present alarms of north are not known/.test(stderr)], [1, true]);
});
