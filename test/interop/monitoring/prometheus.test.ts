// A real Prometheus scrapes every process of the demo, and answers each query of the dashboard and the alerts.
import assert from 'node:assert/strict';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import type { FleetRow } from '../../../libs/data/management/results.ts';
import { type Gateway, startGateway } from '../../support/gateway.ts';
import { runProgram, spawnProgram } from '../../support/program.ts';
import { waitFor } from '../../support/wait.ts';
import { alertsFile, dashboard, rules } from './files.ts';

const variables = { $job: 'tagbridge', $group: '.*', $device: '.*', $__rate_interval: '1m' };
const fillIn = (query) => query.replace(/\$\w+/g, (name) => variables[name] ?? assert.fail(`no variable ${name}`));
/** The demo mounts no plant file, and its sink takes no commands. test/e2e/plant-file.test.ts reads the first. */
const notInDemo = /tagbridge_plant_file_state|tagbridge_sink_commands_total/;

let folder: string;
let gateway: Gateway;
let prometheus: ReturnType<typeof spawnProgram>;
let address: string;
let fleet: FleetRow[];

async function ask(path, parameters = {}) {
  const answer = await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams(parameters)}`)).json();
  assert.equal(answer.status, 'success', `${JSON.stringify(parameters)}: ${answer.error}`);
  return answer.data;
}
const query = async (expression) => (await ask('query', { query: expression })).result;

before(async () => {
  gateway = await startGateway();
  fleet = await gateway.manage('ListFleet');
  folder = await mkdtemp(join(tmpdir(), 'tagbridge-prometheus-'));
  const config = {
    global: { scrape_interval: '2s', evaluation_interval: '2s' },
    rule_files: [alertsFile],
    scrape_configs: [{ job_name: 'tagbridge', static_configs: [{ targets: fleet.map(({ http }) => http) }] }],
  };
  await writeFile(join(folder, 'config.json'), JSON.stringify(config));
  prometheus = spawnProgram('prometheus', [
    `--config.file=${join(folder, 'config.json')}`,
    `--storage.tsdb.path=${join(folder, 'data')}`,
    '--web.listen-address=127.0.0.1:0',
  ]);
  [, address] = await prometheus.waitForLog(/msg="Listening on" address=(\S+)/);
  await waitFor('every target', async () => (await query('up == 1')).length === fleet.length, 120_000);
  const { code, stderr } = await gateway.cli(['write', 'pump1/speedSetpoint', '1500']);
  assert.equal(code, 0, stderr);
});

after(async () => {
  await Promise.all([prometheus?.stop(), gateway?.stop()]);
  if (folder) await rm(folder, { recursive: true });
});

test("each service's metrics pass promtool's checks", async () => {
  for (const { service, http } of new Map(fleet.map((row) => [row.service, row])).values()) {
    const input = await (await fetch(`http://${http}/metrics`)).text();
    const { code, stdout, stderr } = await runProgram('promtool', ['check', 'metrics'], { input });
    assert.equal(code, 0, `${service}: ${stdout}${stderr}`);
  }
});

test('every query of the dashboard has data', async () => {
  const queries = dashboard.panels.flatMap(({ targets = [] }) => targets);
  assert.ok(queries.length > 20);
  for (const { expr, legendFormat } of queries) {
    const expression = fillIn(expr);
    await query(expression);
    if (notInDemo.test(expr)) continue;
    const { metric } = await waitFor(expression, async () => (await query(expression))[0]);
    for (const [, label] of legendFormat.matchAll(/{{(\w+)}}/g)) assert.ok(metric[label], `${expr} has no ${label}`);
  }
  await waitFor('the write', async () => (await query('tagbridge_device_writes_total{outcome="Good"} == 1')).length);
});

test("the dashboard's variables have choices", async () => {
  const found = {};
  for (const variable of dashboard.templating.list.filter(({ type }) => type === 'query')) {
    const [, selector, label] = /^label_values\((.*), (\w+)\)$/.exec(fillIn(variable.query));
    found[variable.name] = await ask(`label/${label}/values`, { 'match[]': selector });
  }
  assert.deepEqual(Object.keys(found), ['job', 'group', 'device']);
  for (const [name, choice] of Object.entries({ job: 'tagbridge', group: 'line1', device: 'press' })) {
    assert.ok(found[name].includes(choice), name);
  }
});

test('every alert runs, and each of its selectors matches series', async () => {
  for (const { alert, expr } of rules) {
    await query(expr);
    const selectors = expr.match(/\w*{[^}]*}/g).filter((selector) => !notInDemo.test(selector));
    for (const selector of selectors) await waitFor(`${alert}: ${selector}`, async () => (await query(selector))[0]);
  }
  const loaded = async () => (await ask('rules')).groups.flatMap((group) => group.rules);
  await waitFor(
    'healthy rules',
    async () => (await loaded()).filter(({ health }) => health === 'ok').length === rules.length,
  );
  for (const { alert, expr } of rules.filter(({ labels }) => labels.severity === 'critical')) {
    await waitFor(`${alert} to be quiet on a sound plant`, async () => (await query(expr)).length === 0);
  }
});
