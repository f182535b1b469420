import assert from 'node:assert/strict';
import { join } from 'node:path';
import { joinSite } from '../../support/centre.ts';
import { connectUa } from '../../support/opcua-client.ts';
import { waitFor } from '../../support/wait.ts';
import type { Scenario } from '../support/bench.ts';
import { startClient } from '../support/client.ts';
import { numbered } from '../support/plant.ts';
import { startPlcs } from '../support/plcs.ts';
import { startMeasuredGateway } from '../support/rig.ts';
import { startStandIns } from '../support/stand-ins.ts';
import { measure } from '../support/usage.ts';

const size = { devices: 10, tagsPerDevice: 100 };
const wholeSites = 3;
const opcua = { profiles: ['None'], anonymous: 'read' };
const nameOf = (site: number) => `site-${String(site).padStart(3, '0')}`;

function templatesOf(units: string) {
  const tag = (at) => [`t${at}`, { address: `holding:${2 * at}`, type: 'float32', units }];
  return { machine: { tags: Object.fromEntries(numbered(size.tagsPerDevice).map(tag)) } };
}

function plantOf(site: number, ports: number[]) {
  const device = (port, at) => [`d${at}`, { host: '127.0.0.1', port, template: 'machine', area: `hall ${at % 3}` }];
  const line = { protocol: 'modbus', devices: Object.fromEntries(ports.map(device)) };
  return { plant: nameOf(site), templates: templatesOf('bar'), groups: { line } };
}

const standInTags = {
  devices: numbered(size.devices).map((at) => `d${at}`),
  tags: numbered(size.tagsPerDevice).map((at) => ({ name: `t${at}`, type: 'float32', access: 'ViewOnly' })),
  sampleOf: () => ({ value: 1 }),
};

/** A client for each whole gateway, at the centre's endpoint. Resolves when all their tags are Good. */
async function subscribeToWholeSites(url: string) {
  const ua = await connectUa(url);
  const uris = await ua.session.readNamespaceArray().finally(ua.close);
  const subscribe = async (site) => {
    const client = await startClient(url, uris.indexOf(`urn:tagbridge:${nameOf(site)}/line`));
    await client.subscribe(size);
    return client;
  };
  return Promise.all(numbered(wholeSites).map(subscribe));
}

async function timed(work: () => Promise<unknown>) {
  const began = performance.now();
  await work();
  return performance.now() - began;
}

async function linkBytes(url: string) {
  const text = await (await fetch(`${url}/metrics`)).text();
  const sums = new Map<string, number>();
  for (const [, site, value] of text.matchAll(/^tagbridge_site_link_bytes_total\{.*?site="([^"]+)".*\} (\S+)$/gm)) {
    sums.set(site, (sums.get(site) ?? 0) + Number(value));
  }
  return sums;
}

