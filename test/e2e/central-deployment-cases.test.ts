// A centre's deployments on a real NATS, with sites that only keep a document. The link and real sites are in
// central-deployments.test.ts.
import assert from 'node:assert/strict';
import { after, before, test } from 'node:test';
import { Registry } from 'prom-client';
import { ManagementError } from '../../libs/data/management/error.ts';
import { demoNote } from '../../libs/plant/generations/demo.ts';
import { createGenerationStore, rolloutTargets } from '../../libs/plant/generations/store.ts';
import { contentId } from '../../libs/plant/generations/stored-blob.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { type Deployments, startDeployments } from '../../services/control-plane/central/deployments/deployments.ts';
import { createPruner, keptDeployments } from '../../services/control-plane/central/deployments/prune.ts';
import { openDeploymentStore } from '../../services/control-plane/central/deployments/store.ts';
import { deploymentBlobs } from '../../services/control-plane/central/deployments/stores.ts';
import { watchSites } from '../../services/control-plane/central/sites.ts';
import { createWorkshop } from '../../services/control-plane/workshop/workshop.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';

const principal = { name: 'ann', kind: 'user', roles: ['Deployment'], via: 'management', signed: true } as const;
const stopper = new AbortController();
const caller = { principal, signal: stopper.signal };
const stops = [];
const workshop = createWorkshop(protocols, 'library');
const online = new Map();
const listeners = [];
let nats: Awaited<ReturnType<typeof startNats>>;
let sites: Awaited<ReturnType<typeof watchSites>>;
let deployments: Deployments;

const pumpOf = (units: string) => ({ tags: { flow: { address: 'holding:0', type: 'uint16', units } } });
const plantOf = (plant: string, keys = {}) => ({
  plant,
  templates: { pump: pumpOf('own') },
  groups: { line: { protocol: 'modbus', devices: { pump: { host: '127.0.0.1', template: 'pump', ...keys } } } },
});

async function share(templates: object, sinks?: object): Promise<void> {
  const generations = createGenerationStore(nats.bus);
  const packed = await workshop.run('compile', { text: JSON.stringify({ templates, sinks }) }, new Set());
  const { number } = await generations.add(packed, { author: 'ann', note: '' });
  await generations.setTarget(rolloutTargets.activate(number));
}

/** `own` replaces some of its answers. */
function connect(name: string, plant: object | undefined, own = {}) {
  const documents = plant ? [JSON.stringify(plant)] : [];
  const by = { author: 'ann', note: '', publishedAt: 0, byCentre: true };
  const running = () =>
    documents.length === 0 ? null : { generation: documents.length, content: contentId(documents.at(-1)), ...by };
  online.set(name, {
    'deploy.runs': () => ({ membership: name, deployable: true, running: running() }),
    'deploy.document': ({ generation }) => ({ document: documents[generation - 1] }),
    'deploy.check': ({ document }) => ({ changed: document !== documents.at(-1), summary: '', running: running() }),
    'deploy.apply'({ document, replaces }) {
      assert.ok(replaces.includes(running()?.content ?? null));
      documents.push(document);
      return { state: 'Completed', running: running() };
    },
    ...own,
  });
  for (const listener of listeners) listener(name, { connected: true });
  return () => JSON.parse(documents.at(-1) ?? '{}');
}

const create = (name: string) =>
  sites.create(name, { description: '', areas: [] }).then(() => waitFor(name, () => sites.find(name)));
const deploy = (...names: string[]) => deployments.deployArtifacts({ sites: names, wait: true }, caller);
const untilSettled = () =>
  waitFor('no site to await anything', () => deployments.versions(principal).every(({ awaits }) => !awaits), 60_000);

