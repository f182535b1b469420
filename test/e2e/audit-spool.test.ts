// `tagbridge up` while its NATS is frozen or its disk is full: logins and writes go on, and no record is lost.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { post, startAuditedPlant } from '../support/audited-plant.ts';
import { makeCertificate } from '../support/certificates.ts';
import { startGateway } from '../support/gateway.ts';
import { connectUa } from '../support/opcua-client.ts';
import { descendantsOf, freeze, isRunning } from '../support/processes.ts';
import { openScadaSession, typed } from '../support/scada.ts';
import { createSmallDisk } from '../support/small-disk.ts';
import { waitFor } from '../support/wait.ts';

const { plc, plant, written } = await startAuditedPlant();
const disk = await createSmallDisk(256);
const start = () => startGateway({ plant, disk, env: { TAGBRIDGE_OPCUA_AUTO_ACCEPT: 'true' } });
let gateway = await start();
after(async () => {
  await gateway.stop('SIGKILL');
  await Promise.all([plc.close(), disk.close()]);
});

const password = 'correct horse';
const anna = { profile: 'Basic256Sha256-SignAndEncrypt', username: 'anna', password };
const ben = await makeCertificate('ben');
await gateway.manage('CreateUser', { name: 'anna', password, roles: ['WriteOperate', 'Viewer'] });
await gateway.manage('TrustCertificate', { certificate: ben.pem, use: 'user' });
const { secret } = await gateway.manage('CreateApiKey', { name: 'mes', roles: ['ReadWrite'] });

const pidOf = (pattern) => descendantsOf(gateway.up.child.pid).find(({ command }) => pattern.test(command)).pid;
const warnings = async () => (await (await fetch(`${gateway.url}/api/status`)).json()).warnings.join();
const whoAmI = async (headers) => (await post(`${gateway.url}/management`, { command: 'WhoAmI' }, headers)).status;

async function logIn(credentials) {
  const response = await post(`${gateway.url}/session`, credentials);
  const { csrfToken, error } = await response.json();
  assert.equal(response.status, 200, error);
  return { cookie: response.headers.get('set-cookie').split(';')[0], 'x-csrf-token': csrfToken };
}

async function writeFromConsole(session, value) {
  const body = { command: 'WriteTags', payload: { writes: [{ path: 'plc/console', value }] } };
  const answer = await (
    await post(`${gateway.url}/management`, body, { ...session, 'idempotency-key': `${value}` })
  ).json();
  return answer.error ?? answer[0].status;
}

async function openDoors(t) {
  const ua = await waitFor('the user', () => connectUa(gateway.opcuaUrl, anna));
  const grpc = await waitFor('the key', () => openScadaSession(gateway.grpcAddress, secret));
  t.after(() => Promise.allSettled([ua.close(), grpc.close()]));
  const session = await logIn({ name: 'anna', password });
  async function writeEach(value) {
    assert.equal(await ua.write('plc/opcua', value, 'uint16'), 'Good');
    assert.equal((await grpc.call('write', { tag: 'plc/grpc', value: typed('int32', value) })).message, '');
    assert.equal(
      (await gateway.manage('WriteTags', { writes: [{ path: 'plc/management', value }] }))[0].status,
      'Good',
    );
    assert.equal(await writeFromConsole(session, value), 'Good');
  }
  return { ua, grpc, session, writeEach };
}

/** The log has each write that the PLC got, once, and no other as Good. */
async function assertAllAudited() {
  const entries = [];
  for (let page = { next: undefined }; page.next !== null; entries.push(...page.entries)) {
    page = await gateway.manage('QueryAudit', { action: 'Write', limit: 1000, before: page.next });
  }
  const good = entries.filter(({ outcome }) => outcome === 'Good');
  assert.deepEqual(good.map(({ entity, detail }) => `${entity} ${detail.new}`).sort(), written.toSorted());
  return good;
}

