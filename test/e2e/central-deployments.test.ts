import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import type { Simulator } from '../../libs/core/driver-api/simulator.ts';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { type Centre, joinSite, type Site, startCentre, untilConnected } from '../support/centre.ts';
import { type FaultProxy, startFaultProxy } from '../support/fault-proxy.ts';
import { waitFor } from '../support/wait.ts';

// These tests follow two sites through their deployments, in order. South's press is the only device that is polled.
// While it is moved to the `gate`, which is shut, south's rollout waits for it, and so does the deployment.
const patienceMs = 180_000;
let centre: Centre;
let north: Site;
let south: Site;
let press: Simulator;
let gate: FaultProxy;

const pumpOf = (units: string) => ({ tags: { flow: { address: 'holding:0', type: 'uint16', units } } });
const sharedOf = (units: string) => ({ templates: { pump: pumpOf(units) } });
const pump = { host: '127.0.0.1', port: 1, enabled: false, template: 'pump' };

function plantOf(site: string, port = press?.port ?? 2) {
  const polled = { host: '127.0.0.1', port, scan: '100ms', tags: { level: { address: 'holding:0', type: 'uint16' } } };
  return {
    plant: site,
    groups: { line: { protocol: 'modbus', devices: { pump, ...(site === 'south' && { press: polled }) } } },
  };
}

const textOf = (document: object) => ({ text: JSON.stringify(document, null, 1) });
const filesOf = (units: string, port?: number) => ({
  shared: textOf(sharedOf(units)),
  sites: { north: textOf(plantOf('north')), south: textOf(plantOf('south', port)) },
});
const share = (units: string) => centre.manage('ApplyPlant', { ...textOf(sharedOf(units)), wait: true });
const changeAt = (site: Site, units: string) =>
  site.manage('ApplyPlant', { ...textOf({ ...plantOf(site.name), ...sharedOf(units) }), note: 'by hand', wait: true });
const unitsAt = async (site: Site) => /units: "?([^"\s,]+)/.exec((await site.manage('ExportGeneration')).text)?.[1];
const generationsAt = async (site: Site) => (await site.manage('ListGenerations')).length;
const statesOf = ({ sites }) => Object.fromEntries(sites.map(({ site, state }) => [site, state]));
const until = (what: string, holds: () => Promise<unknown>) => waitFor(what, holds, patienceMs);
const rowOf = async (name: string) => (await centre.manage('ListSites')).find(({ site }) => site === name);
const hasDrift = async (site: string) => (await centre.manage('GetSiteDrift', { site })).drift;

function untilStatus(what: string, holds: (status) => boolean, deployment?: number) {
  return until(what, async () => {
    const status = await centre.manage('GetDeploymentStatus', { deployment }).catch(() => undefined);
    return status && holds(status) && status;
  });
}

/** Resolves once north has the change and south is rolling it out. */
async function beginHeld(units: string): Promise<number> {
  gate.setMode('reset');
  await until('the press to run', async () =>
    (await south.manage('ListHosts')).some(({ state }) => state === 'Running'),
  );
  await centre.manage('DeploySites', filesOf(units, gate.port));
  const { generation } = await until('south to wait for its press', async () => {
    const rollout = await south.manage('GetRollout');
    return rollout.state === 'Verifying' && rollout;
  });
  assert.equal(await unitsAt(north), units);
  return generation;
}

async function cutOff(site: Site): Promise<void> {
  site.proxy?.setMode('reset');
  await until(`${site.name} to be offline`, async () => !(await rowOf(site.name)).connected);
}

async function reconnect(site: Site): Promise<void> {
  site.proxy?.setMode('pass');
  await untilConnected(centre, site.name);
}

before(async () => {
  const start = await protocols.get('modbus').loadSimulator();
  const { devices } = resolvePlant({ ...plantOf('south'), ...sharedOf('a') }, protocols);
  press = await start({ host: '127.0.0.1', port: 0, devices: devices.filter(({ name }) => name === 'press') });
  gate = await startFaultProxy(press.port);
  centre = await startCentre();
  const join = (name: string) =>
    joinSite(centre, name, {
      plant: { ...plantOf(name), ...sharedOf('own') },
      proxied: true,
      env: { TAGBRIDGE_VERIFY_TIMEOUT_MS: '600000' },
    });
  await Promise.all([join('north').then((site) => (north = site)), join('south').then((site) => (south = site))]);
});
after(async () => {
  await Promise.all([north?.stop(), south?.stop(), centre?.stop()]);
  await Promise.all([press?.close(), gate?.close()]);
});