before(async () => {
  nats = await startNats();
  const { bus } = nats;
  sites = await watchSites(bus);
  const context = {
    log: createLogger('test', 'silent'),
    signal: stopper.signal,
    metrics: new Registry(),
    onStop: (_, stop) => stops.push(stop),
  };
  const log = { record: async () => {}, note() {} };
  const plane = {
    context,
    bus,
    workshop,
    generations: createGenerationStore(bus),
    audit: log,
    events: log,
    leadership: { active: true, onChange() {} },
  };
  const calls = {
    async call(site, { name }, request) {
      if (!online.has(site)) throw new ManagementError('SITE_OFFLINE', site);
      if (!online.get(site)[name]) throw new ManagementError('UNSUPPORTED', `the site's release has no "${name}"`);
      return online.get(site)[name](request);
    },
    presence: (site) => ({ connected: online.has(site) }),
    onPresence: (listener) => listeners.push(listener),
    onNotice() {},
  };
  deployments = await startDeployments(plane as never, { sites, calls, health: { lacks() {} } } as never);
  await share({ pump: pumpOf('a'), valve: pumpOf('a') });
});
after(async () => {
  stopper.abort();
  for (const stop of stops.reverse()) await stop();
  sites?.close();
  await Promise.all([workshop.close(), nats?.stop()]);
});

test('sites that join later get what was pending, over what they then run or over no plant', async () => {
  await Promise.all([create('late'), create('bare')]);
  assert.deepEqual((await deploy('late', 'bare')).status?.counts, { Pending: 2 });
  const [late, bare] = [connect('late', plantOf('late')), connect('bare', undefined)];
  await untilSettled();
  assert.deepEqual([late().templates.pump, late().groups], [pumpOf('a'), plantOf('late').groups]);
  assert.deepEqual([bare().plant, bare().templates.pump, bare().groups], ['bare', pumpOf('a'), {}]);

  await share({ pump: pumpOf('a') });
  await deploy('late');
  assert.deepEqual(Object.keys(late().templates), ['pump'], 'what the centre has dropped goes');
});

test('a site with keys that the centre does not know lays the definitions over its plant itself', async () => {
  await Promise.all([create('newer'), create('older')]);
  const overlay = ({ document, shared }) => ({
    document: JSON.stringify({ ...JSON.parse(document), ...JSON.parse(shared) }),
    placed: ['templates/pump'],
    misfits: [],
  });
  const newer = connect('newer', plantOf('newer', { novelty: 1 }), { 'deploy.overlay': overlay });
  await deploy('newer');
  assert.deepEqual([newer().templates.pump, newer().groups.line.devices.pump.novelty], [pumpOf('a'), 1]);

  connect('older', plantOf('older'), { 'deploy.check': undefined });
  await assert.rejects(deploy('newer', 'older'), { code: 'UNSUPPORTED', message: /^older: .*deploy\.check/m });
});

test("what a site's own limits refuse is given with its file and line", async () => {
  await create('small');
  const problems = [{ path: 'groups.line.devices["pump.1"].host', message: 'is outside the allowed networks' }];
  connect('small', undefined, {
    'deploy.check': () => Promise.reject(new ManagementError('INVALID_PLANT', '', problems)),
  });
  const text =
    'plant: small\ngroups:\n  line:\n    protocol: modbus\n    devices:\n      pump.1:\n        host: 127.0.0.1\n        tags: { a: { address: "coil:0" } }\n';
  await assert.rejects(deployments.deploySites({ sites: { small: { text } } }, caller), {
    message: /^small: sites\/small\.yaml:7: .*allowed networks/m,
  });
});

test('the deployer of some groups cannot displace what a site awaits, nor deploy unchecked', async () => {
  const scoped = { ...caller, principal: { ...principal, scope: { groups: ['line'], areas: [] } } };
  const files = { sites: { remote: { text: JSON.stringify(plantOf('remote')) } } };
  await create('remote');
  await assert.rejects(deployments.deploySites(files, scoped), /for the whole plant/);
  connect('remote', plantOf('remote'));
  await deployments.documentOf('remote');
  online.delete('remote');
  await deployments.deploySites(
    { sites: { remote: { text: JSON.stringify(plantOf('renamed')) } }, wait: true },
    caller,
  );
  await assert.rejects(deployments.deploySites(files, scoped), /awaits a deployment/);
  const runs = connect('remote', plantOf('remote'));
  await untilSettled();
  assert.equal(runs().plant, 'renamed');
});

