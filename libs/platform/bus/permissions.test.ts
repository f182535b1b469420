import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { globSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, test } from 'node:test';
import { connect, headers } from 'nats';
import { layout, roles as rights } from '../../../services/cli/services.ts';
import { startNatsServer } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { demandSubject, framesSubject, hostsBucket } from '../../data/tag-access/stores.ts';
import { membersBucket } from '../../hosts/driver-host/stores.ts';
import { controlBucket, fleetBucket, generationBlobs } from '../../plant/generations/stores.ts';
import { auditLog } from '../../security/audit/stores.ts';
import { apiKeysBucket } from '../../security/auth/stores.ts';
import { createLogger } from '../runtime/log.ts';
import { packageRoot } from '../runtime/product.ts';
import { openBus } from './connect.ts';
import { encodeRecord } from './encoding.ts';
import { layoutOf } from './layout.ts';
import { accountsConfig, inboxOf } from './permissions.ts';

const roles = [...rights.keys()];
const folder = mkdtempSync(join(tmpdir(), 'tagbridge-roles-'));
const passwords = Object.fromEntries(roles.map((role) => [role, randomBytes(12).toString('hex')]));
const log = createLogger('test', 'silent');
const forged = encodeRecord({ forged: true });
const guarded = ['KV_control', 'KV_api-keys', 'KV_server-certificate', 'OBJ_generations'];
const guardedSubjects = [
  '$KV.control.target',
  '$KV.api-keys.minted',
  '$KV.server-certificate.minted',
  '$O.generations.M.minted',
  ...guarded.flatMap((name) => ['PURGE', 'DELETE', 'UPDATE'].map((verb) => `$JS.API.STREAM.${verb}.${name}`)),
];
const bus = {};
const raw = {};
let server: Awaited<ReturnType<typeof startNatsServer>>;

before(async () => {
  writeFileSync(join(folder, 'nats.conf'), `authorization { timeout: 30 }\n${accountsConfig(rights, passwords)}`);
  server = await startNatsServer(['-c', join(folder, 'nats.conf')]);
  for (const user of roles) {
    bus[user] = await openBus({ url: server.url, user, password: passwords[user], log });
    raw[user] = await connect({ servers: server.url, user, pass: passwords[user], inboxPrefix: inboxOf(user) });
  }
  await bus['control-plane'].provision(layout);
  await bus['control-plane'].bucket(controlBucket).put('target', { live: 1 });
  await bus['control-plane'].bucket(apiKeysBucket).put('admin', { hash: 'x' });
  await bus['control-plane'].blobs(generationBlobs).put('first', Buffer.from('plant'));
  await bus.driver.bucket(fleetBucket).put('bait', { forged: true });
});

after(async () => {
  await Promise.all([...Object.values(bus), ...Object.values(raw)].map((client) => client.close()));
  await server?.stop();
  rmSync(folder, { recursive: true });
});

const ask = async (role, subject, body = '') => (await raw[role].request(subject, body, { timeout: 20_000 })).json();
const denied = (role, subject, body) => assert.rejects(ask(role, subject, body), /Permissions Violation/, subject);

function guardedState() {
  return Promise.all(
    guarded.map(async (name) => {
      const { config, state } = await ask('control-plane', `$JS.API.STREAM.INFO.${name}`);
      return { config, messages: state.messages, last: state.last_seq };
    }),
  );
}

/** Round trips through each queue that the server may have put a message in. */
async function settle() {
  for (let round = 0; round < 10; round++) {
    await bus.driver.bucket(fleetBucket).put('bait', { forged: true });
    await guardedState();
  }
}

test('every store and subject belongs to a service, and NATS lets nobody in without a password', async () => {
  const granted = new Set(Object.values(layoutOf([...rights.values()].flat())).flat());
  const files = globSync('{libs,services}/**/stores.ts', { cwd: packageRoot });
  const modules = await Promise.all(files.map((file) => import(join(packageRoot, file))));
  const declared = layoutOf([{ read: modules.flatMap(Object.values) }]);
  assert.deepEqual(new Set(Object.values(declared).flat()), granted);
  for (const names of [layout.buckets, layout.logs].map((specs) => specs.map(({ name }) => name))) {
    assert.equal(new Set(names).size, names.length);
  }
  await assert.rejects(openBus({ url: server.url, log }), /refuses the user or password/);
});

test('each role reads and writes just the buckets that its service declares', async () => {
  for (const role of roles.filter((name) => name !== 'control-plane')) {
    const [read, write] = ['read', 'write'].map((right) => layoutOf(rights.get(role), right).buckets);
    for (const spec of layout.buckets) {
      const bucket = bus[role].bucket(spec);
      const allowed = (call) =>
        call.then(
          () => true,
          (error) => (/Permissions Violation/.test(error.message) ? false : error),
        );
      assert.equal(await allowed(bucket.put(role, {})), write.includes(spec), `${role} writes ${spec.name}`);
      assert.equal(await allowed(bucket.get(role)), [...read, ...write].includes(spec), `${role} reads ${spec.name}`);
    }
  }
});

