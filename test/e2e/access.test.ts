import assert from 'node:assert/strict';
import { mkdirSync, mkdtempSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { restore } from '../../libs/data/backup/restore.ts';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { connect } from '../../libs/sdk/client/index.ts';
import { watchLogins } from '../../libs/security/auth/logins.ts';
import { managementRoles } from '../../libs/security/auth/principal.ts';
import { layout } from '../../services/cli/services.ts';
import { runCli, spawnCli } from '../support/cli.ts';
import { adminKey, startControlPlane, startFollower } from '../support/control-plane.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-access-'));
const nats = await startNats();
const limits = ['--management-max-calls', '3', '--management-max-batch', '5', '--management-max-body-mib', '1'];
const plane = await startControlPlane(nats.url, 'control-plane', { flags: limits });
after(async () => {
  await plane.stop();
  await nats.stop();
  rmSync(folder, { recursive: true });
});

const { manage, url } = plane;
const secrets = [adminKey];

async function known(credentials) {
  secrets.push(credentials.password ?? credentials.apiKey);
  const client = createManagementClient({ url, ...credentials });
  await waitFor('the credentials to be known', () => client.send('WhoAmI'));
  return client;
}

const keyWith = async (name, roles, scope?) =>
  known({ apiKey: (await manage('CreateApiKey', { name, roles, scope })).secret });

/** `edit` gets the plant, and its devices by name. */
function plant(edit = (_plant, _devices) => {}) {
  const device = (area) => ({ host: '127.0.0.1', port: 1, enabled: false, area, template: 'shared' });
  const devices = { press: device('hall-a/line1'), oven: device('hall-ab'), pump: device('hall-b') };
  const { press, oven, pump } = devices;
  const document = {
    version: 1,
    plant: 'riverside',
    templates: { shared: { tags: { level: { address: 'holding:0', type: 'uint16', access: 'Tune' } } } },
    groups: {
      line1: { protocol: 'modbus', devices: { press, oven } },
      water: { protocol: 'modbus', devices: { pump } },
    },
  };
  edit(document, devices);
  return { text: JSON.stringify(document), wait: true };
}
await manage('ApplyPlant', plant());

test('the last administrator cannot lock everyone out', async () => {
  await assert.rejects(manage('DisableApiKey', { name: 'admin' }), /last local administrator/);
});

test('the first user is one command, and learns what she may do and why', async () => {
  const password = 'pässword: of anna';
  await assert.rejects(createManagementClient({ url, username: 'anna', password }).send('WhoAmI'), /users add NAME/);
  const env = { TAGBRIDGE_URL: url, TAGBRIDGE_API_KEY: adminKey };
  const added = await runCli(['users', 'add', 'anna', '--role', 'viewer,WriteOperate'], {
    env,
    input: `${password}\r\n`,
  });
  assert.equal(added.stdout, 'Added anna: Viewer, WriteOperate.\n');
  const anna = await known({ username: 'anna', password });
  const { stdout } = await runCli([
    'whoami',
    'press/level',
    '--url',
    url,
    '--username',
    'anna',
    '--password',
    password,
  ]);
  assert.match(stdout, /from local user anna: Viewer, WriteOperate.*press\/level \(Tune\) +no .*role WriteTune/s);
  const [write] = await anna.send('WriteTags', { writes: [{ path: 'press/level', value: 1 }] });
  assert.equal(write.status, 'BadUserAccessDenied');

  secrets.push('not hers at all', 'her next password');
  await assert.rejects(anna.send('ChangePassword', { oldPassword: 'not hers at all', password: 'her next password' }));
  const stream = Array.fromAsync(anna.stream('WatchTags', { paths: ['press/level'] }));
  const ended = assert.rejects(stream, { code: 'UNAUTHENTICATED' });
  await anna.send('ChangePassword', { oldPassword: password, password: 'her next password' });
  await ended;
  await assert.rejects(anna.send('WhoAmI'), { status: 401, message: 'wrong user name or password' });
  const { entries } = await manage('QueryAudit', { user: 'anna' });
  const records = new Set(entries.map(({ action, outcome }) => `${action} ${outcome}`));
  for (const record of ['Login OK', 'Login REFUSED', 'ChangePassword OK']) assert.ok(records.has(record), record);
});

