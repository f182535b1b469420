// What the chart renders under `monitoring`. No Prometheus Operator runs here.
import assert from 'node:assert/strict';
import { X509Certificate } from 'node:crypto';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { dashboard, rules, siteDashboard, siteRules } from '../interop/monitoring/files.ts';
import { runProgram } from '../support/program.ts';
import { noNewKeys, render as renderChart } from './support/helm.ts';

async function render(monitoring, values: object = noNewKeys) {
  const { all } = await renderChart({ ...values, monitoring });
  return (kind, name) => all(kind).find(({ metadata }) => metadata.name === name);
}

const find = await render(
  {
    podMonitor: { enabled: true, labels: { release: 'stack' } },
    prometheusRule: { enabled: true, disabled: ['TagbridgeBadTags'] },
    dashboard: { enabled: true },
  },
  {},
);

test('the PodMonitor reaches each kind of pod, by a name in its certificate', () => {
  const { metadata, spec } = find('PodMonitor', 'riverside-metrics');
  assert.equal(metadata.labels.release, 'stack');
  const drivers = JSON.parse(find('ConfigMap', 'riverside-drivers').data['config.json']).deployment;
  for (const name of ['control-plane', 'facade', 'driver']) {
    const workload = find('Deployment', `riverside-${name}`) ?? find('StatefulSet', `riverside-${name}`);
    const pod = (name === 'driver' ? drivers : workload).spec.template;
    assert.partialDeepStrictEqual(pod.metadata.labels, spec.selector.matchLabels);
    const component = pod.metadata.labels['app.kubernetes.io/component'];
    const { port, tlsConfig, relabelings } = spec.podMetricsEndpoints.find(
      (each) => each.relabelings[0].regex === component,
    );
    assert.ok(pod.spec.containers[0].ports.some((each) => each.name === port));
    assert.equal(relabelings[1].replacement, 'plant/riverside');
    const read = (secret, key) => new X509Certificate(Buffer.from(find('Secret', secret).data[key], 'base64'));
    const served = read(pod.spec.volumes.find((volume) => volume.name === 'tls').secret.secretName, 'tls.crt');
    assert.ok(served.checkHost(tlsConfig.serverName), name);
    assert.ok(served.verify(read(tlsConfig.ca.secret.name, tlsConfig.ca.secret.key).publicKey), name);
  }
});

test("the rules speak of this release's job alone, and promtool accepts them", async (t) => {
  const { spec } = find('PrometheusRule', 'riverside-alerts');
  const rendered = spec.groups.flatMap((group) => group.rules);
  assert.equal(rendered.length, rules.length - 1);
  for (const { expr, labels } of rendered) {
    for (const selector of expr.match(/{[^}]*}/g)) assert.match(selector, /^{job="plant\/riverside"/);
    assert.equal(labels.namespace, 'plant');
  }
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-rules-'));
  t.after(() => rm(folder, { recursive: true }));
  await writeFile(join(folder, 'rules.json'), JSON.stringify(spec));
  const { code, stderr } = await runProgram('promtool', ['check', 'rules', join(folder, 'rules.json')]);
  assert.equal(code, 0, stderr);
});

test("the dashboard is whole, under the label of Grafana's sidecar", () => {
  const { metadata, data } = find('ConfigMap', 'riverside-dashboard');
  assert.equal(metadata.labels.grafana_dashboard, '1');
  assert.deepEqual(JSON.parse(data['tagbridge.json']), dashboard);
});

test('a centre also has the rules and the dashboard of its sites', async () => {
  const monitoring = {
    prometheusRule: { enabled: true, disabled: ['TagbridgeSiteDrift'] },
    dashboard: { enabled: true },
  };
  const centre = await render(monitoring, { ...noNewKeys, central: { enabled: true } });
  const rendered = centre('PrometheusRule', 'riverside-alerts').spec.groups.flatMap((group) => group.rules);
  assert.equal(rendered.length, rules.length + siteRules.length - 1);
  assert.match(rendered.at(-1).expr, /tagbridge_site_\w+{job="plant\/riverside"/);
  assert.deepEqual(JSON.parse(centre('ConfigMap', 'riverside-dashboard').data['tagbridge-sites.json']), siteDashboard);
  assert.deepEqual(Object.keys(find('ConfigMap', 'riverside-dashboard').data), ['tagbridge.json']);
});

test('by default the chart needs no Prometheus Operator, and a mistake is named', async () => {
  const plain = await render({});
  assert.equal(plain('PodMonitor', 'riverside-metrics') ?? plain('PrometheusRule', 'riverside-alerts'), undefined);
  await assert.rejects(render({ podmonitor: { enabled: true } }), /podmonitor/);
  await assert.rejects(render({ dashboard: { enable: true } }), /enable\b/);
  await assert.rejects(render({ dashboard: { enabled: 'false' } }), /dashboard.enabled/);
  await assert.rejects(render({ prometheusRule: { enabled: true, disabled: ['Nope'] } }), /there is no alert Nope/);
});