test('a driver follows a generation, audits, and exchanges frames and demand', async () => {
  const large = randomBytes(6 * 2 ** 20);
  await bus['control-plane'].blobs(generationBlobs).put('large', large);
  assert.ok(large.equals(await bus.driver.blobs(generationBlobs).get('large')));
  const watch = bus.driver.bucket(controlBucket).watch();
  await watch.loaded;
  await bus['control-plane'].bucket(controlBucket).put('target', { live: 2 });
  await waitFor('the new target', () => watch.entries.get('target').value.live === 2);
  watch.close();
  assert.ok((await bus.driver.log(auditLog).append({})) > 0);

  const heard = [];
  for (const role of roles) bus[role].subscribe(framesSubject('press'), () => heard.push(role));
  bus.driver.subscribe(demandSubject('press'), () => heard.push('demand'));
  await Promise.all(roles.map((role) => bus[role].flush()));
  bus.driver.publish(framesSubject('press'), forged);
  bus['control-plane'].publish(demandSubject('press'), forged);
  bus.facade.publish(demandSubject('press'), forged);
  await waitFor('all to hear', () => heard.length > roles.length);
  assert.deepEqual(heard.sort(), [...roles.filter((role) => role !== 'historian'), 'demand', 'demand'].sort());
  await denied('historian', demandSubject('press'));
  await denied('facade', framesSubject('press'));
});

test('a driver cannot publish a generation, mint a key, or make, purge, delete or change a stream', async () => {
  for (const subject of guardedSubjects) await denied('driver', subject, forged);
  for (const name of ['KV_members', 'KV_claims', 'LOG_audit', 'own']) {
    for (const verb of ['CREATE', 'UPDATE', 'PURGE', 'DELETE', 'MSG.DELETE', 'RESTORE', 'SNAPSHOT']) {
      const config = { name, republish: { src: '>', dest: '$KV.api-keys.minted' }, sources: [{ name: 'KV_drafts' }] };
      await denied('driver', `$JS.API.STREAM.${verb}.${name}`, JSON.stringify(config));
    }
  }
  for (const call of ['DIRECT.GET.OBJ_generations', 'CONSUMER.MSG.NEXT.KV_fleet.x', 'CONSUMER.CREATE.KV_drafts']) {
    await denied('driver', `$JS.API.${call}`);
  }
  const rollup = headers();
  rollup.set('Nats-Rollup', 'all');
  const answer = await raw.driver.request('tagbridge.log.audit', forged, { headers: rollup, timeout: 20_000 });
  assert.match(answer.json().error.description, /rollup not permitted/);
});

test('a reply subject, a trace or a deliver subject does not reach a guarded store', async () => {
  const was = await guardedState();
  for (const [index, reply] of guardedSubjects.entries()) {
    raw.driver.publish('$KV.fleet.bait', forged, { reply });
    raw.driver.publish('$JS.API.STREAM.INFO.KV_fleet', '', { reply });
    raw.driver.publish('$JS.API.STREAM.MSG.GET.KV_fleet', '{"last_by_subj":"$KV.fleet.bait"}', { reply });
    const trace = headers();
    trace.set('Nats-Trace-Dest', reply);
    raw.driver.publish('$KV.fleet.bait', forged, { headers: trace });
    for (const headers_only of [false, true]) {
      const name = `push-${index}-${headers_only}`;
      const config = { name, deliver_subject: reply, ack_policy: 'none', headers_only, idle_heartbeat: 1e8 };
      await ask(
        'driver',
        `$JS.API.CONSUMER.CREATE.KV_fleet.${name}`,
        JSON.stringify({ stream_name: 'KV_fleet', config }),
      );
    }
  }
  await settle();
  assert.deepEqual(await guardedState(), was);
});

test("a driver cannot listen to another role's inbox or to a store's subjects", async () => {
  for (const subject of ['>', '_INBOX.>', '_INBOX.facade.>', '_INBOX.control-plane.>', '$KV.>', '$JS.API.>']) {
    const error = await new Promise((callback) => raw.driver.subscribe(subject, { callback }));
    assert.match(error.message, /Permissions Violation/, subject);
  }
  await denied('driver', '_INBOX.facade.x');
});

test('the passing buckets are there after a restart of NATS, with no control plane', async () => {
  await Promise.all([bus['control-plane'].close(), raw['control-plane'].close()]);
  await server.kill();
  await server.start();
  for (const spec of [membersBucket, hostsBucket, fleetBucket]) {
    await waitFor(spec.name, () => bus.driver.bucket(spec).put('back', {}));
  }
  assert.deepEqual((await waitFor('the facade', () => bus.facade.bucket(hostsBucket).get('back'))).value, {});
});