test('with NATS frozen, logins and writes go on, and their records outlast kill -9 of everything', async (t) => {
  const before = await openDoors(t);
  const nats = pidOf(/nats-server/);
  const frozenAt = Date.now();
  freeze(nats);
  await before.writeEach(1);
  await waitFor('the warning', async () => /audit records wait in the spool/.test(await warnings()));
  await waitFor('the loss of NATS', async () => /NATS is not connected/.test(await warnings()));
  await before.writeEach(2);
  assert.match(await writeFromConsole(before.session, 2), /has come before/);

  await (await openDoors(t)).writeEach(3);
  await (await connectUa(gateway.opcuaUrl, { profile: anna.profile, user: ben })).close();
  const link = { link: (await gateway.manage('CreateLoginLink')).path.split('link=')[1] };
  assert.equal(await whoAmI(await logIn(link)), 200);
  assert.equal((await post(`${gateway.url}/session`, link)).status, 401);
  await post(`${gateway.url}/session/end`, {}, before.session);
  assert.equal(await whoAmI(before.session), 401);

  assert.match((await gateway.cli(['write', 'plc/management', '4'])).stdout, /Good/);
  assert.match((await gateway.cli(['read', 'plc/management'])).stdout, /plc\/management +4 +Good/);
  const watch = createManagementClient(gateway).stream(
    'WatchTags',
    { paths: ['plc/script'] },
    AbortSignal.timeout(30_000),
  );
  plc.set('plc', 'script', 9);
  assert.ok(
    await (async () => {
      for await (const { value, status } of watch) if (value === 9) return status === 'Good';
    })(),
  );
  await assert.rejects(gateway.manage('ListUsers'), { code: 'TIMEOUT', message: /NATS is not connected/ });

  await before.ua.write('plc/opcua', 5, 'uint16');
  const all = [gateway.up.child.pid, ...descendantsOf(gateway.up.child.pid).map(({ pid }) => pid)];
  for (const pid of all) if (isRunning(pid)) process.kill(pid, 'SIGKILL');
  const killedAt = Date.now();
  await gateway.stop('SIGKILL');
  await waitFor('all to be gone', () => !all.some(isRunning));
  gateway = await start();
  const records = await assertAllAudited();
  assert.equal(records.length, 14);
  assert.ok(records.every(({ time }) => Date.parse(time) >= frozenAt && Date.parse(time) <= killedAt));
  assert.equal((await gateway.manage('QueryAudit', { action: 'Login', user: 'ben' })).entries.length, 1);
});

test('on a full disk writes go on while the space that was set aside lasts, and then say why not', async (t) => {
  const { writeEach, session, grpc } = await openDoors(t);
  t.after(disk.free);
  await waitFor(
    'NATS to store nothing',
    async () => {
      await disk.fill();
      return /stores nothing/.test(await warnings());
    },
    120_000,
  );
  await disk.fill();
  await writeEach(6);
  const sent = written.length;
  const items = Array.from({ length: 5000 }, () => ({ tag: 'plc/grpc', value: typed('int32', 7) }));
  const { message } = await grpc.call('writeBatch', { items });
  assert.match(message, /^5000 of 5000 .*not sent: no audit record could be kept: NATS .*the disk is full/);
  assert.equal(written.length, sent);
  await writeEach(8);
  const later = await logIn({ name: 'anna', password });

  await disk.free();
  await waitFor('the records', assertAllAudited, 120_000);

  // What the control plane learnt meanwhile is in NATS by now, or in its spool.
  await writeEach(9);
  process.kill(pidOf(/serve control-plane/), 'SIGKILL');
  await waitFor('the control plane', async () => (await whoAmI(session)) === 200, 120_000);
  assert.match(await writeFromConsole(session, 8), /has come before/);

  await gateway.manage('UpdateUser', { name: 'anna', enabled: false });
  await gateway.manage('DisableApiKey', { name: 'mes' });
  await waitFor('the revocations', async () => {
    await assert.rejects(grpc.call('read', { tag: 'plc/grpc' }));
    return (await whoAmI(later)) === 401;
  });
});
