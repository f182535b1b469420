import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { createManagementClient } from '../../../libs/data/management/client.ts';
import { withConnection } from '../../../libs/security/auth/ldap/connection.ts';
import { logIn } from '../../../libs/security/auth/ldap/directory.ts';
import { directorySettings } from '../../../libs/security/auth/ldap/settings.ts';
import { watchLogins } from '../../../libs/security/auth/logins.ts';
import { startControlPlane } from '../../support/control-plane.ts';
import { startFaultProxy } from '../../support/fault-proxy.ts';
import { startNats } from '../../support/nats.ts';
import { waitFor } from '../../support/wait.ts';
import { makeCertificate, startSlapd, suffix } from './slapd.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-ldap-'));
const [people, groups] = [`ou=people,${suffix}`, `ou=groups,${suffix}`];
const servicePassword = 'password-of-the-service';
const passwordFile = join(folder, 'bind-password');
writeFileSync(passwordFile, `${servicePassword}\n`);

const person = (cn, uid, more = '') =>
  `dn: cn=${cn},${people}\nobjectClass: inetOrgPerson\nobjectClass: extensibleObject\nsn: x\nuid: ${uid}
sAMAccountName: ${uid}.sam\nuserPrincipalName: ${uid}@plant.example\nuserPassword: ${uid}-pässword\n${more}`;
const group = (cn, ...members) =>
  `dn: cn=${cn},${groups}\nobjectClass: groupOfNames\n${members.map((dn) => `member: ${dn}\n`).join('')}`;
const change = (dn, verb, key, value) => `dn: ${dn}\nchangetype: modify\n${verb}: ${key}\n${key}: ${value}\n`;
const annaDn = `cn=Berg\\, Anna (QA),${people}`;
const entries = [
  `dn: ${suffix}\nobjectClass: domain\n`,
  ...[people, groups].map((dn) => `dn: ${dn}\nobjectClass: organizationalUnit\n`),
  `dn: cn=service,${suffix}\nobjectClass: person\nsn: x\nuserPassword: ${servicePassword}\n`,
  person('Berg\\, Anna (QA)', 'anna'),
  person('Ben', 'ben'),
  person('Odd', 'o*d(d)\\'),
  person('Twin 1', 'twin'),
  person('Twin 2', 'twin'),
  person('Gone', 'gone', 'userAccountControl: 514\n'),
  group('Operators', annaDn, `cn=Ben,${people}`),
  group('Shift\\, Night', annaDn),
  group('Staff', `cn=Operators,${groups}`),
  group('Everyone', `cn=Staff,${groups}`),
  change(`cn=Staff,${groups}`, 'add', 'member', `cn=Everyone,${groups}`),
].join('\n');

const certificate = await makeCertificate(folder, 'directory', 'IP:127.0.0.1');
const [slapd, nats] = await Promise.all([startSlapd(join(folder, 'main'), certificate), startNats()]);
await slapd.apply(entries);
const plane = await startControlPlane(nats.url);
const audited = [];
const logins = await watchLogins(nats.bus, { note: (entry) => audited.push(entry) });
after(async () => {
  logins.close();
  await Promise.all([plane.stop(), slapd.stop()]);
  await nats.stop();
  rmSync(folder, { recursive: true });
});

const account = { bindDn: `cn=service,${suffix}`, bindPassword: { file: passwordFile }, userBase: people };
const settings = (keys = {}) =>
  directorySettings.parse({ urls: [slapd.ldaps], ca: slapd.ca, timeoutMs: 20_000, ...account, ...keys });
const anna = (keys = {}, name = 'anna') => logIn(settings(keys), name, 'anna-pässword');
const groupsOf = async (keys) => (await anna(keys)).groups.map((dn) => dn.replace(`,${groups}`, '')).sort();
const channel = { via: 'opcua', signed: true, address: '127.0.0.1' };