test('every command has a rule, and no role opens the commands of another', async () => {
  const commands = await manage('ListCommands');
  const open = commands.filter(({ role }) => role === 'User').map(({ command }) => command);
  assert.equal(
    open.join(),
    'ReadTags,ReadTagTree,WriteTags,WatchTags,BrowseTags,PageTags,SearchTags,DescribeTag,ReadHistory,ExportHistory,ListAlarms,QueryAlarms,ChangePassword,WhoAmI,ListCommands',
  );
  for (const held of [...managementRoles, 'WriteConfigure']) {
    const client = await keyWith(`only-${held}`, [held]);
    for (const { command, role } of commands) {
      const allowed = role === 'User' || role === held || (role === 'Viewer' && held !== 'WriteConfigure');
      const code = allowed ? 'BAD_REQUEST' : 'UNAUTHORIZED';
      await assert.rejects(client.send(command, { noSuchKey: 1 }), { code }, `${held} running ${command}`);
    }
  }
});

test('a scope holds on every way to publish', async (t) => {
  const hall = await keyWith('hall', ['Deployment', 'Design'], { areas: ['hall-a'] });
  const water = await keyWith('water', ['Deployment'], { groups: ['water'] });
  const refused = (call, what) => assert.rejects(call, { status: 403, message: new RegExp(`this changes ${what}`) });
  for (const [what, edit] of [
    ['device oven', (_, { oven }) => Object.assign(oven, { port: 2 })],
    ['device pump', (_, { pump }) => Object.assign(pump, { area: 'hall-a' })],
    ['device press', (_, { press }) => Object.assign(press, { area: 'hall-b' })],
    ['device oven', ({ groups }) => delete groups.line1.devices.oven],
    ['group line1', ({ groups }) => Object.assign(groups.line1, { replicas: 2 })],
    ['template shared', ({ templates }) => Object.assign(templates.shared.tags.level, { access: 'FreeAccess' })],
    ['the key opcua.anonymous', (document) => Object.assign(document, { opcua: { anonymous: 'write' } })],
  ]) {
    await refused(hall.send('ApplyPlant', plant(edit)), what);
  }
  const own = await hall.send(
    'ApplyPlant',
    plant((_, { press }) => Object.assign(press, { port: 2 })),
  );
  assert.equal(own.rollout.state, 'Completed');
  await refused(water.send('RollbackGeneration', { generation: 1 }), 'device press');
  await refused(water.send('ScaleGroup', { group: 'line1', replicas: 2 }), 'group line1');
  const { revision } = await hall.send('CreateDraft', { draft: 'next', text: plant().text });
  await refused(water.send('PublishDraft', { draft: 'next', revision }), 'device press');
  await hall.send('PublishDraft', { draft: 'next', revision, wait: true });

  let gate = Promise.withResolvers();
  gate.resolve();
  const follower = await startFollower(nats.url, { prepare: () => gate.promise, apply: async () => {} });
  t.after(() => follower.stop());
  await waitFor('the follower', async () => (await manage('ListFleet')).length === 2);
  gate = Promise.withResolvers();
  const { generation } = await water.send('ScaleGroup', { group: 'water', replicas: 2 });
  await refused(hall.send('AbortRollout', { generation }), 'group water');
  await water.send('AbortRollout', { generation });
  gate.resolve();
  await waitFor('the rollback', async () => (await manage('GetRollout')).finished);
});

test("limits refuse with their setting's name, and a disabled key's streams end", async () => {
  const { stdout } = await plane.cli(['keys', 'create', 'panel']);
  const panel = await known({ apiKey: stdout.trim() });
  const read = (paths) => panel.send('ReadTags', { paths });
  await assert.rejects(read(Array(6).fill('a/b')), { code: 'TOO_LARGE', message: /managementMaxBatch/ });
  await assert.rejects(read(['x'.repeat(2 ** 20)]), { code: 'TOO_LARGE', message: /managementMaxBodyMib/ });
  const streams = [1, 2, 3].map(() => panel.stream('WatchTags', { paths: ['press/level'] })[Symbol.asyncIterator]());
  await Promise.all(streams.map((stream) => stream.next()));
  await assert.rejects(read(['press/level']), { code: 'TOO_MANY' });
  await manage('DisableApiKey', { name: 'panel' });
  await Promise.all(streams.map((stream) => assert.rejects(Array.fromAsync(stream), { code: 'UNAUTHENTICATED' })));
  await manage('EnableApiKey', { name: 'panel' });
  await waitFor('room for a call', () => read(['press/level']));
});

