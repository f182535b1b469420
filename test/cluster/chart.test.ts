// Renders the chart, and hands what comes out to the parsers of the programs that will read it.

import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { globSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { after, describe, it } from 'node:test';
import { load } from 'js-yaml';
import { parsePlant, readPlantFile } from '../../libs/plant/loader/load.ts';
import { findNatsServer } from '../../libs/platform/bus/nats-binary.ts';
import { packageRoot, version } from '../../libs/platform/runtime/product.ts';
import {
  checkSettings,
  describeSettings,
  gatherSettings,
  settingsSchema,
} from '../../libs/platform/runtime/settings.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { services } from '../../services/cli/services.ts';
import { configSchema } from '../../services/control-plane/kubernetes/config.ts';
import { checkPlant } from '../../services/control-plane/kubernetes/policy.ts';
import { renderGroup } from '../../services/control-plane/kubernetes/render.ts';
import { runProgram } from '../support/program.ts';
import { chart, helm, noNewKeys, render as renderChart } from './support/helm.ts';
import { environmentOf, expand, filesOf } from './support/pod-spec.ts';
import { optionalServices } from './support/services.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-chart-'));
after(() => rmSync(folder, { recursive: true, force: true }));

const issued = await renderChart({}, '--values=k8s/split-facade.yaml');

/** Pods get a certificate that was issued before, unless the values choose a source. */
async function render(values = {}, ...args: string[]) {
  const release = await renderChart({ ...noNewKeys, ...values }, ...args);
  function read(kind: string, name: string) {
    if (name === 'centre-token') return { kind, data: { token: btoa('the-token') } };
    return name === noNewKeys.tls.existingSecret ? issued.read(kind, 'riverside-nats-tls') : release.read(kind, name);
  }
  return { ...release, read };
}

const podOf = ({ metadata, spec }) => ({
  metadata,
  spec: spec.template.spec,
  status: { podIP: '127.0.0.2', hostIP: '127.0.0.3' },
});

const configOf = ({ read }) =>
  configSchema.parse(JSON.parse(read('ConfigMap', 'riverside-drivers').data['config.json']));

/** Helm's, and those that the control plane would make for a plant with one group and every service. */
function workloadsOf(release) {
  const own = [...release.all('Deployment'), ...release.all('StatefulSet')];
  if (release.all('Service').some(({ metadata }) => metadata.name === 'riverside-sites')) return own;
  const config = configOf(release);
  const driver = renderGroup({ name: 'line1' }, config, 'uid').deployment;
  return [...own, ...config.workloads, driver];
}

/** Each workload's settings by its name, as `tagbridge serve` would have them. */
async function settingsOf(release) {
  const found = {};
  for (const workload of workloadsOf(release)) {
    const pod = podOf(workload);
    const [{ name, args }] = pod.spec.containers;
    const isUsersOwn = ({ name }) => name.startsWith('mounted-');
    for (const volume of pod.spec.volumes) if (!isUsersOwn(volume)) await filesOf(volume, pod, release.read);
    if (name === 'nats') continue;
    assert.deepEqual(args, ['serve', name]);
    const [definition, env] = [await services.get(name)(), await environmentOf(pod, release.read)];
    const known = describeSettings(settingsSchema(definition)).map(({ variable }) => variable);
    const unread = Object.keys(env).filter(
      (each) => /^TAGBRIDGE_(?!URL$|API_KEY$)/.test(each) && !known.includes(each),
    );
    assert.deepEqual(unread, [], name);
    found[workload.metadata.name] = checkSettings(definition, await gatherSettings(definition, { flags: {}, env }));
  }
  return found;
}

async function mountedPlant({ read }) {
  const pod = podOf(read('Deployment', 'riverside-control-plane'));
  const files = await filesOf(
    pod.spec.volumes.find(({ name }) => name === 'plant'),
    pod,
    read,
  );
  writeFileSync(join(folder, 'mounted.yaml'), files['plant.yaml']);
  return parsePlant(await readPlantFile(join(folder, 'mounted.yaml')), { protocols }).plant;
}