test('a dry run shows the change, and a deployment brings it to one site and then the next', async () => {
  await share('a');
  const dry = await centre.manage('DeployArtifacts', { dryRun: true });
  assert.deepEqual([dry.deployment, dry.changed, dry.sites.length], [null, true, 2]);
  assert.match(dry.sites[0].summary, /tag flow: units own → a/);
  assert.equal(await generationsAt(north), 1);

  const { code, stdout, stderr } = await centre.cli(['deployments', 'start', '-m', 'new units']);
  assert.equal(code, 0, stderr);
  assert.match(stdout, /north: Deployed, generation 2[\s\S]*Deployment 1 is live at 2 sites/);
  const { sites } = await centre.manage('GetDeploymentStatus');
  assert.deepEqual(
    sites.map(({ site, wave, generation }) => [site, wave, generation]),
    [
      ['north', 1, 2],
      ['south', 2, 2],
    ],
  );
  assert.equal(await unitsAt(south), 'a');

  const { author, note } = (await south.manage('ListGenerations')).at(-1);
  assert.deepEqual([author, note], ['admin', 'Deployment 1: new units']);
  const audited = async (gateway, action) =>
    (await gateway.manage('QueryAudit', { action })).entries.map(({ user, via, entity }) => [user, via, entity]);
  await until("the site's audit record", async () => (await audited(south, 'Deploy')).length > 0);
  assert.deepEqual(await audited(south, 'Deploy'), [['admin', 'centre', 'generation:2']]);
  assert.deepEqual(await audited(centre, 'Deployment'), [['admin', 'rollout', 'deployment:1']]);
  const versions = await centre.manage('ListSiteVersions');
  assert.deepEqual(versions[1], {
    site: 'south',
    connected: true,
    drift: false,
    deployment: 1,
    shared: dry.shared.generation,
    awaits: null,
  });
  assert.match(
    await (await fetch(`${centre.url}/metrics`)).text(),
    /^tagbridge_deployment_sites\{state="Deployed".*\} 2$/m,
  );
});

test('a plant that is to replace one generation, as the demo of `up` is, gives way to a deployment', async () => {
  const file = textOf({ ...plantOf('north'), ...sharedOf('late') });
  await assert.rejects(north.manage('ApplyPlant', { ...file, replaces: 1 }), { code: 'STALE' });
});

test('a site with nothing to change makes no generation', async () => {
  const { changed, status } = await centre.manage('DeployArtifacts', { wait: true });
  assert.deepEqual([changed, status.state, status.counts], [false, 'Completed', { Unchanged: 2 }]);
  assert.equal(await generationsAt(north), 2);
});

test('one site that cannot take it stops all, the shared file too, and is named', async () => {
  const generations = await generationsAt(centre as never);
  const files = filesOf('b');
  const broken = {
    file: 'sites/south.yaml',
    text: files.sites.south.text.replace('"template": "pump"', '"template": "pomp"'),
  };
  await assert.rejects(centre.manage('DeploySites', { ...files, sites: { ...files.sites, south: broken } }), {
    code: 'INVALID_PLANT',
    message: /^south: sites\/south\.yaml:\d+: .*pomp/m,
  });
  await south.manage('SetCentreRights', { allow: 'watch' });
  await assert.rejects(centre.manage('DeploySites', files), { code: 'UNAUTHORIZED', message: /^south: .*"watch"/m });
  await south.manage('SetCentreRights', { allow: 'deploy' });
  assert.deepEqual([await generationsAt(centre as never), await unitsAt(north)], [generations, 'a']);
});

test('a change at a site is drift until it is undone, adopted or overwritten', async () => {
  await changeAt(north, 'x');
  await until('the centre to list the drift', async () => (await rowOf('north')).drift);
  assert.match(
    (await centre.cli(['drift', 'north'])).stdout,
    /generation 3, published by admin .*by hand[\s\S]*units a → x/,
  );
  await north.manage('RollbackGeneration', { generation: 2, wait: true });
  await until('the drift to go', async () => !(await rowOf('north')).drift);

  const { generation } = await changeAt(north, 'y');
  await assert.rejects(centre.manage('DeployArtifacts'), { code: 'STALE', message: /^north: it has drift/m });
  for (const command of ['AdoptDrift', 'OverwriteDrift']) {
    await assert.rejects(centre.manage(command, { site: 'north', generation: 3 }), { code: 'STALE' });
  }
  await centre.manage('AdoptDrift', { site: 'north', generation });
  assert.deepEqual([await hasDrift('north'), await unitsAt(north)], [false, 'y']);

  await changeAt(north, 'z');
  await centre.manage('OverwriteDrift', { site: 'north', wait: true });
  assert.deepEqual([await hasDrift('north'), await unitsAt(north)], [false, 'y']);
  const last = await changeAt(north, 'z');
  await centre.manage('DeployArtifacts', { overwrite: { north: last.generation }, wait: true });
  assert.deepEqual([await hasDrift('north'), await unitsAt(north)], [false, 'a']);
});