test('a driver follows apikeys.json through a symlink swap and a broken edit', async (t) => {
  const key = (Key) => JSON.stringify({ ApiKeys: [{ Key, Description: 'MES', Role: 'ReadOnly', Enabled: true }] });
  // As the kubelet renews a mounted Secret.
  function mount(version, text) {
    mkdirSync(join(folder, version));
    writeFileSync(join(folder, version, 'apikeys.json'), text);
    symlinkSync(version, join(folder, '..next'));
    renameSync(join(folder, '..next'), join(folder, '..data'));
  }
  secrets.push('first-of-the-file', 'second-of-the-file');
  mount('1', key('first-of-the-file'));
  symlinkSync('..data/apikeys.json', join(folder, 'apikeys.json'));
  const flags = ['--group', 'water', '--nats-url', nats.url, '--api-keys-file', join(folder, 'apikeys.json')];
  const pod = spawnCli(['serve', 'driver', ...flags, '--grpc-port', '0'], {
    env: { TAGBRIDGE_INTERNAL_TOKEN: 'the-token-of-the-tests' },
  });
  t.after(() => pod.stop());
  const { grpc, http } = JSON.parse((await pod.waitForOutput(/^.*"msg":"started".*$/m))[0]);
  const open = (apiKey) => connect({ address: grpc, apiKey, retryDelaysMs: [100] });
  const client = await open('first-of-the-file');
  t.after(() => client.close());
  const stream = client.subscribe(['pump/level'])[Symbol.asyncIterator]();
  await stream.next();
  const ended = assert.rejects(Array.fromAsync(stream), /API key/);

  mount('2', key('second-of-the-file').replace('"second', 'second'));
  await pod.waitForOutput(/1 last good keys stay: it is not JSON/);
  assert.match(await (await fetch(`http://${http}/api/status`)).text(), /it is not JSON/);
  await client.read('pump/level');
  mount('3', key('second-of-the-file'));
  await ended;
  await (await open('second-of-the-file')).close();
  await assert.rejects(open('first-of-the-file'), /unknown or disabled/);
  await waitFor('the login and the refusal to be audited', async () => {
    const logins = (await manage('QueryAudit')).entries.filter(({ via }) => via === 'grpc');
    return ['file:MES OK', 'unknown REFUSED'].every((row) =>
      logins.some((one) => `${one.user} ${one.outcome}` === row),
    );
  });
  assert.doesNotMatch(pod.output.stdout, /of-the-file/);
});

test('no secret is in a log, an answer or a backup, and a restored user logs in', async (t) => {
  const misplaced = 'a-misplaced-secret';
  secrets.push(misplaced);
  const directory = { urls: ['ldaps://127.0.0.1:1'], bindDn: 'cn=a', userBase: 'dc=b', bindPassword: { env: 'NONE' } };
  const upstream = (keys) =>
    plant(({ groups }) => Object.assign(groups, { up: { protocol: 'opcua', devices: { up: keys } } }));
  const answers = [];
  for (const [command, payload] of [
    ['SetDirectory', { ...directory, force: true, bindPassword: misplaced }],
    ['SetDirectory', { ...directory, force: true, urls: [`ldaps://a:${misplaced}@127.0.0.1`] }],
    ['CreateUser', { name: 'anna', password: misplaced }],
    ['DiffPlant', { text: upstream({ endpoint: 'opc.tcp://127.0.0.1:1', username: 'a', password: misplaced }).text }],
    ['DiffPlant', { text: upstream({ endpoint: `opc.tcp://a:${misplaced}@127.0.0.1:1` }).text }],
    ['ApplyPlant', { text: `version: 1\npassword: "${misplaced}\n  : ]` }],
  ]) {
    await assert.rejects(manage(command, payload), (error) => answers.push(error.body) > 0 && error.status === 400);
  }
  for (const command of ['ListUsers', 'ListApiKeys', 'WhoAmI']) answers.push(await manage(command));
  assert.doesNotMatch(JSON.stringify(answers), /"(hash|salt)"/);
  await manage('SetRoleMapping', { kind: 'certificate', name: 'hmi', roles: ['WriteTune'] });
  const backup = await Array.fromAsync(createManagementClient({ url, apiKey: adminKey }).stream('Backup'));
  const everything = JSON.stringify([answers, backup, plane.output, await manage('ExportGeneration')]);
  for (const secret of secrets) assert.ok(!everything.includes(secret), secret);

  const other = await startNats();
  t.after(() => other.stop());
  await restore(other.bus, layout, gzipSync(backup.map((line) => `${JSON.stringify(line)}\n`).join('')));
  const logins = await watchLogins(other.bus, { note() {} });
  const channel = { via: 'opcua', signed: true, address: undefined };
  assert.equal((await logins.password('anna', 'her next password', channel)).current().name, 'anna');
  assert.deepEqual(logins.certificate('hmi', channel).current().roles, ['WriteTune']);
  logins.close();
});
