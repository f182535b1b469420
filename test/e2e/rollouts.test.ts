import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import type { Simulator } from '../../libs/core/driver-api/simulator.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { runCli, spawnCli } from '../support/cli.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { type Gateway, startGateway } from '../support/gateway.ts';
import { connectUa } from '../support/opcua-client.ts';
import { descendantsOf, isRunning } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';

// These tests follow one plant through its generations, in order.
const folder = mkdtempSync(join(tmpdir(), 'tagbridge-rollouts-'));
const dataDir = join(folder, 'data');
const tags = {
  'tank/level': { address: 'holding:0', type: 'uint16', units: 'mm' },
  setpoint: { address: 'holding:1', type: 'int16', access: 'Operate' },
};
let press: Simulator;
let lathe: Simulator;
let dead: Awaited<ReturnType<typeof startFaultProxy>>;
let gateway: Gateway;

function plantOf(changes = {}) {
  const device = (name, port) => [name, { host: '127.0.0.1', port, scan: '100ms', tags, ...changes[name] }];
  const devices = Object.fromEntries([device('press', press?.port ?? 1), device('lathe', lathe?.port ?? 2)]);
  const opcua = { profiles: ['None'], anonymous: 'read' };
  return { version: 1, plant: 'works', opcua, groups: { line1: { protocol: 'modbus', devices } } };
}

function fileOf(changes) {
  const file = join(folder, 'plant.json');
  writeFileSync(file, JSON.stringify(plantOf(changes)));
  return file;
}

const apply = (changes, rest = {}) =>
  gateway.manage('ApplyPlant', { text: JSON.stringify(plantOf(changes)), wait: true, ...rest });
const json = async (...args) => JSON.parse((await gateway.cli([...args, '--json'])).stdout);
const hostOf = async (name) => (await gateway.manage('ListHosts')).find(({ device }) => device === name);

before(async () => {
  const start = await protocols.get('modbus').loadSimulator();
  const { devices } = resolvePlant(plantOf(), protocols);
  [press, lathe] = await Promise.all(devices.map((device) => start({ host: '127.0.0.1', port: 0, devices: [device] })));
  dead = await startFaultProxy(press.port);
  dead.setMode('reset');
  gateway = await startGateway({ dataDir, plant: plantOf(), env: { TAGBRIDGE_VERIFY_TIMEOUT_MS: '3000' } });
});
after(async () => {
  await gateway?.stop();
  await Promise.all([press?.close(), lathe?.close(), dead?.close()]);
  rmSync(folder, { recursive: true });
});

test('hosts, fleet and browse show the plant', async () => {
  const [hosts, fleet, devices, below] = await Promise.all([
    json('hosts'),
    gateway.cli(['fleet']),
    json('browse'),
    gateway.cli(['browse', 'press']),
  ]);
  assert.deepEqual(
    hosts.map(({ device, host, state, stale, owner }) => [device, host, state, stale, owner]),
    [
      ['press', `127.0.0.1:${press.port}`, 'Running', false, 'driver-line1-1'],
      ['lathe', `127.0.0.1:${lathe.port}`, 'Running', false, 'driver-line1-1'],
    ],
  );
  assert.match(fleet.stdout, /^driver-line1-1 +driver +line1 +\d+ +\S+:\d+ +\S+:\d+ +1 +Applied +false$/m);
  assert.deepEqual(
    devices.map(({ path }) => path),
    ['press', 'lathe'],
  );
  assert.match(below.stdout, /^press\/tank +folder +1$.*^press\/setpoint +tag +int16 +Operate/ms);
  assert.equal((await gateway.manage('GetHealthSummary')).status, 'Healthy');
});

