// A centre and a site, as two releases in a real API server and real containers.
import assert from 'node:assert/strict';
import { after, afterEach, before, describe, it } from 'node:test';
import { chart, helm } from './support/helm.ts';
import { isReady } from './support/network.ts';
import { type Cluster, eventually, localValues, startCluster } from './support/release.ts';

describe('a centre with a site', { timeout: 30 * 60_000 }, () => {
  let cluster: Cluster;

  const install = (release: string, values: object) =>
    helm(['install', release, chart, '--namespace=plant'], {
      values: { ...localValues, ...values },
      kubeconfig: cluster.api.kubeconfig,
    });

  async function deploy(plant: string) {
    const sites = { north: { text: `version: 1\nplant: ${plant}\ngroups: {}\n` } };
    await eventually('the deployment', () => cluster.manage('DeploySites', { sites }));
    await eventually('the site to run it', async () => {
      assert.partialDeepStrictEqual(await cluster.manage('ListSites'), [{ connected: true, plant, drift: false }]);
    });
  }

  before(async () => {
    cluster = await startCluster();
  });

  afterEach((test) => {
    if (!test.passed) console.error(cluster?.runner.describe());
  });

  after(() => cluster?.stop());

  it('installs by one value, and a plant joins it from a Secret', async () => {
    await install('riverside', { central: { enabled: true } });
    const { token } = await eventually('a token', () => cluster.manage('CreateSite', { site: 'north' }));
    const secret = { metadata: { name: 'centre-token' }, stringData: { token } };
    await cluster.api.request('POST', '/api/v1/namespaces/plant/secrets', secret);
    await install('north', { site: { tokenSecret: 'centre-token' }, services: { facade: { enabled: false } } });
    await eventually("the centre's pods", async () => {
      assert.deepEqual((await cluster.podsOf('')).map(isReady), Array(6).fill(true));
    });
    await eventually('the site', async () => assert.ok((await cluster.manage('ListSites'))[0].connected));
    await deploy('first');
  });

  it('keeps the site when the control plane that it dialled is lost', async () => {
    const [{ metadata }] = (await cluster.podsOf('control-plane')).filter(({ metadata }) =>
      cluster.runner.containers().some(({ name, output }) => name === metadata.name && /"north"/.test(output.stdout)),
    );
    await cluster.api.request('DELETE', `/api/v1/namespaces/plant/pods/${metadata.name}`);
    await eventually('it to go', async () => {
      assert.ok((await cluster.list('pods')).every((pod) => pod.metadata.uid !== metadata.uid));
    });
    await deploy('second');
  });

  it('refuses to turn either into the other', async () => {
    const upgrade = (release: string, values: object) =>
      helm(['upgrade', release, chart, '--namespace=plant'], { values, kubeconfig: cluster.api.kubeconfig });
    await assert.rejects(upgrade('riverside', { nats: { replicas: 3 } }), /is a centre, and cannot become a plant/);
    const asCentre = { central: { enabled: true }, nats: { replicas: 1 } };
    await assert.rejects(upgrade('north', asCentre), /is a plant, and cannot become a centre/);
  });
});
