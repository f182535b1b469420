// k8s/single-node.yaml, with a plant that comes in ConfigMaps of the user's own and that uses the optional services.

import assert from 'node:assert/strict';
import { after, afterEach, before, describe, it } from 'node:test';
import { gzipSync } from 'node:zlib';
import { type Mosquitto, startMosquitto } from '../interop/sinks/mosquitto.ts';
import { chart } from './support/helm.ts';
import { isReady } from './support/network.ts';
import { startPumps } from './support/pumps.ts';
import { type Cluster, eventually, localValues, namesOf, startCluster } from './support/release.ts';
import { optionalServices } from './support/services.ts';

const parts = ['part-000', 'part-001'];
const login = 'broker-login';
const values = { ...localValues, plant: '', plantConfigMaps: parts, services: { sinks: { mountSecrets: [login] } } };
const automation = { scripts: { report: { onChange: 'pump1/speed', code: 'log(trigger.value);' } } };

describe('a release for one node', { timeout: 30 * 60_000 }, () => {
  let cluster: Cluster;
  let pumps: Awaited<ReturnType<typeof startPumps>>;
  let broker: Mosquitto;
  let firstSample: object;
  let formerPods: string[];

  const install = () => cluster.helm('install', [chart, '--wait', '--values=k8s/single-node.yaml'], values);
  const workloads = async () =>
    namesOf([...(await cluster.list('deployments')), ...(await cluster.list('statefulsets'))]);
  const always = ['riverside-control-plane', 'riverside-driver-line1', 'riverside-facade', 'riverside-nats'];

  async function give(keys: object, sections = {}) {
    const line1 = { protocol: 'modbus', devices: { pump1: { ...pumps.devices.pump1, ...keys } } };
    const packed = gzipSync(JSON.stringify({ plant: 'riverside', groups: { line1 }, ...sections }));
    for (const [index, bytes] of [packed.subarray(0, 40), packed.subarray(40)].entries()) {
      const name = parts[index];
      const binaryData = { [name]: bytes.toString('base64') };
      const object = { apiVersion: 'v1', kind: 'ConfigMap', metadata: { name }, binaryData };
      const path = `/api/v1/namespaces/plant/configmaps/${name}?fieldManager=test`;
      await cluster.api.request('PATCH', path, object, { type: 'application/apply-patch+yaml' });
    }
  }

  async function firstRecorded() {
    const ever = { from: '2020-01-01T00:00:00Z', to: '2200-01-01T00:00:00Z' };
    const { samples } = await cluster.manage('ReadHistory', { path: 'pump1/speed', ...ever });
    const sample = samples.find(({ value }) => value === 1001);
    assert.ok(sample, JSON.stringify(samples));
    return sample;
  }

  before(async () => {
    const password = 'copper-kettle';
    [pumps, cluster, broker] = await Promise.all([
      startPumps(1),
      startCluster(),
      startMosquitto({ users: { gateway: password } }),
    ]);
    const secret = { metadata: { name: login }, stringData: { password } };
    await cluster.api.request('POST', '/api/v1/namespaces/plant/secrets', secret);
  });

  afterEach((test) => {
    if (!test.passed) console.error(cluster?.runner.describe());
  });

  after(() => Promise.all([cluster?.stop(), pumps?.close(), broker?.close()]));

  it('installs with no service that the plant does not use', async () => {
    await give({});
    await install();
    await cluster.settled(1, 1);
    assert.deepEqual(await workloads(), always);
  });

  it('serves the console', async () => {
    const [, script] = /<script [^>]*src="([^"]+)"/.exec(await cluster.dial('/'));
    assert.match(await cluster.dial(`/${script}`), /Tagbridge/);
  });

  it('reports an invalid plant, and goes on with the live one', async () => {
    await give({ port: 'five' });
    await eventually('the Event', async () => {
      assert.match(
        (await cluster.list('events')).map(({ reason, message }) => `${reason} ${message}`).join('\n'),
        /^PlantInvalid .*pump1\.port/m,
      );
    });
    const { generation, plantFile, devices } = await cluster.manage('GetHealthSummary');
    assert.deepEqual([generation, plantFile.state, devices.Running], [1, 'Invalid', 1]);
  });

  it('starts the optional services once the plant uses them', async () => {
    const password = { file: `/secrets/${login}/password` };
    const sinks = { uns: { type: 'mqtt', url: `mqtt://127.0.0.1:${broker.port}`, user: 'gateway', password } };
    await give({ history: true, alarms: { fast: { tag: 'speed', high: 1000 } } }, { ...automation, sinks });
    await eventually('their pods', async () => {
      for (const name of optionalServices) assert.deepEqual((await cluster.podsOf(name)).map(isReady), [true]);
    });
    await cluster.settled(2, 1);
    await eventually('the alarm', async () => {
      assert.partialDeepStrictEqual((await cluster.manage('ListAlarms')).alarms, [
        { alarm: 'pump1/fast', active: true },
      ]);
    });
    firstSample = await eventually('a sample', firstRecorded);
    await eventually('the sink', async () => {
      const [row] = await cluster.manage('ListSinks');
      assert.ok(row.connected && row.sent > 0, JSON.stringify(row));
    });
    await cluster.helm('test');
  });

  it("leaves its volume claims at an uninstall, and the user's ConfigMaps", async () => {
    // A pod that outlives NATS cannot sign off, so the fleet lists it for ten minutes more.
    formerPods = namesOf(await cluster.list('pods')).map((name) => `${name} is silent`);
    await cluster.helm('uninstall', ['--wait']);
    await cluster.holdsOnly('data-riverside-historian-0', 'data-riverside-nats-0', login, ...parts);
  });

  it('finds its generations and its history again at the next install', async () => {
    await install();
    await cluster.settled(2, 1, formerPods);
    assert.deepEqual(await eventually('the sample', firstRecorded), firstSample);
  });

  it('stops the services when the plant no longer uses them', async () => {
    await give({});
    await cluster.settled(3, 1, formerPods);
    await eventually('them to go', async () => assert.deepEqual(await workloads(), always));
  });
});