test('a baseline whose document is lost is fetched again', async () => {
  const blobs = nats.bus.blobs(deploymentBlobs);
  for (const name of await blobs.names()) await blobs.delete(name);
  assert.deepEqual((await deploy('late')).status?.counts, { Unchanged: 1 });
});

test('a shared sink that takes commands under a name which another site has is refused', async () => {
  const names = ['one', 'two', 'three'];
  await Promise.all(names.map(create));
  for (const name of ['one', 'two']) connect(name, plantOf(name));
  const pump = { tags: { flow: { ...pumpOf('a').tags.flow, access: 'Operate' } } };
  const out = { type: 'mqtt', url: 'mqtt://127.0.0.1:1', topic: 'acme/{path}' };
  await share({ pump }, { out });
  const plan = await deployments.deployArtifacts({ sites: ['one', 'two'], dryRun: true }, caller);
  assert.match(plan.sites[0]?.warnings[0], /same topic "acme\/\{path\}" at 127.0.0.1:1 as two/);

  await share({ pump }, { out: { ...out, writes: ['WriteOperate'] } });
  await assert.rejects(deploy('one', 'two'), { code: 'INVALID_PLANT', message: /^one: .*could reach both/m });
  const { deployment } = await deploy('one', 'three');
  await assert.rejects(deploy('two'), { message: /^two: .*commandTopic .* as one/m });
  connect('three', plantOf('three'));
  await waitFor(
    'the late one to fail',
    async () => (await deployments.status(deployment, principal)).counts.Failed,
    60_000,
  );
  for (const name of names) await sites.delete(name);
  await share({ pump: pumpOf('a') });
});

test('a deployment that names the generation of its dry run is refused once another is live', async () => {
  const { generation } = (await deployments.deployArtifacts({ sites: ['late'], dryRun: true }, caller)).shared;
  await deployments.deployArtifacts({ sites: ['late'], dryRun: true, generation }, caller);
  await share({ pump: pumpOf('a') });
  await assert.rejects(deployments.deployArtifacts({ sites: ['late'], generation }, caller), { code: 'STALE' });
  const instance = { site: 'late', device: 'pump', generation };
  await assert.rejects(deployments.deployInstance(instance, caller), { code: 'STALE' });
});

test('a demo that is written anew with other ports is no drift, and any other change is', async () => {
  await create('demo');
  async function hasDrift(port: number, note: string): Promise<boolean> {
    const plant = plantOf('demo', { port });
    const running = { generation: 1, content: contentId(JSON.stringify(plant)), author: 'admin', note, publishedAt: 0 };
    connect('demo', plant, { 'deploy.runs': () => ({ membership: 'demo', deployable: true, running }) });
    return (await deployments.drift('demo', principal)).drift;
  }
  assert.deepEqual(
    [await hasDrift(1, demoNote), await hasDrift(2, demoNote), await hasDrift(3, '')],
    [false, false, true],
  );
  await sites.delete('demo');
});

test('old deployments and unused documents are pruned, but not what a site runs or awaits', async (t) => {
  await create('away');
  const away = connect('away', plantOf('away'));
  await deployments.drift('away', principal);
  const answers = online.get('away');
  online.delete('away');
  const { deployment: pending } = await deploy('away');
  await deployments.drift('older', principal);
  await sites.delete('older');

  const store = await openDeploymentStore(nats.bus);
  t.after(() => store.close());
  for (let number = pending + 1; number <= pending + keptDeployments; number++) {
    await store.deployments.swap(String(number), { ...store.list()[0], number, sites: [] }, undefined);
  }
  await waitFor('the site to be gone', () => !sites.find('older'));
  const prune = createPruner(store, sites);
  const older = contentId(JSON.stringify(plantOf('older')));
  await prune();
  assert.deepEqual(
    [store.list()[0]?.number, store.list().length, await store.blobs.has(older)],
    [pending, keptDeployments + 1, true],
  );
  await prune();
  await prune();
  assert.deepEqual([store.sites.known.has('older'), await store.blobs.has(older)], [false, false]);

  online.set('away', answers);
  for (const listener of listeners) listener('away', { connected: true });
  await untilSettled();
  assert.deepEqual(away().templates.pump, pumpOf('a'));
});