describe('the chart', { timeout: 15 * 60_000 }, () => {
  it("passes helm lint, and has the package's version", async () => {
    await helm(['lint', '--strict', chart], { values: noNewKeys });
    assert.equal(load(readFileSync(join(chart, 'Chart.yaml'), 'utf8')).appVersion, version);
  });

  it('gives every service TLS, and the NATS user of its role', async () => {
    const all = await settingsOf(issued);
    const drivers = new X509Certificate(
      Buffer.from(issued.read('Secret', 'riverside-driver-tls').data['tls.crt'], 'base64'),
    );
    for (const [name, { natsUser, natsTls, tlsServerName, internalToken }] of Object.entries(all)) {
      assert.ok(name.startsWith(`riverside-${natsUser}`) && internalToken && drivers.checkHost(tlsServerName), name);
      assert.equal(natsTls, 'mutual');
    }
    assert.equal(
      new Set(Object.values(all).map(({ natsPassword }) => natsPassword)).size,
      new Set(Object.values(all).map(({ natsUser }) => natsUser)).size,
    );
  });

  for (const example of globSync(['k8s/*.yaml', 'k8s/*/values.yaml'], { cwd: packageRoot })) {
    it(`renders ${example} into settings that the services and nats-server accept`, async () => {
      const release = await render({}, `--values=${example}`);
      await settingsOf(release);
      if (load(readFileSync(join(packageRoot, example), 'utf8')).plant) {
        assert.deepEqual(checkPlant(await mountedPlant(release), configOf(release)), []);
      }

      const pod = podOf(release.read('StatefulSet', 'riverside-nats'));
      const tls = await filesOf(
        pod.spec.volumes.find(({ name }) => name === 'tls'),
        pod,
        release.read,
      );
      const config = release.read('ConfigMap', 'riverside-nats').data['nats.conf'].replaceAll('/etc/nats/tls', folder);
      for (const [name, content] of Object.entries({ ...tls, 'nats.conf': config }))
        writeFileSync(join(folder, name), content);
      const env = await environmentOf(pod, release.read);
      const { code, stderr } = await runProgram(findNatsServer(), ['-t', '-c', join(folder, 'nats.conf')], { env });
      assert.equal(code, 0, stderr);
    });
  }

  it('leaves every optional service to the control plane, and the history on a volume', async () => {
    const release = await render();
    const { workloads } = configOf(release);
    assert.deepEqual(workloads.map(({ service }) => service).sort(), optionalServices.toSorted());
    const { kind, spec } = workloads.find(({ service }) => service === 'historian');
    const [claim] = spec.volumeClaimTemplates;
    const { mountPath } = spec.template.spec.containers[0].volumeMounts.find(
      ({ name }) => name === claim.metadata.name,
    );
    assert.equal(kind, 'StatefulSet');
    assert.ok((await settingsOf(release))['riverside-historian'].historyFile.startsWith(`${mountPath}/`));
    const without = configOf(await render({ services: { historian: { enabled: false } } }));
    assert.equal(without.workloads.length, workloads.length - 1);
  });

  it('gives the sinks a standby, their own secrets, and a way out to their targets alone', async () => {
    const release = await render({}, '--values=k8s/sinks.yaml');
    const { spec } = configOf(release).workloads.find(({ service }) => service === 'sinks');
    assert.equal(spec.replicas, 2);
    assert.equal(release.read('PodDisruptionBudget', 'riverside-sinks').spec.maxUnavailable, 1);

    const mounts = workloadsOf(release).flatMap(({ metadata, spec }) =>
      spec.template.spec.containers[0].volumeMounts
        .filter(({ mountPath }) => mountPath.startsWith('/secrets/'))
        .map(({ mountPath }) => [metadata.name, mountPath]),
    );
    assert.deepEqual(mounts, [['riverside-sinks', '/secrets/kafka-login']]);
    const [{ settings }] = (await mountedPlant(release)).sinks;
    for (const { file } of [settings.ca, settings.password]) assert.equal(dirname(file), mounts[0][1]);

    const { podSelector, egress } = release.read('NetworkPolicy', 'riverside-sinks').spec;
    assert.partialDeepStrictEqual(spec.template.metadata.labels, podSelector.matchLabels);
    const ports = egress.map((rule) => rule.ports?.map(({ port }) => port) ?? 'the release');
    assert.deepEqual(ports, ['the release', [53, 53], [9093]]);
  });

  it('starts NATS with a Secret from before there were sinks, and then lets nobody in as them', async () => {
    const { read } = await render();
    const pod = podOf(read('StatefulSet', 'riverside-nats'));
    const credentials = read('Secret', 'riverside-credentials');
    const { 'nats-sinks': own, ...older } = credentials.data;
    async function password(data) {
      const env = await environmentOf(pod, () => ({ ...credentials, data }));
      const [preamble] = expand(pod.spec.containers[0].command.at(-1), env).split('seen=');
      return (await runProgram('sh', ['-c', `${preamble}printenv NATS_SINKS`], { env })).stdout.trim();
    }
    assert.equal(await password(credentials.data), `"${Buffer.from(own, 'base64')}"`);
    const madeUp = await password(older);
    assert.match(madeUp, /^"[\da-f-]{36}"$/);
    assert.notEqual(await password(older), madeUp);
  });

  it("tells a driver pod its node's address", async () => {
    const release = await render({});
    const env = await environmentOf(podOf(workloadsOf(release).at(-1)), release.read);
    assert.equal(env.POD_HOST_IP, '127.0.0.3');
  });

  it('lays settings over one another, whatever their type', async () => {
    const all = await settingsOf(
      await render({
        defaults: { settings: { logLevel: 'debug' } },
        services: {
          facade: { settings: { opcuaMaxMonitoredItems: 30_000_000, opcuaAutoAccept: true, logLevel: 'warn' } },
          hall: { like: 'facade', settings: { namespaces: '7', opcuaAutoAccept: false }, persistence: { size: '1Gi' } },
        },
      }),
    );
    const brief = ({ logLevel, opcuaMaxMonitoredItems, opcuaAutoAccept, namespaces, applicationUri }) => [
      logLevel,
      opcuaMaxMonitoredItems,
      opcuaAutoAccept,
      namespaces,
      applicationUri,
    ];
    assert.deepEqual(brief(all['riverside-facade']), ['warn', 30_000_000, true, undefined, 'urn:tagbridge']);
    assert.deepEqual(brief(all['riverside-hall']), ['warn', 30_000_000, false, '7', 'urn:tagbridge-hall']);
    assert.equal(all['riverside-driver-line1'].logLevel, 'debug');
  });

  it('has a NodePort facade listen on the port that clients dial', async () => {
    const release = await render({}, '--values=k8s/single-node.yaml');
    const { opcuaPort, opcuaHostnames } = (await settingsOf(release))['riverside-facade'];
    assert.deepEqual([opcuaHostnames[0], opcuaPort], ['edge-1.plant.example', 30840]);
    const { ports, sessionAffinity } = release.read('Service', 'riverside-facade').spec;
    assert.deepEqual([ports[0].nodePort, sessionAffinity], [30840, 'ClientIP']);
  });

  const tag = '{ address: "holding:0", type: int16, units: "°C 🔥" }';
  const text = `version: 1\nplant: p\ngroups:\n\n  g:\n    protocol: modbus\n    devices:\n      d: { host: plc, tags: { t: ${tag} } }\n`;
  const encodings = {
    'UTF-8': text,
    'a byte order mark and CRLF': `\ufeff${text.replaceAll('\n', '\r\n')}`,
    'UTF-16': Buffer.from(`\ufeff${text}`, 'utf16le'),
  };
  for (const [name, content] of Object.entries(encodings)) {
    it(`carries a plant file in ${name}`, async () => {
      writeFileSync(join(folder, 'given.yaml'), content);
      const release = await render({}, `--set-file=plant=${join(folder, 'given.yaml')}`);
      assert.deepEqual(await mountedPlant(release), parsePlant(text, { protocols }).plant);
    });
  }

  it('restarts the control plane for a change of the drivers, and nothing for one of the plant', async () => {
    const template = async (values) =>
      (await render(values)).read('Deployment', 'riverside-control-plane').spec.template;
    const first = await template({ plant: text });
    assert.deepEqual(await template({ plant: `${text}# changed` }), first);
    assert.notDeepEqual(await template({ plant: text, drivers: { allow: { maxReplicas: 3 } } }), first);
  });

  it('takes every image from a private registry', async () => {
    const release = await render({ image: { registry: 'mirror.example/plant/', pullSecrets: ['login'] } });
    for (const { spec } of [...release.all('Pod'), ...workloadsOf(release)]) {
      const { containers, imagePullSecrets } = spec.template?.spec ?? spec;
      assert.match(containers[0].image, /^mirror\.example\/plant\/(tagbridge|nats):/);
      assert.deepEqual(imagePullSecrets, [{ name: 'login' }]);
    }
  });

  it('makes no Secret and no NATS when they exist elsewhere', async () => {
    const release = await render({
      nats: { externalUrl: 'tls://nats.example:4222' },
      secrets: { existingSecret: 'own' },
      tls: { source: 'existing', existingSecret: 'own-tls' },
    });
    assert.deepEqual([...release.all('Secret'), ...release.all('StatefulSet')], []);
    const named = new Set(JSON.stringify(release.objects).match(/(?<="secretName":"|"secretKeyRef":\{"name":")[^"]+/g));
    assert.deepEqual([...named].sort(), ['own', 'own-tls']);
  });

  it('asks cert-manager for every certificate that a pod mounts', async () => {
    const release = await render({ tls: { source: 'certManager', issuerRef: { name: 'plant-ca' } } });
    const workloads = workloadsOf(release);
    const mounted = workloads.map(
      (each) => podOf(each).spec.volumes.find(({ name }) => name === 'tls').secret.secretName,
    );
    assert.deepEqual(
      release
        .all('Certificate')
        .map(({ spec }) => spec.secretName)
        .sort(),
      mounted.sort(),
    );
  });

  it('gives Traefik each control plane by its own name, and /health/active to choose by', async () => {
    const release = await render({ traefik: { enabled: true, host: 'a.example' } }, '--values=k8s/three-nodes.yaml');
    const { http } = load(release.read('ConfigMap', 'riverside-traefik').data['tagbridge.yaml']);
    const [{ loadBalancer }] = Object.values(http.services);
    const { serviceName } = release.read('StatefulSet', 'riverside-control-plane').spec;
    assert.equal(release.read('Service', serviceName).spec.clusterIP, 'None');
    assert.equal(loadBalancer.healthCheck.path, '/health/active');
    const urls = [0, 1].map(
      (index) => `https://riverside-control-plane-${index}.${serviceName}.plant.svc.cluster.local:8080`,
    );
    assert.deepEqual(
      loadBalancer.servers.map(({ url }) => url),
      urls,
    );
  });

  it('opens to all only the OPC UA port and the management API', async () => {
    const { all } = await render({ networkPolicy: { monitoringFrom: [] } });
    const open = all('NetworkPolicy').flatMap(({ metadata, spec }) =>
      spec.ingress.filter(({ from }) => !from?.length).map(({ ports }) => [metadata.name, ports]),
    );
    assert.deepEqual(open, [
      ['riverside-control-plane', [{ port: 8080 }]],
      ['riverside-facade', [{ port: 4840 }]],
    ]);
  });

  it('makes a centre of two control planes, three NATS servers and a facade, with no rights in the cluster', async () => {
    const release = await render({ central: { enabled: true } });
    const names = (kind: string) => release.all(kind).map(({ metadata }) => metadata.name.replace('riverside-', ''));
    const replicas = workloadsOf(release).map(({ metadata, spec }) => `${metadata.name} ${spec.replicas}`);
    assert.deepEqual(replicas, ['riverside-control-plane 2', 'riverside-facade 1', 'riverside-nats 3']);
    assert.deepEqual(names('PodDisruptionBudget'), ['control-plane', 'nats']);
    assert.deepEqual([names('Role'), names('ConfigMap')], [[], ['nats']]);
    assert.ok(workloadsOf(release).every(({ spec }) => spec.template.spec.automountServiceAccountToken === false));
    assert.partialDeepStrictEqual(await settingsOf(release), {
      'riverside-facade': { role: 'central' },
      'riverside-control-plane': {
        role: 'central',
        natsReplicas: 3,
        firstGeneration: true,
        sitePort: 7422,
        siteAddress: 'riverside-sites.plant.svc.cluster.local:7422',
      },
    });
  });

  it("opens a centre's site port by a Service of its own, to those that are named", async () => {
    const release = await render({ central: { awaitRestore: true } }, '--values=k8s/central.yaml');
    const { type, ports } = release.read('Service', 'riverside-sites').spec;
    assert.deepEqual([type, ports], ['LoadBalancer', [{ name: 'site', port: 7422, targetPort: 'site' }]]);
    assert.equal(release.read('Service', 'riverside-control-plane').spec.ports.length, 1);
    assert.deepEqual(release.read('NetworkPolicy', 'riverside-control-plane').spec.ingress.at(-1), {
      ports: [{ port: 7422 }],
      from: [{ ipBlock: { cidr: '198.51.100.0/24' } }],
    });
    const { siteAddress, firstGeneration } = (await settingsOf(release))['riverside-control-plane'];
    assert.deepEqual([siteAddress, firstGeneration], ['sites.company.example:7422', false]);
  });

  it('joins a site from a Secret, with a way out to the centre and no new way in', async () => {
    const site = await render({ site: { allow: 'watch' } }, '--values=k8s/site.yaml');
    const alone = await render({ site: { tokenSecret: '' } }, '--values=k8s/site.yaml');
    const all = await settingsOf(site);
    assert.partialDeepStrictEqual(all['riverside-control-plane'], { joinToken: 'the-token', joinAllow: 'watch' });
    const [policy, before] = [site, alone].map(({ read }) => read('NetworkPolicy', 'riverside-control-plane').spec);
    const toCentre = { to: [{ ipBlock: { cidr: '203.0.113.10/32' } }], ports: [{ port: 7422 }] };
    assert.deepEqual(policy, { ...before, egress: [...before.egress, toCentre] });
    assert.deepEqual(site.all('Service'), alone.all('Service'));
  });

  it('renders the values of a release from before there were centres', async () => {
    const { read } = await render({ central: null, site: null });
    assert.equal(read('StatefulSet', 'riverside-nats').spec.replicas, 1);
    assert.equal(read('Deployment', 'riverside-control-plane').spec.replicas, 1);
  });

  const centre = (values: object) => ({ central: { enabled: true, ...values } });
  const mistakes = [
    [centre({ address: 'centre.example' }), /central\/address/],
    [centre({ service: { type: 'LoadBalancer' } }), /set central\.address/],
    [centre({ address: 'node:30422', service: { type: 'NodePort' } }), /nodePorts\.site/],
    [centre({ port: 8080 }), /central\.port must differ/],
    [{ ...centre({ awaitRestore: true }), plant: text }, /leave out plant/],
    [{ ...centre({}), site: { tokenSecret: 'centre-token' } }, /cannot join another/],
    [{ site: { allow: 'all' } }, /site\/allow/],
    [{ servics: {} }, /servics/],
    [{ nats: { replicas: 2 } }, /nats\/replicas/],
    [{ services: { facade: { settings: { opcuaMaxSesions: 1 } } } }, /opcuaMaxSesions/],
    [{ defaults: { settings: { natsPassword: 'x' } } }, /natsPassword/],
    [{ services: { facade: { hostnames: ['plant.example:4840'] } } }, /hostnames/],
    [{ services: { hall: { replicas: 1 } } }, /no service "hall"/],
    [{ services: { second: { like: 'control-plane' } } }, /one control plane/],
    [{ services: { facade: { service: { type: 'NodePort' } } } }, /nodePorts\.opcua/],
    [{ nats: { externalUrl: 'tls://nats.example' } }, /secrets\.existingSecret/],
    [{ tls: { source: 'certManager' } }, /tls\.issuerRef\.name/],
    [{ drivers: { allow: { hostNetwork: true } } }, /nodeCidrs/],
    [{ plant: text, plantConfigMaps: ['part'] }, /not both/],
    [{ plant: '#'.repeat(1_000_001) }, /too large/],
    [{ fullnameOverride: '7up' }, /starting with a letter/],
  ];
  for (const [values, message] of mistakes) {
    it(`refuses ${JSON.stringify(values).slice(0, 80)}`, () => assert.rejects(render(values), message));
  }
});