export default {
  order: 88,
  about:
    "A centre has 200 sites, each with 1,000 tags on 10 devices of one template. Three are whole gateways that poll. The others are stand-ins: each has its own certificate, connection and account, reports, and takes deployments, but neither checks nor polls its plant. A stand-in's rollout lasts as long as the slowest whole gateway's did. During the deployment, OPC UA clients of the centre subscribe to all tags of the whole gateways. All share one machine, over loopback.",
  limitSeconds: 600,
  async run({ sized, seconds, record, folder }) {
    const count = Math.max(sized(200), wholeSites + 1);
    const options = { command: 'central', dataDir: join(folder, 'centre') };
    let centre = await startMeasuredGateway(options);
    const plcs = await startPlcs(size);
    const whole = [];
    for (const site of numbered(wholeSites)) {
      whole.push(await joinSite(centre, nameOf(site), { plant: plantOf(site, plcs.ports) }));
    }
    const allHealthy = (sites) => async () =>
      (await centre.manage('ListSites')).filter(({ health }) => health === 'Healthy').length === sites;
    const deployTemplate = async (units) => {
      await centre.manage('ApplyPlant', { text: JSON.stringify({ opcua, templates: templatesOf(units) }), wait: true });
      const { status } = await centre.manage('DeployArtifacts', { wait: true });
      assert.deepEqual(status.counts, { Deployed: status.sites.length });
    };

    // A first change, to the whole gateways alone, tells how long a site's own rollout takes.
    await waitFor('the whole gateways', allHealthy(wholeSites));
    await deployTemplate('kPa');
    const rolloutOf = async ({ manage }) => {
      const { steps } = await manage('GetRollout');
      return Date.parse(steps.at(-1).at) - Date.parse(steps[0].at);
    };
    const rolloutMs = Math.max(...(await Promise.all(whole.map(rolloutOf))));
    await waitFor('the whole gateways', allHealthy(wholeSites));
    const like = {
      row: (await centre.manage('ListSites'))[0],
      devices: await whole[0].manage('ListDevices'),
      rolloutMs,
    };
    const few = await measure('idle, with few sites', centre.processes, seconds(20));
    const light = [];
    for (const site of numbered(count).slice(wholeSites)) {
      const { token } = await centre.manage('CreateSite', { site: nameOf(site) });
      light.push({ token, plant: plantOf(site, plcs.ports), tags: standInTags });
    }
    const standIns = await startStandIns(light, like);
    await waitFor('every site', allHealthy(count), 120_000);
    const settling = await measure('settling', centre.processes, 15);

    const before = await linkBytes(centre.url);
    const idle = await measure('idle', centre.processes, seconds(60));
    const after = await linkBytes(centre.url);
    const rates = numbered(wholeSites).map(
      (site) => (after.get(nameOf(site)) - before.get(nameOf(site))) / idle.seconds,
    );
    const summaries = [];
    for (const _ of numbered(50)) summaries.push(await timed(() => centre.manage('GetHealthSummary')));
    const median = summaries.toSorted((a, b) => a - b)[25].toFixed(0);
    const label = 'The health summary, slowest of 50';
    record({
      id: 'summary',
      label,
      value: Math.max(...summaries),
      unit: 'ms',
      atMost: 200,
      note: `median ${median} ms`,
    });
    record({
      id: 'idle',
      label: "An idle whole gateway's link, both ways, with TLS and without TCP's headers",
      value: Math.max(...rates),
      unit: 'bytes a second',
      atMost: 1000,
    });

    const clients = await subscribeToWholeSites(centre.opcuaUrl);
    const sent = await linkBytes(centre.url);
    const serving = await measure('serving', centre.processes, seconds(20));
    const carried = ((await linkBytes(centre.url)).get(nameOf(0)) - sent.get(nameOf(0))) / serving.seconds;
    record({
      id: 'subscribed',
      label: "The same link while the centre's clients subscribe to all 1,000 tags, each changing every second",
      value: carried,
      unit: 'bytes a second',
      note: `with three such sites the centre takes ${serving.total.cores.toFixed(2)} core`,
    });

    const deploying = await measure('deploying', centre.processes, () => deployTemplate('psi'));
    assert.ok(standIns.documents().every((document) => document.includes('"psi"')));
    for (const { manage } of whole) assert.equal((await manage('DescribeTag', { path: 'd9/t99' })).units, 'psi');
    record({
      id: 'deploy',
      label: 'A template change, from its publishing until every site runs it',
      value: deploying.seconds,
      unit: 's',
      atMost: 60,
      note: `a site's own rollout takes ${rolloutMs} ms; ${deploying.total.cpuSeconds.toFixed(1)} s of the centre's CPU`,
    });

    await Promise.all(clients.map((client) => client.stop()));
    const restartMs = await timed(async () => {
      await centre.stop();
      centre = await startMeasuredGateway(options);
      await waitFor('every site', allHealthy(count), 120_000);
    });
    record({
      id: 'restart',
      label: 'From stopping the centre until all sites are back and Healthy',
      value: restartMs / 1000,
      unit: 's',
      atMost: 30,
      note: `its start took ${centre.start.seconds.toFixed(1)} s`,
    });
    const back = await measure('after the restart', centre.processes, 10);
    const [most] = [settling, idle, serving, deploying, back].sort((a, b) => b.total.megabytes - a.total.megabytes);
    record({
      id: 'memory',
      label: 'Memory of the centre, all processes, at its most',
      value: most.total.megabytes,
      unit: 'MB',
      atMost: 1000,
      note: Object.entries(most.of)
        .map(([name, { megabytes }]) => `${name.replace(/ \d+$/, '')} ${megabytes.toFixed(0)}`)
        .join(', '),
    });
    const withFew = (value, unit) => `${value} ${unit} with the whole gateways alone`;
    record({
      id: 'idle memory',
      label: 'The same, idle',
      value: idle.total.megabytes,
      unit: 'MB',
      note: withFew(few.total.megabytes.toFixed(0), 'MB'),
    });
    record({
      id: 'cpu',
      label: 'CPU of the centre, idle',
      value: idle.total.cores,
      unit: 'core',
      note: `${idle.of['control-plane'].cores.toFixed(2)} of it in the control plane; ${withFew(few.total.cores.toFixed(2), 'core')}`,
    });
    await Promise.all([standIns.close(), centre.stop(), ...whole.map((site) => site.stop())]);
    await plcs.close();
  },
} satisfies Scenario;
