// A real control plane keeps device groups in a real API server, with no rights but those that config.ts lists.
// No container runs: the test marks Pods ready, and stands in for each group's driver in the fleet.
import assert from 'node:assert/strict';
import { mkdtemp, rename, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { controlBucket } from '../../libs/plant/generations/stores.ts';
import { openBus } from '../../libs/platform/bus/connect.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { kubernetesBucket } from '../../services/control-plane/stores.ts';
import { type ControlPlaneProcess, startControlPlane, startFollower } from '../support/control-plane.ts';
import { everything, kubernetesConfig } from '../support/kubernetes-config.ts';
import { startNatsServer } from '../support/nats.ts';
import { freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';
import { type ApiServer, startApiServer } from './support/api-server.ts';

const core = '/api/v1/namespaces/plant';
const deployments = '/apis/apps/v1/namespaces/plant/deployments';
const deployment = (group) => `${deployments}/riverside-driver-${group}`;
const service = (group) => `${core}/services/riverside-driver-${group}`;
const slowMs = 120_000;

let api: ApiServer;
let nats: Awaited<ReturnType<typeof startNatsServer>>;
let folder: string;
let plane: ControlPlaneProcess;
let kubeconfig: string;
const drivers = [];

const get = (path) => api.request('GET', path);
const find = (path) => get(path).catch((error) => (error.status === 404 ? undefined : Promise.reject(error)));
const until = (what, check) => waitFor(what, check, slowMs);
const summary = () => plane.manage('GetHealthSummary');
const eventsOf = async (reason) => (await get(`${core}/events`)).items.filter((event) => event.reason === reason);
const replicasOf = async (group) => (await get(deployment(group))).spec.replicas;
const startDriver = async (group) =>
  drivers.push(await startFollower(nats.url, { apply: async () => {} }, group, group));

function plant(groups) {
  const entries = Object.entries<object>(groups).map(([name, keys]) => [name, { protocol: 'modbus', ...keys }]);
  return JSON.stringify({ plant: 'riverside', groups: Object.fromEntries(entries) }, null, 1);
}

async function mount(text) {
  await writeFile(join(folder, 'next'), text);
  await rename(join(folder, 'next'), join(folder, 'plant.json'));
}

async function start(policy, workloads = [], mounted = true) {
  await plane?.stop();
  await writeFile(join(folder, 'config.json'), JSON.stringify({ ...kubernetesConfig(policy), workloads }));
  const flags = ['--kubernetes-config', join(folder, 'config.json')];
  if (mounted) flags.push('--plant-file', join(folder, 'plant.json'));
  plane = await startControlPlane(nats.url, 'control-plane', { flags, env: { KUBECONFIG: kubeconfig } });
}

async function markPodsReady() {
  const status = { phase: 'Running', conditions: [{ type: 'Ready', status: 'True' }] };
  for (const pod of (await get(`${core}/pods`)).items) {
    if (pod.status.phase !== 'Running')
      await api.request('PATCH', `${core}/pods/${pod.metadata.name}/status`, { status });
  }
}

function untilEnded(generation) {
  return until(`the rollout of generation ${generation}`, async () => {
    await markPodsReady();
    const rollout = await plane.manage('GetRollout', { generation });
    return rollout.finished && rollout;
  });
}

async function apply(groups) {
  const rollout = await untilEnded((await plane.manage('ApplyPlant', { text: plant(groups) })).generation);
  assert.deepEqual([rollout.state, rollout.error, rollout.warnings], ['Completed', null, []]);
}

before(async () => {
  [api, nats] = await Promise.all([startApiServer({ controllers: true }), startNatsServer()]);
  folder = await mkdtemp(join(tmpdir(), 'tagbridge-operator-'));
  await api.createNamespace('plant');
  const metadata = { name: 'control-plane' };
  const verbs = ['list', 'watch', 'create', 'patch', 'delete'];
  const rbac = '/apis/rbac.authorization.k8s.io/v1/namespaces/plant';
  await api.request('POST', `${core}/configmaps`, { metadata: { name: 'riverside-drivers' } });
  await api.request('POST', `${core}/serviceaccounts`, { metadata });
  await api.request('POST', `${rbac}/roles`, {
    metadata,
    rules: [
      { apiGroups: ['apps'], resources: ['deployments', 'statefulsets'], verbs },
      { apiGroups: [''], resources: ['services'], verbs },
      { apiGroups: [''], resources: ['configmaps'], verbs: ['get'], resourceNames: ['riverside-drivers'] },
      { apiGroups: [''], resources: ['events'], verbs: ['create'] },
    ],
  });
  await api.request('POST', `${rbac}/rolebindings`, {
    metadata,
    roleRef: { apiGroup: 'rbac.authorization.k8s.io', kind: 'Role', ...metadata },
    subjects: [{ kind: 'ServiceAccount', namespace: 'plant', ...metadata }],
  });
  kubeconfig = api.kubeconfigFor(await api.tokenOf('plant', 'control-plane'));
  await mount(plant({ line1: { replicas: 2 } }));
  await start(everything.policy);
});

after(async () => {
  await Promise.all([plane?.stop(), ...drivers.map((driver) => driver.stop())]);
  await Promise.all([api?.stop(), nats?.stop()]);
  if (folder) await rm(folder, { recursive: true });
});

test('the mounted plant becomes a Deployment and a Service, and its rollout waits for a driver', async () => {
  await until('two Pods', async () => (await get(`${core}/pods`)).items.length === 2);
  const { metadata, spec } = await get(deployment('line1'));
  assert.ok(metadata.managedFields.some(({ manager, operation }) => manager === 'tagbridge' && operation === 'Apply'));
  assert.deepEqual((await until('the Service', () => find(service('line1')))).spec.selector, spec.selector.matchLabels);
  await until('the wait', async () => (await plane.manage('GetRollout')).waitingFor.includes('the pods of line1'));
  await startDriver('line1');
  assert.deepEqual((await untilEnded(1)).warnings, []);
  for (const reason of ['PlantPublished', 'GroupCreated']) await until(reason, async () => (await eventsOf(reason))[0]);
});

test("a scale stands through new pods and a restart, until the plant's own figure changes", async () => {
  // Both kubectl scale and the HPA controller write this subresource.
  await api.request('PATCH', `${deployment('line1')}/scale`, { spec: { replicas: 3 } });
  await apply({ line1: { replicas: 2, kubernetes: { resources: { requests: { cpu: '100m' } } } } });
  const requests = (await get(`${core}/pods`)).items.map(({ spec }) => spec.containers[0].resources.requests.cpu);
  assert.deepEqual(requests, ['100m', '100m', '100m']);

  await start(everything.policy);
  await until('the drift', async () => (await summary()).plantFile.state === 'Differs');
  assert.equal((await plane.manage('ListGenerations')).length, 2);
  await apply({ line1: { replicas: 2 } });
  assert.equal(await replicasOf('line1'), 3);
  await apply({ line1: { replicas: 1 } });
  await until('one replica', async () => (await replicasOf('line1')) === 1);
});

test("an edit of its own fields is undone, and others' fields are left", async () => {
  const containers = [{ name: 'driver', image: 'localhost/other' }];
  const template = { metadata: { annotations: { 'kubectl.kubernetes.io/restartedAt': 'now' } }, spec: { containers } };
  const type = 'application/strategic-merge-patch+json';
  await api.request('PATCH', deployment('line1'), { spec: { template } }, { type });
  const { metadata } = await until('the image', async () => {
    const found = (await get(deployment('line1'))).spec.template;
    return found.spec.containers[0].image === 'localhost/tagbridge:test' && found;
  });
  assert.deepEqual(metadata.annotations, template.metadata.annotations);
});

test("a deleted group's objects go, and a user's Service with the same labels stays", async () => {
  await startDriver('line2');
  await apply({ line1: {}, line2: {} });
  const { labels } = (await until('the Service', () => find(service('line2')))).metadata;
  await api.request('POST', `${core}/services`, { metadata: { name: 'own', labels }, spec: { ports: [{ port: 1 }] } });
  await apply({ line1: {} });
  await until('the removal', async () => (await eventsOf('GroupRemoved'))[0]);
  assert.deepEqual([await find(deployment('line2')), await find(service('line2'))], [undefined, undefined]);
  await api.request('DELETE', `${core}/services/own`);
});

test('the API server takes all that a group can ask for, and pod security has the last word', async () => {
  const { generation } = await plane.manage('ApplyPlant', { text: plant({ line1: { kubernetes: everything.asked } }) });
  const { spec } = await until('the refusal of its Pod', async () => {
    const found = await get(deployment('line1'));
    return found.status.conditions.some(({ message }) => /violates PodSecurity/.test(message)) && found;
  });
  assert.deepEqual([spec.template.spec.hostNetwork, spec.strategy.rollingUpdate.maxSurge], [true, 0]);
  assert.deepEqual((await plane.manage('GetRollout')).waitingFor, ['the pods of line1']);
  await plane.manage('AbortRollout', { generation });
  assert.equal((await untilEnded(generation)).state, 'RolledBack');
  await until('the former pods', async () => !(await get(deployment('line1'))).spec.template.spec.hostNetwork);
});

test('limits refuse a file, a rollback and a scale, and leave a live group that exceeds them as it is', async () => {
  await apply({ line1: { kubernetes: { nodeSelector: everything.asked.nodeSelector } } });
  await start({ maxReplicas: 2 });
  const text = plant({ line1: { kubernetes: { hostNetwork: true } } });
  const error = /p.json:7: groups.line1.kubernetes.hostNetwork: .*drivers.allow.hostNetwork/;
  for (const command of ['ValidatePlant', 'ApplyPlant']) {
    await assert.rejects(plane.manage(command, { text, file: 'p.json' }), { code: 'INVALID_PLANT', message: error });
  }
  await assert.rejects(plane.manage('RollbackGeneration', { generation: 2 }), /drivers.allow.maxResources.cpu/);
  await assert.rejects(plane.manage('ScaleGroup', { group: 'line1', replicas: 3 }), /drivers.allow.maxReplicas/);
  assert.match((await until('an Event', async () => (await eventsOf('GroupRefused'))[0])).message, /nodeSelectorKeys/);
  await until('the problem', async () => /group line1 is not applied/.test((await summary()).problems));
  assert.equal((await get(deployment('line1'))).spec.template.spec.nodeSelector['example.com/line'], 'one');
  await apply({ line1: {} });
});

test("a connection test may name only its group's secrets", async () => {
  await startDriver('upstream');
  await apply({ line1: {}, upstream: { protocol: 'scada' } });
  const definition = { host: '127.0.0.1', port: 1, apiKey: { file: '/secrets/of-another-group/key' } };
  for (const command of ['TestConnection', 'DiscoverTags']) {
    const trying = plane.manage(command, { group: 'upstream', device: 'galaxy', definition });
    await assert.rejects(trying, { code: 'INVALID_PLANT', message: /none of this group's secrets/ });
  }
  await apply({ line1: {} });
  await until('the removal', async () => (await find(deployment('upstream'))) === undefined);
});

test('nothing is removed while a restore has brought the rollouts back, and not yet the live generation', async (t) => {
  const bus = await openBus({ url: nats.url, log: createLogger('test', 'silent') });
  t.after(() => bus.close());
  const control = bus.bucket(controlBucket);
  const records = await control.list();
  await plane.stop();
  for (const { key } of records) await control.delete(key);
  const { uid } = (await get(deployment('line1'))).metadata;
  // The pass that follows a start clears this mark, so the test knows that there has been one.
  const stored = bus.bucket(kubernetesBucket);
  await stored.put('problems', { problems: ['from before'] });
  await start({ maxReplicas: 2 }, [], false);
  await until('a pass', async () => (await stored.get('problems')).value.problems.length === 0);
  for (const { key, value } of records) await control.put(key, value);
  await start({ maxReplicas: 2 });
  assert.equal((await get(deployment('line1'))).metadata.uid, uid);
});

test('a service has its workload only while the plant uses it', async () => {
  const labels = { app: 'alarms' };
  const template = { ...kubernetesConfig().deployment.spec.template, metadata: { labels } };
  const spec = { replicas: 2, selector: { matchLabels: labels }, template };
  const workload = { service: 'alarms', kind: 'StatefulSet', metadata: { name: 'riverside-alarms' }, spec };
  const path = '/apis/apps/v1/namespaces/plant/statefulsets/riverside-alarms';
  const tags = { fault: { address: 'coil:0', alarms: { on: { equals: true } } } };
  await apply({ line1: { devices: { valve: { host: '127.0.0.1', enabled: false, tags } } } });
  await until('the hint', async () => /services.alarms.enabled/.test((await summary()).problems));

  await start({}, [{ ...workload, spec: { ...spec, selector: {} } }]);
  await until('the refusal', async () => /service alarms is not applied.*selector/.test((await summary()).problems));
  await start({}, [workload]);
  await until('two replicas', async () => (await get(path)).spec.replicas === 2);
  await until('no problem', async () => !/service alarms/.test((await summary()).problems));
  await apply({ line1: {} });
  await until('the removal', async () => (await eventsOf('ServiceRemoved'))[0]);
  assert.equal(await find(path), undefined);
});

test('an invalid plant file is an Event about the release, also when the API server was away', async () => {
  const { generation } = await summary();
  await api.killApi();
  await mount(plant({ line1: { replicas: 'two' } }));
  await until('both problems', async () =>
    /file is not published.*API does not answer/s.test((await summary()).problems),
  );
  assert.equal((await fetch(`${plane.url}/health/ready`)).status, 200);
  await api.startApi();
  const { type, message, involvedObject } = await until('an Event', async () => (await eventsOf('PlantInvalid'))[0]);
  assert.deepEqual([type, involvedObject.name], ['Warning', 'riverside-drivers']);
  assert.match(message, /plant.json:6: groups.line1.replicas: must be a number/);
  await until('the API', async () => !/Kubernetes/.test((await summary()).problems));
  assert.equal((await summary()).generation, generation);
});

test('what was deleted while its resource version expired is made again, and watches go on', async () => {
  const { resourceVersion } = (await get(deployments)).metadata;
  freeze(plane.child.pid);
  try {
    await api.request('DELETE', deployment('line1'));
    await api.killApi();
    await api.startApi();
    const answer = await get(`${deployments}?watch=true&timeoutSeconds=5&resourceVersion=${resourceVersion}`);
    assert.equal(answer.object.code, 410);
  } finally {
    plane.child.kill('SIGCONT');
  }
  await until('the Deployment', () => find(deployment('line1')));
  // Three in a row, within less than the 30 s after which the control plane looks again without a watch.
  const deadline = performance.now() + 25_000;
  for (let round = 0; round < 3; round++) {
    await api.request('DELETE', service('line1'));
    await waitFor('the Service', () => find(service('line1')), deadline - performance.now());
  }
});

test('deleting the owner leaves nothing behind, though the control plane still runs', async () => {
  await api.request('DELETE', `${core}/configmaps/riverside-drivers`);
  await until('the control plane to notice', async () => /riverside-drivers is gone/.test((await summary()).problems));
  for (const path of [deployments, `${core}/services`, `${core}/pods`]) {
    await until(`no ${path}`, async () => (await get(path)).items.length === 0);
  }
});
