import assert from 'node:assert/strict';
import { mkdtempSync, readFileSync, rmSync, statSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { connect } from 'nats';
import { listen } from '../../libs/platform/runtime/address.ts';
import { runCli } from '../support/cli.ts';
import { subscribe } from '../support/demo-broker.ts';
import { type Gateway, startGateway } from '../support/gateway.ts';
import { connectUa } from '../support/opcua-client.ts';
import { descendantsOf, freeze, isRunning } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

// These tests follow one data folder through its life, in order.
const dataDir = mkdtempSync(join(tmpdir(), 'tagbridge-demo-'));
const inData = (name) => readFileSync(join(dataDir, name), 'utf8');
/** What was logged, but for the reminders of a start on a busy machine. */
const complaints = (stderr) => stderr.replace(/^.* up: still waiting for .*\n/gm, '');
let gateway: Gateway;

before(async () => {
  gateway = await startGateway({ dataDir });
});
after(async () => {
  await gateway?.stop();
  rmSync(dataDir, { recursive: true });
});

async function assertAllRunning({ manage }: Gateway, generation: number) {
  const hosts = await manage('ListHosts');
  assert.ok(hosts.length >= 2);
  assert.deepEqual(
    hosts.filter(({ state }) => state !== 'Running'),
    [],
  );
  const fleet = (await manage('ListFleet')).filter(({ service }) => service !== 'control-plane');
  assert.deepEqual(new Set(fleet.map((row) => `${row.status} ${row.generation}`)), new Set([`Applied ${generation}`]));
}

test('at the ready line everything runs, and nothing has been logged', async () => {
  await assertAllRunning(gateway, 1);
  assert.equal(complaints(gateway.up.output.stderr), '');
  for (const { http } of await gateway.manage('ListFleet')) {
    assert.equal((await fetch(`http://${http}/health/ready`)).status, 200);
  }
});

test("the demo's values move and its setpoint acts", async (t) => {
  const ua = await connectUa(gateway.opcuaUrl);
  t.after(ua.close);
  assert.equal((await ua.nodeId('press/setpoint')).toString(), 'ns=2;s=press/setpoint');
  const pressure = await ua.subscribe('press/hydraulics/pressure');
  await waitFor('three different pressures', () => new Set(pressure.readings.map(({ value }) => value)).size > 3);
  assert.equal(await ua.write('press/setpoint', 180, 'float64'), 'Good');
  await waitFor('the pressure to follow', () => pressure.latest().value > 160);
});

test('the demo publishes every tag to its broker, which is not the NATS of the plant', async (t) => {
  const { mqtt } = JSON.parse(inData('context.json'));
  assert.ok(gateway.up.output.stdout.includes(`MQTT    ${mqtt} `));
  const { messages, close } = await subscribe(mqtt, '#');
  t.after(close);
  const latest = (path) => JSON.parse(messages.findLast(({ topic }) => topic === `riverside/${path}`).text);
  const { rows } = await gateway.manage('SearchTags', { query: '/', limit: 1000 });
  const paths = rows.map(({ path }) => path).filter((path) => !path.includes('/_status/'));
  assert.ok(paths.length > 50);
  await waitFor('every tag', () => paths.every((path) => latest(path).status === 'Good'));
  await waitFor('the written setpoint', () => latest('press/setpoint').value === 180);
  assert.deepEqual(
    messages.filter(({ topic }) => !topic.startsWith('riverside/')),
    [],
  );
});

test("a script's queued message reaches the demo's MES", async () => {
  const [url] = /(?<=MES +)\S+/.exec(gateway.up.output.stdout);
  const { value } = await gateway.manage('CallScript', { script: 'reportProduction' });
  await waitFor('the report', async () => (await (await fetch(url)).text()).includes(value.time));
  for (const [body, status] of [
    ['{', 400],
    [`"${'x'.repeat(20_000)}"`, 413],
  ] as const) {
    assert.equal((await fetch(url, { method: 'POST', body })).status, status);
  }
});

test('secrets stay in private files, off command lines and out of the log', async () => {
  const config = inData('nats.conf');
  assert.match(config, /sync_interval: always/);
  for (const name of ['context.json', 'up.json', 'nats.conf', 'broker/broker.conf'])
    assert.equal(statSync(join(dataDir, name)).mode & 0o777, 0o600);
  const { stdout, stderr } = gateway.up.output;
  const visible = [stdout, stderr, ...descendantsOf(gateway.up.child.pid).map(({ command }) => command)].join('\n');
  for (const secret of [gateway.apiKey, ...config.match(/(?<="password": ")\w+/g)])
    assert.ok(!visible.includes(secret));
  await assert.rejects(connect({ servers: /--nats-url=(\S+)/.exec(visible)[1] }), /Authorization Violation/);
});

test('a second up on the same data folder is refused and disturbs nothing', async () => {
  const context = inData('context.json');
  const { code, stderr } = await runCli(['up', '--data', dataDir]);
  assert.equal(code, 1);
  assert.match(stderr, new RegExp(`^tagbridge: the data folder .* is in use .*process ${gateway.up.child.pid}.*\n$`));
  assert.equal(inData('context.json'), context);
});

test('a second demo runs beside the first, and SIGINT stops all of it', async (t) => {
  const second = await startGateway();
  t.after(() => second.stop());
  await assertAllRunning(second, 1);
  const children = descendantsOf(second.up.child.pid);
  const { code, stderr } = await second.stop('SIGINT');
  // Two demos on two cores can starve a driver past its lease, which it then takes anew.
  assert.deepEqual([code, complaints(stderr).replace(/^.* warn .* its lease.*\n/gm, '')], [0, '']);
  assert.deepEqual(
    children.filter(({ pid }) => isRunning(pid)),
    [],
  );
});

test('kill -9 of up leaves no process behind, frozen ones included', async () => {
  const children = descendantsOf(gateway.up.child.pid);
  const frozen = children.filter(({ command }) => /nats-server|serve facade/.test(command));
  assert.equal(frozen.length, 3);
  for (const { pid } of frozen) freeze(pid);
  await gateway.stop('SIGKILL');
  await waitFor('every child to end', () => !children.some(({ pid }) => isRunning(pid)));
});

test("the demo runs again from the same folder, even when a simulator's port has been taken", async (t) => {
  const squatter = createServer((socket) => socket.destroy());
  const port = JSON.parse(inData('up.json')).demoPorts.line1;
  await waitFor('the port to be free', () => listen(squatter, '127.0.0.1', port));
  t.after(() => squatter.close());
  const { apiKey } = gateway;
  gateway = await startGateway({ dataDir });
  await assertAllRunning(gateway, 2);
  assert.equal(gateway.apiKey, apiKey);
});