test('write reaches the device once, and read and watch see it', async (t) => {
  const watch = spawnCli(['watch', 'press/setpoint', '--data', dataDir]);
  t.after(() => watch.stop());
  await watch.waitForOutput(/press\/setpoint {2}0 {2}Good/);
  const [good, viewOnly, tooLarge, unknown] = await Promise.all([
    gateway.cli(['write', 'press/setpoint', '-15']),
    gateway.cli(['write', 'press/tank/level', '1']),
    gateway.cli(['write', 'press/setpoint', '40000']),
    gateway.cli(['read', 'press/nothing']),
  ]);
  assert.deepEqual([good.code, viewOnly.code, tooLarge.code, unknown.code], [0, 1, 1, 1]);
  assert.match(viewOnly.stderr, /BadNotWritable/);
  assert.match(tooLarge.stderr, /BadOutOfRange/);
  assert.deepEqual([press.get('press', 'setpoint'), press.counts().writes], [-15, 1]);
  await watch.waitForOutput(/press\/setpoint {2}-15 {2}Good/);
  assert.equal((await watch.stop('SIGINT')).code, 0);

  const [{ value, status }] = await json('read', 'press/setpoint', '--max-age', '0');
  assert.deepEqual([value, status], [-15, 'Good']);
  const snapshot = await gateway.manage('GetDeviceSnapshot', { device: 'press' });
  assert.equal(snapshot.tags.find(({ path }) => path === 'press/setpoint').value, -15);
  const { entries } = await gateway.manage('QueryAudit', { entity: 'press/setpoint', user: 'admin' });
  assert.deepEqual(entries.map(({ outcome }) => outcome).sort(), ['BadOutOfRange', 'Good']);
});

test('a change to one device leaves the connection and the monitored items of another alone', async (t) => {
  const ua = await connectUa(gateway.opcuaUrl);
  t.after(ua.close);
  const level = await ua.subscribe('lathe/tank/level');
  await waitFor('the first value', () => level.latest()?.status === 'Good');
  const [seen, connections] = [level.readings.length, lathe.counts().connections];

  const file = fileOf({ press: { tags: { moved: tags.setpoint } } });
  assert.match((await gateway.cli(['diff', file])).stdout, /\+ tag moved.*- tag setpoint.*will vanish/s);
  const { code, stdout } = await gateway.cli(['apply', file, '--note', 'a new name']);
  assert.match(stdout, /Published generation 2.*Preparing.*Activating.*Verifying.*Completed\nGeneration 2 is live/s);
  assert.equal(code, 0);
  assert.equal((await ua.read('press/moved')).value, -15);
  assert.equal((await gateway.cli(['apply', file])).stdout, 'No changes: generation 2 stays live.\n');

  assert.equal((await json('rollback', '1')).generation, 3);
  assert.equal((await ua.read('press/setpoint')).value, -15);
  lathe.set('lathe', 'tank/level', 9);
  await waitFor('the next value', () => level.latest().value === 9);
  assert.deepEqual([level.readings.length, lathe.counts().connections], [seen + 1, connections]);
});

test('a changed device that does not come back rolls the generation back', async () => {
  const { code, stdout, stderr } = await gateway.cli(['apply', fileOf({ press: { port: dead.port } })]);
  assert.match(stdout, /Verifying\n +waiting for press\n.*RollingBack.*RolledBack/s);
  assert.match(stderr, /^tagbridge: generation 4 was rolled back: press was Running and did not come back within 3 s/);
  assert.equal(code, 1);
  const { host, state } = await hostOf('press');
  assert.deepEqual([host, state], [`127.0.0.1:${press.port}`, 'Running']);
});

test('--force keeps it, and a device that was already down is only reported', async () => {
  const forced = await json('apply', fileOf({ press: { port: dead.port } }), '--force');
  const again = await apply({ press: { port: dead.port, unitId: 2 } });
  const other = await apply({ press: { port: dead.port, unitId: 2 }, lathe: { description: 'turns' } });
  for (const { rollout } of [forced, again, other]) {
    assert.equal(rollout.state, 'Completed');
    assert.match(rollout.warnings.join('\n'), /^press is down: .*$/);
  }
  assert.match((await gateway.manage('GetHealthSummary')).problems.join(), /press is Faulted/);
  const { entries } = await gateway.manage('QueryEvents', { kind: 'host', keyword: 'press' });
  assert.match(entries[0].message, /→ Faulted/);
});

