import assert from 'node:assert/strict';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { securityProfiles } from '../../../libs/core/model/opcua-security.ts';
import { listEndpoints } from '../../../services/cli/ua/client.ts';
import { levels, mayWrite, password, startRightsGateway, users } from '../../e2e/opcua/write-rights.ts';
import { makeCertificate } from '../../support/certificates.ts';
import { runPython } from '../support.ts';

describe('asyncua on every security profile', { timeout: 900_000 }, () => {
  const state = {};
  const may = (user, profile) => {
    const allowed = mayWrite(users[user][1], profile !== 'None');
    return { told: allowed, written: allowed };
  };

  before(async () => {
    state.rig = await startRightsGateway({ profiles: securityProfiles });
    const { manage, dataDir: folder, opcuaUrl: url } = state.rig.gateway;
    for (const [name, use] of [['hmi', 'application'], ['cara', 'user'], ['stranger']]) {
      const { certificate, pem, privateKey } = await makeCertificate(name, { keyName: name });
      await writeFile(join(folder, `${name}.der`), certificate);
      await writeFile(join(folder, `${name}.pem`), privateKey);
      if (use) await manage('TrustCertificate', { certificate: pem, use });
    }
    await manage('SetRoleMapping', { kind: 'certificate', name: 'cara', roles: users.engineer[0] });
    await manage('CreateUser', { name: 'anna', password, roles: users.operator[0] });
    await writeFile(join(folder, 'server.der'), (await listEndpoints(url))[0].serverCertificate);

    const usual = { application: 'hmi', profile: 'Basic256Sha256-SignAndEncrypt' };
    const attempts = {
      'unknown client': { ...usual, application: 'stranger', user: 'anna', password },
      'unknown user': { ...usual, user: 'stranger' },
      'wrong password': { ...usual, user: 'anna', password: 'not the password' },
      'wrong URI': { ...usual, uri: 'urn:else', user: 'anna', password },
      anonymous: usual,
    };
    for (const profile of securityProfiles) {
      attempts[`password ${profile}`] = { ...usual, profile, user: 'anna', password };
      attempts[`certificate ${profile}`] = { ...usual, profile, user: 'cara' };
    }
    const args = [join(import.meta.dirname, 'profiles.py'), JSON.stringify({ url, folder, levels, attempts })];
    const { code, stdout, stderr } = await runPython(args, { timeoutMs: 400_000 });
    assert.equal(code, 0, stderr);
    state.seen = JSON.parse(stdout);
  });
  after(() => state.rig?.stop());

  for (const profile of securityProfiles) {
    it(`logs in, subscribes and writes what it is told that it may, on ${profile}`, () => {
      assert.deepEqual(state.seen[`password ${profile}`], may('operator', profile));
      assert.deepEqual(state.seen[`certificate ${profile}`], may('engineer', profile));
    });
  }

  it('is told why it is kept out', () => {
    assert.deepEqual(Object.fromEntries(Object.entries(state.seen).slice(0, 5)), {
      'unknown client': 'no channel',
      'unknown user': 'BadIdentityTokenRejected',
      'wrong password': 'BadUserAccessDenied',
      'wrong URI': 'BadCertificateUriInvalid',
      anonymous: 'BadIdentityTokenInvalid',
    });
  });
});