test('a deployer of one site adds a device there, and changes nothing else', async () => {
  const { secret } = await centre.manage('CreateApiKey', { name: 'nora', roles: ['Deployment'], sites: ['north'] });
  const nora = createManagementClient({ url: centre.url, apiKey: secret });
  const added = { device: 'pump2', group: 'line', definition: { ...pump, port: 3 }, wait: true };
  await assert.rejects(nora.send('DeployInstance', { ...added, site: 'south' }), { code: 'UNAUTHORIZED' });
  const files = filesOf('b');
  await assert.rejects(nora.send('DeploySites', { ...files, sites: { north: files.sites.north } }), {
    code: 'UNAUTHORIZED',
  });
  assert.deepEqual(statesOf(await nora.send('GetDeploymentStatus', { deployment: 1 })), { north: 'Deployed' });

  await nora.send('DeployInstance', { ...added, site: 'north' });
  assert.deepEqual((await north.manage('ListHosts')).map(({ device }) => device).sort(), ['pump', 'pump2']);
  assert.equal((await north.manage('ListGenerations')).at(-1).author, 'nora');
});

test('when a site rolls back, the sites before it are put back, also one that is offline by then', async () => {
  const generation = await beginHeld('b');
  assert.equal(await hasDrift('north'), false);
  await assert.rejects(centre.manage('DeployArtifacts'), { code: 'ROLLOUT_IN_PROGRESS' });
  await cutOff(north);
  await south.manage('AbortRollout', { generation });
  const status = await untilStatus('the end', ({ finished }) => finished);
  assert.deepEqual([status.state, statesOf(status)], ['RolledBack', { north: 'RevertPending', south: 'Failed' }]);
  assert.match(status.error, /^south: generation \d+ was rolled back: aborted by admin/);

  await reconnect(north);
  await untilStatus('north to be put back', ({ counts }) => counts.Reverted === 1);
  assert.deepEqual([await unitsAt(north), await unitsAt(south)], ['a', 'a']);
  assert.deepEqual([await hasDrift('north'), await hasDrift('south')], [false, false]);
});

test('an abort ends the rollout that is under way, and leaves alone what was changed at a site since', async () => {
  await beginHeld('c');
  await changeAt(north, 'mine');
  const { code, stdout } = await centre.cli(['deployments', 'abort']);
  assert.equal(code, 0);
  assert.match(stdout, /north: Failed.*not put back/);
  assert.deepEqual([await unitsAt(north), await unitsAt(south), await hasDrift('north')], ['mine', 'a', true]);
  await centre.manage('AdoptDrift', { site: 'north' });
});

test('after kill -9 of the control plane the deployment goes on, and no site publishes twice', async () => {
  const before = [await generationsAt(north), await generationsAt(south)];
  await beginHeld('d');
  const { pid } = (await centre.manage('ListFleet')).find(({ service }) => service === 'control-plane');
  process.kill(pid, 'SIGKILL');
  await until('a new control plane', async () => {
    const fleet = await centre.manage('ListFleet').catch(() => []);
    return fleet.some((row) => row.service === 'control-plane' && row.pid !== pid);
  });
  await untilConnected(centre, 'south');
  gate.setMode('pass');
  await untilStatus('both to have it', ({ finished, counts }) => finished && counts.Deployed === 2);
  assert.deepEqual(
    [await generationsAt(north), await generationsAt(south)],
    before.map((count) => count + 1),
  );
  assert.deepEqual([await unitsAt(south), await hasDrift('south')], ['d', false]);
});

test('an offline site is pending, and gets only the newest deployment when it returns', async () => {
  const before = await generationsAt(north);
  await cutOff(north);
  const added = { site: 'north', device: 'pump3', group: 'line', definition: { ...pump, port: 4 }, wait: true };
  const first = await centre.manage('DeployInstance', added);
  await share('e');
  const { code, stderr } = await centre.cli(['deployments', 'start']);
  assert.equal(code, 1);
  assert.match(stderr, /is not live at north \(Pending\)/);
  await untilStatus('the first to give way', ({ counts }) => counts.Superseded === 1, first.deployment);
  assert.equal((await centre.manage('ListSiteVersions'))[0].awaits.deployment, first.deployment + 1);

  await reconnect(north);
  await until('north to have it', async () => (await centre.manage('ListSiteVersions'))[0].awaits === null);
  assert.deepEqual(
    [await generationsAt(north), await unitsAt(north), await hasDrift('north')],
    [before + 1, 'e', false],
  );
  assert.ok((await north.manage('ListHosts')).some(({ device }) => device === 'pump3'));
});

test('a change that was made while a site was offline is not overwritten when it returns', async () => {
  await cutOff(north);
  await share('f');
  await centre.manage('DeployArtifacts', { overwrite: true, wait: true });
  await changeAt(north, 'meanwhile');
  await reconnect(north);
  const status = await untilStatus('north to refuse', ({ counts }) => counts.Failed === 1);
  assert.deepEqual([status.state, await unitsAt(south), await unitsAt(north)], ['Completed', 'f', 'meanwhile']);
  assert.equal(await hasDrift('north'), true);
});

test('a site that has yet to join is pending, and drops out when it is removed', async () => {
  await centre.manage('CreateSite', { site: 'west' });
  const { status } = await centre.manage('DeployArtifacts', { sites: ['west'], wait: true });
  assert.deepEqual(statesOf(status), { west: 'Pending' });
  await centre.manage('DeleteSite', { site: 'west' });
  await untilStatus('west to drop out', ({ counts }) => counts.Removed === 1);
});
