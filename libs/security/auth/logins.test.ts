import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { LoginError } from './error.ts';
import { groupKey, groupKeys } from './ldap/dn.ts';
import { watchLogins } from './logins.ts';
import { sumRights } from './rights.ts';
import { createRoleMappingStore } from './role-mappings.ts';
import { sparseAudit } from './sparse-audit.ts';
import { usersBucket } from './stores.ts';
import { Throttle } from './throttle.ts';
import { createUserStore } from './users.ts';

const nats = await startNats();
const users = createUserStore(nats.bus);
const audited = [];
const logins = await watchLogins(nats.bus, { note: (entry) => audited.push(entry) });
const channel = { via: 'opcua', signed: true, address: '127.0.0.1' };
const logIn = (name, password) => logins.password(name, password, channel);
const firstLogin = (name, password) => waitFor(`${name} to log in`, () => logIn(name, password));

after(async () => {
  logins.close();
  await nats.stop();
});

test('a local user logs in, and a refusal tells its cause to the audit log alone', async () => {
  assert.equal(logins.hasUsers, false);
  await users.create('Anna', 'pässword one', { roles: ['WriteTune'] });
  const login = await firstLogin('anna', 'pässword one'.normalize('NFD'));
  assert.partialDeepStrictEqual(login.current(), { name: 'Anna', kind: 'user', roles: ['WriteTune'], signed: true });
  for (const [name, password, reason] of [
    ['anna', 'pässword two', 'wrong password'],
    ['nobody', 'pässword one', 'no such user'],
    ['anna', '', 'the name or the password is empty'],
  ]) {
    await assert.rejects(logIn(name, password), { message: 'wrong user name or password' });
    assert.partialDeepStrictEqual(audited.at(-1), { user: name, outcome: 'REFUSED', detail: { reason } });
  }
  assert.doesNotMatch(JSON.stringify([audited, await nats.bus.bucket(usersBucket).list()]), /pässword/);
  await assert.rejects(users.create('ANNA', 'another one', { roles: [] }), { code: 'EXISTS' });
  await assert.rejects(users.create('ben', 'short', { roles: [] }), /8 to 1024/);
  await assert.rejects(users.create('Anonymous', 'long enough', { roles: [] }), { code: 'INVALID' });
});

test('an open login follows its roles, and ends for good with a disabling, a new password or a deletion', async () => {
  await users.create('ben', 'first password', { roles: [] });
  const login = await firstLogin('ben', 'first password');
  const seen = [];
  login.onChange((principal) => seen.push(principal?.roles));
  await users.update('ben', { roles: ['Admin'] });
  await users.update('ben', { enabled: false });
  await waitFor('both changes', () => seen.length === 2);
  await assert.rejects(logIn('ben', 'first password'), { reason: 'the user is disabled' });
  await users.update('ben', { enabled: true });
  const second = await firstLogin('ben', 'first password');
  assert.deepEqual([seen, login.current()], [[['Admin'], undefined], undefined]);

  await users.update('ben', { password: 'second password' });
  await waitFor('the login to end', () => second.current() === undefined);
  await assert.rejects(logIn('ben', 'first password'), { reason: 'wrong password' });
  const third = await logIn('ben', 'second password');
  await users.delete('ben');
  await waitFor('the login to end', () => third.current() === undefined);
});

test('a certificate has the roles mapped to its CN, and not those of a user or group of that name', async () => {
  const mappings = createRoleMappingStore(nats.bus);
  await mappings.set({ kind: 'group', name: 'Anna', roles: ['Admin'] });
  const login = logins.certificate('Anna', channel);
  assert.deepEqual(login.current().roles, []);
  await mappings.set({ kind: 'certificate', name: 'Anna', roles: ['WriteOperate'] });
  await waitFor('the mapping', () => login.current().roles.join() === 'WriteOperate');
});

test('a group answers to its name and its DN, however they are spelt', () => {
  const keys = groupKeys('CN=Shift\\2C M\\C3\\BCller,OU=Groups,DC=plant');
  for (const name of ['shift, müller', 'cn=Shift\\, Müller', 'cn=Shift\\, Müller, ou=groups, dc=PLANT']) {
    assert.ok(keys.includes(groupKey(name)), name);
  }
  for (const name of ['Shift', 'Groups', 'cn=Shift\\, Müller,dc=plant'])
    assert.ok(!keys.includes(groupKey(name)), name);
  assert.ok(!groupKeys('cn=cn\\=Admins\\,dc\\=plant,dc=other').includes(groupKey('cn=Admins,dc=plant')));
});

test('scopes add up, and only Deployment without a scope lifts them', () => {
  const scoped = (group) => ({ roles: ['Deployment'], scope: { groups: [group], areas: [] } });
  assert.deepEqual(sumRights([scoped('a'), { roles: ['Admin'] }, scoped('b')]).scope.groups, ['a', 'b']);
  assert.equal(sumRights([scoped('a'), { roles: ['Deployment'] }]).scope, undefined);
});

test('guesses sent together are slowed and cut short, and the right password still works', async () => {
  const throttle = new Throttle();
  let checks = 0;
  const guess = (name) =>
    throttle.attempt(name, 'here', async () => {
      checks++;
      throw new LoginError('REFUSED', 'wrong password');
    });
  const startedAt = performance.now();
  const burst = Array.from({ length: 50 }, (_, index) => guess(index % 2 ? 'ANNA ' : 'anna').catch(({ code }) => code));
  assert.equal((await Promise.all(burst)).at(-1), 'TOO_MANY');
  assert.equal(checks, 7);
  assert.ok(performance.now() - startedAt > 3700);
  const right = (address) => throttle.attempt('anna', address, async () => address);
  const slowed = right('here');
  assert.equal(await Promise.race([slowed, right('elsewhere')]), 'elsewhere');
  assert.equal(await slowed, 'here');
});

test('an address with many attempts under way is refused, and holds up no other', async () => {
  const throttle = new Throttle();
  const gate = Promise.withResolvers();
  const attempt = (name, address) => throttle.attempt(name, address, () => gate.promise).catch(({ code }) => code);
  const attempts = [
    ...Array.from({ length: 33 }, (_, index) => attempt(`user${index}`, 'here')),
    attempt('a', 'there'),
  ];
  gate.resolve('in');
  assert.deepEqual((await Promise.all(attempts)).slice(-3), ['in', 'TOO_MANY', 'in']);
  assert.equal(await attempt('user32', 'here'), 'in');
});

test('repeats reach the audit log as one entry with their number', (t) => {
  t.mock.timers.enable({ apis: ['setTimeout'] });
  const details = [];
  const note = sparseAudit({ note: ({ detail }) => details.push(detail) });
  const entry = { user: 'unknown', via: 'grpc', action: 'Login', entity: 'key', outcome: 'REFUSED' };
  for (const address of ['a', 'a', 'b', 'a']) note({ ...entry, detail: { address } });
  t.mock.timers.tick(60_000);
  assert.deepEqual(details, [{ address: 'a' }, { address: 'b' }, { address: 'a', repeats: 2 }]);
});

test('logins go on while NATS is away', async () => {
  await nats.server.kill();
  await waitFor('the bus to notice', () => !nats.bus.connected);
  assert.equal((await logIn('anna', 'pässword one')).current().name, 'Anna');
});