test('a refused tag is reported, and does not roll back', async () => {
  const { rollout } = await apply({ lathe: { tags: { ...tags, lost: { address: 'holding:20000', type: 'uint16' } } } });
  assert.equal(rollout.state, 'Completed');
  assert.match(rollout.warnings.join('\n'), /^lathe: 1 tag is refused: lost.*$/);
});

test('disabling a Running device does not roll back', async () => {
  const { rollout } = await apply({ lathe: { enabled: false } });
  assert.deepEqual([rollout.state, rollout.warnings], ['Completed', []]);
  await waitFor('lathe to be Stopped', async () => (await hostOf('lathe')).state === 'Stopped');
  assert.equal((await apply({})).rollout.state, 'Completed');
});

test('scale starts and stops drivers', async () => {
  const drivers = async () => (await gateway.manage('ListFleet')).filter(({ group }) => group === 'line1');
  for (const replicas of [2, 1]) {
    const { code, stdout, stderr } = await gateway.cli(['scale', 'line1', `${replicas}`]);
    assert.deepEqual([code, stderr, /warning/.test(stdout), (await drivers()).length], [0, '', false, replicas]);
  }
  assert.match((await gateway.cli(['scale', 'line9', '2'])).stderr, /there is no group named "line9"/);
});

test('after kill -9 of everything each acknowledged generation and audit record is there', async () => {
  const everything = [gateway.up.child, ...descendantsOf(gateway.up.child.pid)].map(({ pid }) => pid);
  const { entries } = await gateway.manage('QueryAudit', { limit: 1000 });
  const earlier = await gateway.manage('ListGenerations');
  const { generation } = await apply({ press: { description: 'last words' } }, { wait: false, note: 'last' });
  for (const signal of ['SIGSTOP', 'SIGKILL']) for (const pid of everything) process.kill(pid, signal);
  await waitFor('all to end', () => !everything.some(isRunning));
  await gateway.stop();

  gateway = await startGateway({ dataDir });
  await waitFor('the rollout to go on', async () => (await gateway.manage('GetRollout', { generation })).finished);
  assert.deepEqual(
    (await gateway.manage('ListGenerations')).map(({ generation, state, note }) => [generation, state, note]),
    [...earlier.map(({ generation, state, note }) => [generation, state, note]), [generation, 'Completed', 'last']],
  );
  const kept = (await gateway.manage('QueryAudit', { limit: 1000 })).entries;
  assert.deepEqual(kept.slice(-entries.length), entries);
  assert.ok(kept.some(({ action, entity }) => action === 'ApplyPlant' && entity === `generation:${generation}`));
});

test('backup and restore move the plant to another data folder', async () => {
  const [file, moved] = [join(folder, 'plant.backup'), join(folder, 'moved')];
  await gateway.manage('CreateDraft', { draft: 'night' });
  const state = () =>
    Promise.all([
      ...['ListGenerations', 'ListDrafts', 'ExportGeneration'].map((command) => gateway.manage(command)),
      gateway.manage('QueryAudit', { action: 'ApplyPlant' }),
    ]);
  const expected = await state();
  assert.equal((await gateway.cli(['backup', file])).code, 0);
  assert.equal(statSync(file).mode & 0o777, 0o600);
  assert.match((await gateway.cli(['backup', file])).stderr, /exists: choose another name/);
  assert.match((await gateway.cli(['restore', file])).stderr, /has a plant already/);
  await gateway.stop();

  assert.equal((await runCli(['backup', file, '--force', '--data', dataDir])).code, 0, 'of a stopped gateway');
  assert.equal((await runCli(['restore', file, '--data', moved])).code, 0);
  gateway = await startGateway({ dataDir: moved });
  assert.deepEqual(await state(), expected);
  const [{ value, status }] = await gateway.manage('ReadTags', { paths: ['press/setpoint'] });
  assert.deepEqual([value, status], [-15, 'Good']);
  assert.equal((await apply({})).generation, expected[0].at(-1).generation + 1);
});
