// `tagbridge central` and its data folder: starts, backups, restores and repairs, with one real site.
import assert from 'node:assert/strict';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { listen, portOf } from '../../libs/platform/runtime/address.ts';
import { siteDashboard, siteRules } from '../interop/monitoring/files.ts';
import { type Centre, joinSite, startCentre, untilConnected } from '../support/centre.ts';
import { runCli } from '../support/cli.ts';
import { startControlPlane } from '../support/control-plane.ts';
import { type Gateway, startGateway } from '../support/gateway.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';

const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-central-'));
const path = (name: string): string => join(scratch, name);
const freePorts = ['--opcua-port=0', '--http-port=0'];
let centre: Centre;
let site: Gateway;

async function succeeds(running: ReturnType<typeof runCli>): Promise<string> {
  const { code, stdout, stderr } = await running;
  assert.equal(code, 0, stderr);
  return stdout;
}

async function fails(running: ReturnType<typeof runCli>, message: RegExp): Promise<void> {
  const { code, stderr } = await running;
  assert.notEqual(code, 0);
  assert.match(stderr, message);
}

/** The site needs no driver: its plant's name tells the versions apart. */
async function deploy(name: string, more = {}): Promise<void> {
  const shared = { text: `version: 1\ntemplates: { ${name}: { tags: { speed: { address: "holding:0" } } } }\n` };
  const sites = { north: { text: `version: 1\nplant: ${name}\ngroups: {}\n` } };
  const { status } = await centre.manage('DeploySites', { shared, sites, wait: true, ...more });
  assert.equal(status.state, 'Completed', status.error);
}

const plantAtSite = async (): Promise<string> => (await site.manage('GetHealthSummary')).plant;

before(async () => {
  centre = await startCentre({ dataDir: path('first') });
  site = await joinSite(centre, 'north', {
    allow: 'write',
    dataDir: path('site'),
    plant: { plant: 'own', groups: {} },
  });
});

after(async () => {
  await Promise.all([centre?.stop(), site?.stop()]);
  rmSync(scratch, { recursive: true, force: true });
});

test('a centre runs no driver, and says that its tokens are for this machine alone', async () => {
  const services = (await centre.manage('ListFleet')).map(({ service }) => service);
  assert.deepEqual(services.sort(), ['control-plane', 'facade']);
  assert.match(centre.up.output.stdout, /Tokens will hold 127\.0\.0\.1:\d+, which only a site on this machine/);
});

test('the centre has a series for each selector of the alerts and the dashboard', async () => {
  const panels = siteDashboard.panels.flatMap(({ targets }) => targets);
  const selectors = [...siteRules, ...panels].flatMap(({ expr }) => [...expr.matchAll(/(\w+){([^}]*)}/g)]);
  assert.ok(selectors.length > 15);
  const lines = (await (await fetch(`${centre.url}/metrics`)).text()).split('\n');
  for (const [selector, name, labels] of selectors) {
    const wanted = [`${name}{`, 'site="north"', ...(labels.match(/(health|state)="\w+"/g) ?? [])];
    assert.ok(
      lines.some((line) => wanted.every((part) => line.includes(part))),
      selector,
    );
  }
});

test('a bad address and a clash of ports are refused before a folder is made', async () => {
  const central = (...args: string[]) => runCli(['central', `--data=${path('never')}`, ...args]);
  await fails(central('--site-address=centre.example'), /Use a host and a port/);
  await fails(central('--site-port=8080'), /--site-port must differ/);
  assert.equal(existsSync(path('never')), false);
});

