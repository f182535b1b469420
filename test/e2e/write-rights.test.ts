// From a first start on the secure defaults to every access level, by every kind of principal and channel.
import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { AttributeIds, ReadRequest } from 'node-opcua';
import { makeCertificate } from '../support/certificates.ts';
import { runCli } from '../support/cli.ts';
import { connectUa } from '../support/opcua-client.ts';
import { waitFor } from '../support/wait.ts';
import { levels, mayWrite, password, type RightsGateway, startRightsGateway, users } from './opcua/write-rights.ts';

const profiles = ['None', 'Basic256Sha256-Sign', 'Aes256_Sha256_RsaPss-SignAndEncrypt'];

describe('write rights', { timeout: 600_000 }, () => {
  let rig: RightsGateway;
  let pkiDir: string;
  const manage = (...args) => rig.gateway.manage(...args);
  const connect = (options) => connectUa(rig.gateway.opcuaUrl, { pkiDir, ...options });

  async function offer(anonymous) {
    const file = join(rig.gateway.dataDir, 'plant.json');
    await writeFile(file, JSON.stringify(rig.plantWith({ profiles, anonymous })));
    const { code, stderr } = await rig.gateway.cli(['apply', file]);
    assert.equal(code, 0, stderr);
  }

  async function expectSession(ua, who, allowed) {
    const told = [];
    for (const level of levels) {
      told.push((await ua.read(`plc/${level}`, { attributeId: AttributeIds.UserAccessLevel })).value);
    }
    assert.deepEqual(
      told,
      allowed.map((yes) => (yes ? 3 : 1)),
      `UserAccessLevel of ${who}`,
    );
    assert.equal((await ua.read('plc/ViewOnly')).status, 'Good');
    await rig.expectRow(who, allowed, (paths, value) =>
      Promise.all(paths.map((path) => ua.write(path, value, 'int32'))),
    );
  }

  async function expectOnEachProfile(who, login, row) {
    for (const profile of profiles) {
      const ua = await connect({ profile, ...login });
      await expectSession(ua, `${who} on ${profile}`, mayWrite(row, profile !== 'None')).finally(ua.close);
    }
  }

  before(async () => {
    rig = await startRightsGateway(undefined);
    pkiDir = join(rig.gateway.dataDir, 'client');
  });
  after(() => rig?.stop());

  it('a first start prints the two commands that let a client in', async () => {
    const { up, opcuaUrl } = rig.gateway;
    const [addUser, trust] = [...up.output.stdout.matchAll(/^ {2}tagbridge (.*)$/gm)].map(([, line]) => line);
    const added = await runCli(addUser.replace('NAME', 'anna').split(' '), { input: `${password}\n` });
    assert.equal(added.code, 0, added.stderr);
    const write = ['ua', 'write', '-u', opcuaUrl, '-S', 'encrypt', '--pki', pkiDir, '-U', 'anna', '-P', password];
    write.push('-n', 'ns=2;s=plc/Operate', '0');
    assert.match((await runCli(write)).stderr, /refused this client's certificate/);
    const [, thumbprint] = await up.waitForLog(/tagbridge certificates trust ([0-9a-f]{40})/);
    assert.match((await runCli(trust.replace('THUMBPRINT', thumbprint).split(' '))).stdout, /trusted as application/);
    const written = await runCli(write);
    assert.equal(written.code, 0, written.stderr);
  });

  it('by the management API without TLS, for each user and key', async () => {
    await rig.addPrincipals();
    await rig.checkManagement(false);
  });

  it('by a console session without TLS, for each user and login link', () => rig.checkConsole(false));

  it("by a script that is called without TLS, for each of a script's roles", () => rig.checkScripts(false));

  it("a designer's trial tells what a script's roles allow, and writes nothing", () => rig.checkTrials());

  it('a method whose request is repeated writes once', () => rig.checkRepeats());

  it('by gRPC without TLS, for each key', () => rig.checkGrpc(false));

  it('by OPC UA, for the anonymous user', async () => {
    await offer('read');
    await expectOnEachProfile('anonymous: read', {}, '-------');
    await offer('write');
    await expectOnEachProfile('anonymous: write', {}, '-yy-yy-');
  });

  it('by OPC UA, for each user', async () => {
    for (const [username, [, row]] of Object.entries(users)) {
      await expectOnEachProfile(username, { username, password }, row);
    }
  });

  it("by OPC UA, for a user certificate, which has its mapping's roles and not its namesake's", async () => {
    const user = await makeCertificate('all');
    await manage('TrustCertificate', { certificate: user.pem, use: 'user' });
    await (await waitFor('the trust', () => connect({ user }))).close();
    await expectOnEachProfile('an unmapped certificate', { user }, '-------');
    for (const [roles, row] of Object.values(users).slice(1)) {
      await manage('SetRoleMapping', { kind: 'certificate', name: 'all', roles });
      await expectOnEachProfile(`a certificate with ${roles}`, { user }, row);
    }
  });

  it('an open session follows a change of roles, and ends with its user', async (t) => {
    const ua = await connect({ username: 'tuner', password });
    t.after(ua.close);
    await manage('UpdateUser', { name: 'tuner', roles: ['WriteOperate'] });
    const level = async () => (await ua.read('plc/Tune', { attributeId: AttributeIds.UserAccessLevel })).value;
    await waitFor('the new roles', async () => (await level()) === 1);
    await expectSession(ua, 'tuner, now an operator', mayWrite(users.operator[1], false));
    await manage('UpdateUser', { name: 'tuner', enabled: false });
    await rig.gateway.up.waitForLog(/ended a session, since its user is no longer let in/);
    // Past the client's own read, which would log in again and again.
    const request = new ReadRequest({ nodesToRead: [{ nodeId: 'i=2258', attributeId: AttributeIds.Value }] });
    const refusal = await new Promise((resolve) => ua.session._performMessageTransaction(request, resolve));
    assert.match(String(refusal), /BadSessionIdInvalid/);
  });

  it('a session has the rights of its latest login that succeeded', async (t) => {
    const ua = await connect({ username: 'plain', password });
    t.after(ua.close);
    const change = (secret) => ua.session.changeUser({ type: 1, userName: 'all', password: secret });
    assert.equal((await change('not the password')).name, 'BadUserAccessDenied');
    await expectSession(ua, 'plain, still', mayWrite(users.plain[1], false));
    assert.equal((await change(password)).name, 'Good');
    await expectSession(ua, 'all', mayWrite(users.all[1], false));
  });

  it('audits each write and refusal under its user, and keeps passwords out', async () => {
    const { entries } = await manage('QueryAudit', { user: 'engineer', entity: 'plc/VerifiedWrite' });
    assert.deepEqual(entries.map(({ via, outcome }) => `${via} ${outcome}`).reverse(), [
      'management BadUserAccessDenied',
      'management BadUserAccessDenied',
      'opcua BadUserAccessDenied',
      'opcua Good',
      'opcua Good',
    ]);
    const [last, earlier] = entries.map(({ detail }) => detail);
    assert.deepEqual([last.old, last.new], [earlier.new, earlier.new + 1]);
    const logins = await manage('QueryAudit', { action: 'Login' });
    assert.ok(logins.entries.some(({ via, user, outcome }) => [via, user, outcome].join() === 'opcua,all,REFUSED'));
    assert.doesNotMatch(JSON.stringify([logins, rig.gateway.up.output]), /correct horse|not the password/);
  });
});