test('LDAPS and StartTLS log in, and no password crosses the wire unless that is waived', async (t) => {
  assert.equal((await anna({}, ' ANNA')).name, 'anna');
  const proxy = await startFaultProxy(slapd.plainPort);
  t.after(() => proxy.close());
  const urls = [`ldap://127.0.0.1:${proxy.port}`];
  await anna({ urls });
  const sent = (secret) => Buffer.concat(proxy.seen.requests).includes(secret);
  assert.deepEqual([sent(servicePassword), sent('anna-pässword')], [false, false]);
  await anna({ urls, allowPlainText: true });
  assert.deepEqual([sent(servicePassword), sent('anna-pässword')], [true, true]);
});

test('a connection that drops after StartTLS is not opened again in the clear', async () => {
  const work = withConnection(slapd.ldap, settings(), async (client) => {
    await client.unbind();
    await client.bind(account.bindDn, servicePassword);
  });
  await assert.rejects(work, /closed the connection/);
});

test('an untrusted certificate, a certificate of another host and a server without TLS are refused', async (t) => {
  for (const url of [slapd.ldaps, slapd.ldap]) {
    await assert.rejects(anna({ urls: [url], ca: undefined }), { code: 'UNAVAILABLE', reason: /self.signed/ });
  }
  const other = await startSlapd(join(folder, 'other'), await makeCertificate(folder, 'other', 'DNS:localhost'));
  const bare = await startSlapd(join(folder, 'bare'));
  t.after(() => Promise.all([other.stop(), bare.stop()]));
  for (const url of [other.ldaps, other.ldap]) {
    await assert.rejects(anna({ urls: [url], ca: other.ca }), { reason: /does not match/ });
  }
  await assert.rejects(anna({ urls: [bare.ldap] }), { reason: /StartTLS failed/ });
  assert.doesNotMatch(bare.log() + other.log(), /BIND dn="cn=service/);
});

test('a silent server is passed over for the next', async (t) => {
  const proxy = await startFaultProxy(slapd.plainPort);
  t.after(() => proxy.close());
  proxy.setMode('silent');
  const silent = `ldap://127.0.0.1:${proxy.port}`;
  await assert.rejects(anna({ urls: [silent], timeoutMs: 200 }), { code: 'UNAVAILABLE', reason: /no answer/ });
  assert.equal((await anna({ urls: [silent, slapd.ldaps], timeoutMs: 3000 })).name, 'anna');
});

test('names are taken literally, by any attribute, and only one live entry logs in', async () => {
  assert.equal((await anna({ userAttribute: 'samaccountname' }, 'Anna.SAM')).name, 'anna.sam');
  assert.equal((await anna({ userAttribute: 'userPrincipalName' }, 'anna@plant.example')).name, 'anna@plant.example');
  assert.equal((await logIn(settings(), 'o*d(d)\\', 'o*d(d)\\-pässword')).name, 'o*d(d)\\');
  for (const name of ['ann*', '*', 'anna)(uid=*', '\\61nna']) {
    await assert.rejects(anna({}, name), { code: 'REFUSED', reason: /no such user/ }, name);
  }
  await assert.rejects(anna({ userFilter: '(sn=y)' }), { reason: /no such user/ });
  await assert.rejects(logIn(settings(), 'twin', 'twin-pässword'), { reason: /several/ });
  await assert.rejects(logIn(settings(), 'gone', 'gone-pässword'), { reason: /disabled/ });
  await assert.rejects(logIn(settings(), 'anna', 'ben-pässword'), { code: 'REFUSED' });
  await assert.rejects(logIn(settings(), 'anna', ''), { code: 'REFUSED', reason: /empty/ });
});

test('groups come by memberOf or by search, nested on request, circles included', async () => {
  const direct = ['cn=Operators', 'cn=Shift\\2C Night'];
  for (const groupBase of [undefined, groups]) {
    assert.deepEqual(await groupsOf({ groupBase }), direct);
    assert.deepEqual(await groupsOf({ groupBase, nestedGroups: true }), ['cn=Everyone', ...direct, 'cn=Staff']);
  }
});

test('the command line sets the directory up, and its users manage by their groups', async () => {
  const flags = ['--bind-dn', account.bindDn, '--bind-password-file', passwordFile, '--recheck-ms', '1000'];
  const set = (...more) => plane.cli(['directory', 'set', slapd.ldap, ...flags, '--ca-file', certificate, ...more]);
  assert.match((await set('--user-base', `ou=peple,${suffix}`)).stderr, /sees no ou=peple/);
  assert.equal(await plane.manage('GetDirectory'), null);
  assert.equal((await set('--user-base', people)).code, 0);
  assert.equal((await plane.cli(['roles', 'map', 'operators', '--role', 'WriteOperate'])).code, 0);
  await plane.manage('SetRoleMapping', {
    name: 'CN=Shift\\, Night, OU=Groups, DC=plant, DC=example',
    roles: ['Viewer'],
  });
  await plane.manage('SetRoleMapping', { name: `cn=Operators,ou=elsewhere,${suffix}`, roles: ['Admin'] });

  const client = createManagementClient({ url: plane.url, username: 'anna', password: 'anna-pässword' });
  await waitFor('the mapping', () => client.send('ListHosts'));
  assert.deepEqual((await client.send('WhoAmI')).roles.sort(), ['Viewer', 'WriteOperate']);
  assert.match((await plane.cli(['users', 'show', 'ben'])).stdout, /from directory group operators: WriteOperate/);
  const shown = JSON.stringify([await plane.manage('GetDirectory'), await plane.manage('QueryAudit'), plane.output]);
  assert.doesNotMatch(shown, /password-of-the-service|pässword/);
});

test("a directory user's console session goes on from its ticket, and only for the same entry", async () => {
  const headers = { 'content-type': 'application/json' };
  const body = JSON.stringify({ name: 'ben', password: 'ben-pässword' });
  const opened = await fetch(`${plane.url}/session`, { method: 'POST', headers, body });
  const session = {
    cookie: opened.headers.get('set-cookie').split(';')[0],
    'x-csrf-token': (await opened.json()).csrfToken,
  };
  const who = await fetch(`${plane.url}/management`, {
    method: 'POST',
    headers: { ...headers, ...session },
    body: '{"command":"WhoAmI"}',
  });
  assert.deepEqual((await who.json()).roles, ['WriteOperate']);
  await assert.rejects(logins.resume({ name: 'ben', dn: annaDn }, channel), { code: 'REFUSED' });
});

test('with the control plane and NATS down, logins follow the directory, and fail closed without it', async () => {
  await plane.manage('CreateUser', { name: 'local', password: 'local-password' });
  await waitFor('the user', () => logins.password('local', 'local-password', channel));
  await plane.stop();
  await nats.server.kill();
  const login = await logins.password('ben', 'ben-pässword', channel);
  const seen = [];
  login.onChange((principal) => seen.push(principal?.roles.join() ?? 'ended'));
  const becomes = (roles) => waitFor(`the roles "${roles}"`, () => seen.at(-1) === roles);
  assert.deepEqual(login.current().roles, ['WriteOperate']);

  await slapd.stop();
  await assert.rejects(logins.password('ben', 'ben-pässword', channel), { code: 'UNAVAILABLE' });
  assert.match(audited.at(-1).detail.reason, /ECONNREFUSED/);
  await logins.password('local', 'local-password', channel);
  await becomes('');
  await slapd.start();
  await becomes('WriteOperate');
  await slapd.apply(change(`cn=Operators,${groups}`, 'delete', 'member', `cn=Ben,${people}`));
  await becomes('');
  await slapd.apply(change(`cn=Ben,${people}`, 'add', 'userAccountControl', '514'));
  await becomes('ended');
});