test('a centre that is restored to an older state has its site back, and redeploys nothing', async () => {
  await deploy('one');
  const { key } = await centre.manage('CreateApiKey', { name: 'viewer', roles: ['Viewer'] });
  assert.match(await succeeds(centre.cli(['backup', path('centre.backup')])), /holds the private key/);
  await deploy('two');
  const { siteAddress } = centre;
  await centre.stop();

  await succeeds(runCli(['restore', path('centre.backup'), `--data=${path('second')}`]));
  centre = await startCentre({ dataDir: path('second') });
  assert.equal(centre.siteAddress, siteAddress);
  await waitFor('drift', async () => (await untilConnected(centre, 'north')).drift);
  assert.equal(await plantAtSite(), 'two');
  assert.equal((await centre.manage('ListDeployments')).length, 1);
  assert.match((await centre.manage('ExportGeneration')).text, /one:/);
  await succeeds(centre.cli(['sites', 'list'], { env: { TAGBRIDGE_API_KEY: key } }));

  // It has the number of the deployment that the centre has forgotten.
  await assert.rejects(deploy('three'), /drift/);
  await deploy('three', { overwrite: true });
  assert.equal(await plantAtSite(), 'three');
});

test("a site's backup keeps its membership", async () => {
  await site.stop();
  await succeeds(runCli(['backup', path('site.backup'), `--data=${path('site')}`]));
  await waitFor('it to be offline', async () => !(await centre.manage('ListSites'))[0].connected, 120_000);
  await succeeds(runCli(['restore', path('site.backup'), `--data=${path('new-site')}`]));
  site = await startGateway({ dataDir: path('new-site') });
  assert.partialDeepStrictEqual(await untilConnected(centre, 'north'), {
    plant: 'three',
    drift: false,
    allow: 'write',
  });
});

test('a folder keeps its role and its site port', async (t) => {
  await centre.stop();
  const data = `--data=${path('second')}`;
  rmSync(path('second/up.json'));
  await fails(runCli(['up', data, ...freePorts]), /is a centre's: run it with "tagbridge central"/);
  await fails(runCli(['central', `--data=${path('site')}`, ...freePorts]), /is a plant's: run it with "tagbridge up"/);
  await fails(runCli(['central', '--demo', data, ...freePorts]), /is a real centre's/);
  await fails(runCli(['restore', path('site.backup'), data]), /the backup is a plant's, and this is a centre/);
  await fails(site.cli(['restore', path('centre.backup')]), /the backup is a centre's, and this is a plant/);

  const squatter = createServer();
  t.after(() => squatter.close());
  await listen(squatter, '127.0.0.1', portOf(centre.siteAddress));
  await fails(
    runCli(['central', data, '--site-port=0', ...freePorts]),
    /already in use: this centre's sites dial port/,
  );
});

test('the last good copy brings back the sites, the CA and the deployments', async () => {
  rmSync(path('second/nats'), { recursive: true });
  centre = await startCentre({ dataDir: path('second') });
  assert.match(centre.up.output.stderr, /"joining" was put back from the last good copy.*check that what was revoked/);
  await untilConnected(centre, 'north');
  assert.partialDeepStrictEqual(await centre.manage('GetSiteDrift', { site: 'north' }), { drift: false });
  await deploy('four');
  assert.equal(await plantAtSite(), 'four');
});

test('a running centre that waits for a restore takes the CA of the backup', async (t) => {
  await centre.stop();
  await succeeds(runCli(['backup', path('stopped.backup'), `--data=${path('second')}`]));
  const nats = await startNats();
  const flags = ['--role=central', `--site-port=${portOf(centre.siteAddress)}`];
  const plane = await startControlPlane(nats.url, 'centre', { flags });
  t.after(() => plane.stop().finally(nats.stop));
  await plane.manage('CreateSite', { site: 'early' });
  await fails(plane.cli(['restore', path('stopped.backup')]), /sites of its own.*remove early first/);
  await plane.manage('DeleteSite', { site: 'early' });
  await succeeds(plane.cli(['restore', path('stopped.backup')]));
  await untilConnected(plane, 'north');
  assert.partialDeepStrictEqual(await plane.manage('GetSiteDrift', { site: 'north' }), { drift: false });
});
