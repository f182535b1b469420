// Facades and a control plane as separate pods. Two share the stored certificate; a third has files and low limits.

import assert from 'node:assert/strict';
import { createPrivateKey, X509Certificate } from 'node:crypto';
import { mkdir, mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, before, describe, it } from 'node:test';
import { gunzipSync } from 'node:zlib';
import {
  ActivateSessionRequest,
  coerceNodeId,
  InMemoryCertificateKeyPairProvider,
  TimestampsToReturn,
  UserNameIdentityToken,
} from 'node-opcua';
import { restore } from '../../libs/data/backup/restore.ts';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { toVariant } from '../../libs/hosts/opcua/variant.ts';
import { readCertificates, thumbprintOf } from '../../libs/security/opcua-certificates/read.ts';
import { serverCertificateBucket } from '../../libs/security/opcua-certificates/stores.ts';
import { layout } from '../../services/cli/services.ts';
import { listEndpoints } from '../../services/cli/ua/client.ts';
import { Decisions } from '../../services/control-plane/certificate-decisions.ts';
import { makeCertificate } from '../support/certificates.ts';
import { runCli } from '../support/cli.ts';
import { startNats } from '../support/nats.ts';
import { connectUa } from '../support/opcua-client.ts';
import { startPod } from '../support/pod.ts';
import { publishPlant } from '../support/publish.ts';
import { waitFor } from '../support/wait.ts';

const profile = 'Aes128_Sha256_RsaOaep-SignAndEncrypt';
const apiKey = 'the-key-of-the-tests';
const password = 'correct horse';
const clock = coerceNodeId('i=2258');
const flags = (settings) => Object.entries(settings).map(([name, value]) => `--opcua-${name}=${value}`);

describe('OPC UA certificates, logins and limits', { timeout: 600_000 }, () => {
  const pods = {};
  const sessions = [];
  const state = {};
  const path = (...names) => join(state.folder, ...names);
  const manage = (...args) => createManagementClient({ url: pods.control.url, apiKey }).send(...args);
  const cli = (...args) =>
    runCli(['certificates', ...args, '--url', pods.control.url], { env: { TAGBRIDGE_API_KEY: apiKey } });
  const startFacade = (settings) => startPod(state.nats.url, 'facade', flags({ port: 0, ...settings }));
  const servedBy = async (pod) => readCertificates((await listEndpoints(pod.opcuaUrl))[0].serverCertificate)[0];
  const sessionCount = async (pod) => (await pod.status()).opcua.sessions;
  const closeAll = () => Promise.all(sessions.splice(0).map((ua) => ua.close()));
  const listed = ({ thumbprint }, wanted) =>
    waitFor(`a certificate to be ${wanted}`, async () =>
      (await manage('ListCertificates')).find((row) => row.thumbprint === thumbprint && row.state === wanted),
    );
  const audited = (query, outcome) =>
    waitFor(`${outcome} in the audit log`, async () =>
      (await manage('QueryAudit', query)).entries.find((entry) => entry.outcome === outcome),
    );

  /** On the profile None without a certificate. */
  async function connect(pod, made, options = {}) {
    const certificateKeyPairProvider =
      made && new InMemoryCertificateKeyPairProvider([made.certificate], { hidden: made.key });
    const secure = made && { profile, client: { certificateKeyPairProvider, applicationUri: options.uri ?? made.uri } };
    sessions.push(await connectUa(pod.opcuaUrl, { ...secure, ...options }));
    return sessions.at(-1);
  }

  async function supply(made) {
    await writeFile(path('key.pem'), made.privateKey);
    await writeFile(path('own.der'), made.certificate);
  }

  before(async () => {
    state.folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
    await mkdir(path('trust', 'users'), { recursive: true });
    state.supplied = await makeCertificate('supplied', { uri: 'urn:tagbridge' });
    await supply(state.supplied);
    state.files = { 'certificate-file': path('own.der'), 'key-file': path('key.pem') };
    state.nats = await startNats();
    const opcua = { profiles: ['None', profile], anonymous: 'read' };
    await publishPlant(state.nats.bus, { version: 1, plant: 'trust', opcua, groups: {} });
    const limits = {
      'max-sessions': 3,
      'max-subscriptions': 3,
      'max-session-subscriptions': 2,
      'max-monitored-items': 6,
    };
    const sizes = { 'max-read-items': 5, 'max-write-items': 2, 'max-message-bytes': 2 ** 17 };
    const starts = {
      control: startPod(state.nats.url, 'control-plane', [], { TAGBRIDGE_BOOTSTRAP_API_KEY: apiKey }),
      one: startFacade({ hostnames: '127.0.0.1, opc.plant.test,::1' }),
      two: startFacade({ hostnames: '127.0.0.1, opc.plant.test,::1', 'auto-accept': true }),
      files: startFacade({ ...state.files, 'trust-dir': path('trust'), ...limits, ...sizes }),
    };
    await Promise.all(
      Object.entries(starts).map(async ([name, start]) => Object.assign(pods, { [name]: await start })),
    );
    await Promise.all([pods.one, pods.two, pods.files].map((pod) => pod.applied(1)));
    await manage('CreateUser', { name: 'anna', password });
  });

  after(async () => {
    await closeAll();
    await Promise.all(Object.values(pods).map((pod) => pod.stop('SIGKILL')));
    await state.nats?.stop();
    await rm(state.folder, { recursive: true, force: true });
  });

  it('replicas that start together serve one certificate, with the configured names', async () => {
    const served = await servedBy(pods.one);
    assert.deepEqual((await servedBy(pods.two)).raw, served.raw);
    assert.ok(served.checkHost('opc.plant.test') && served.checkIP('::1'));
    assert.deepEqual(new X509Certificate((await cli('export')).stdout).raw, served.raw);
    assert.doesNotMatch(JSON.stringify([await manage('ListCertificates'), await pods.one.status()]), /PRIVATE/);
    const metrics = await (await fetch(`${pods.one.url}/metrics`)).text();
    const [, expiry] = /^tagbridge_tls_expiry_timestamp_seconds\{file="opcua".*\} (\d+)$/m.exec(metrics);
    assert.equal(expiry * 1000, served.validToDate.getTime());
  });

  it('an unknown client is listed; trust, revocation and deletion reach every replica', async () => {
    const [hmi, bystander] = [await makeCertificate('hmi'), await makeCertificate('bystander')];
    await assert.rejects(connect(pods.one, hmi), /BadSecurityChecksFailed/);
    assert.match((await listed(hmi, 'rejected')).detail, /from 127.0.0.1: BadCertificateUntrusted/);
    await manage('TrustCertificate', { thumbprint: hmi.parsed.fingerprint });
    await manage('TrustCertificate', { certificate: bystander.certificate.toString('base64') });
    const stays = await waitFor('the trust', () => connect(pods.one, bystander));
    for (const pod of [pods.one, pods.two, pods.files]) await connect(pod, hmi);

    assert.match((await cli('revoke', hmi.thumbprint)).stdout, /\(hmi\) is revoked/);
    for (const [pod, left] of [
      [pods.one, 1],
      [pods.two, 0],
      [pods.files, 0],
    ]) {
      await waitFor('its sessions to end', async () => (await sessionCount(pod)) === left);
      await assert.rejects(connect(pod, hmi), /BadSecurityChecksFailed/);
    }
    assert.equal((await stays.read(clock)).status, 'Good');
    const entity = `certificate:${hmi.thumbprint}`;
    for (const action of ['TrustCertificate', 'RevokeCertificate']) await audited({ entity, action }, 'OK');
    for (const outcome of ['BadCertificateUntrusted', 'BadCertificateRevoked']) await audited({ entity }, outcome);

    await writeFile(path('bystander.pem'), bystander.pem);
    assert.match((await cli('delete', path('bystander.pem'))).stdout, /is deleted/);
    await waitFor('its session to end', async () => (await sessionCount(pods.one)) === 0);
    await assert.rejects(manage('DeleteCertificate', { thumbprint: bystander.thumbprint }), { code: 'NOT_FOUND' });
  });

  it('auto-accept lets in a sound client for that facade only, and never a user', async () => {
    const guest = await makeCertificate('guest');
    await connect(pods.two, guest);
    await listed(guest, 'accepted');
    await assert.rejects(connect(pods.one, guest), /BadSecurityChecksFailed/);
    await assert.rejects(connect(pods.two, guest, { user: guest }), /BadIdentityTokenRejected/);
  });

  it('refuses unsound certificates even then, and says why', async () => {
    const cases = [
      [{ hash: 'SHA-1' }, /BadCertificatePolicyCheckFailed: it is signed with SHA-1/],
      [{ bits: 1024 }, /BadCertificatePolicyCheckFailed: its key has 1024 bits/],
      [{ days: [-2, -1] }, /BadCertificateTimeInvalid: it expired/],
      [{ usages: 1 }, /BadCertificateUseNotAllowed/],
    ];
    for (const [options, reason] of cases) {
      const made = await makeCertificate('unsound', options);
      await assert.rejects(connect(pods.two, made));
      assert.match((await listed(made, 'rejected')).detail, reason);
      if (!options.usages)
        await assert.rejects(manage('TrustCertificate', { certificate: made.pem }), /cannot be trusted/);
    }
    // node-opcua's client states another URI than its certificate's only if that has none.
    const other = await makeCertificate('other', { uri: null });
    await assert.rejects(connect(pods.two, other, { uri: 'urn:else' }), /BadCertificateUriInvalid/);
    assert.match((await listed(other, 'rejected')).detail, /is none, and the client's is urn:else/);
  });

  it('a session ends when its certificate expires', async () => {
    await closeAll();
    await waitFor('no session', async () => (await sessionCount(pods.two)) === 0);
    await waitFor('a short life', async () =>
      connect(pods.two, await makeCertificate('brief', { days: [-1, 4 / 86_400] })),
    );
    await pods.two.waitForOutput(/ended a session, since its application certificate is refused: it expired/);
    assert.equal(await sessionCount(pods.two), 0);
  });

  it("a user certificate needs its key, and trust as a user's, which an issuer can give", async () => {
    const authority = await makeCertificate('authority', { ca: true });
    const user = await makeCertificate('ben', { issuer: authority });
    await manage('TrustCertificate', { certificate: user.pem });
    await assert.rejects(connect(pods.one, undefined, { user }), /user certificate \(BadIdentityTokenRejected/);
    await writeFile(path('ca.pem'), authority.pem);
    assert.match((await cli('trust', path('ca.pem'), '--user', '--issuer')).stdout, /trusted as user-issuer/);
    await waitFor('the trust', () => connect(pods.one, undefined, { user }));
    await audited({ action: 'Login', user: 'ben' }, 'OK');
    const [first, second] = [
      await connect(pods.one, undefined, { user }),
      await connect(pods.one, undefined, { user }),
    ];
    await assert.rejects(second.client.reactivateSession(first.session), /BadSessionIdInvalid/);
    const keyless = { ...user, privateKey: authority.privateKey };
    await assert.rejects(connect(pods.one, undefined, { user: keyless }), /BadUserSignatureInvalid/);

    await Promise.all([writeFile(path('ben.pem'), user.pem), writeFile(path('ben.key'), user.privateKey)]);
    const login = ['--user-certificate', path('ben.pem'), '--user-key', path('ben.key')];
    assert.equal((await runCli(['ua', 'connect', '-u', pods.one.opcuaUrl, ...login])).code, 0);
    await manage('RevokeCertificate', { thumbprint: authority.thumbprint });
    await waitFor('its session to end', async () => (await sessionCount(pods.one)) === 0);
  });

  it('on an open channel takes a password only encrypted', async () => {
    const { session } = await connect(pods.one, undefined, { username: 'anna', password });
    const userIdentityToken = new UserNameIdentityToken({
      policyId: 'username',
      userName: 'anna',
      password: Buffer.from(password),
    });
    const request = new ActivateSessionRequest({ userIdentityToken });
    const refusal = await new Promise((resolve) => session.performMessageTransaction(request, resolve));
    assert.match(String(refusal), /BadIdentityTokenInvalid/);
    assert.match((await audited({ action: 'Login', user: 'anna' }, 'REFUSED')).detail.reason, /not secured/);
  });

  it('follows a folder of trusted certificates, and leaves out a broken file', async () => {
    const [panel, user] = [await makeCertificate('panel'), await makeCertificate('cara')];
    await writeFile(path('trust', 'notes.txt'), 'no certificate');
    await writeFile(path('trust', 'users', 'cara.der'), user.certificate);
    await writeFile(path('trust', 'panel.pem'), panel.pem);
    await waitFor('the files', () => connect(pods.files, panel, { user }));
    await pods.files.waitForOutput(/notes.txt: there is no certificate in it/);
    await rm(path('trust', 'panel.pem'));
    await waitFor('its session to end', async () => (await sessionCount(pods.files)) === 0);
  });

  it('reloads a supplied certificate, keeps it over an unfit one, and does not start on one', async () => {
    assert.equal(thumbprintOf(await servedBy(pods.files)), state.supplied.thumbprint);
    const next = await makeCertificate('next', { uri: 'urn:tagbridge', keyName: 'next' });
    await supply(next);
    await waitFor('the new one', async () => thumbprintOf(await servedBy(pods.files)) === next.thumbprint);
    await (await connect(pods.files, undefined, { username: 'anna', password })).close();
    await supply(await makeCertificate('stranger'));
    await pods.files.waitForOutput(/keeping the application certificate.*its application URI is urn:test:stranger/);
    assert.equal(thumbprintOf(await servedBy(pods.files)), next.thumbprint);
    await assert.rejects(startFacade(state.files), /cannot use .*own.der: its application URI/);
  });

  it('refuses what passes a limit, with its status', async () => {
    await closeAll();
    await waitFor('no session', async () => (await sessionCount(pods.files)) === 0);
    const [first, second, third] = [await connect(pods.files), await connect(pods.files), await connect(pods.files)];
    await assert.rejects(connect(pods.files), /BadTooManySessions/);

    const subscribe = ({ session }) => session.createSubscription2({ requestedLifetimeCount: 10_000 });
    const subscriptions = [await subscribe(first), await subscribe(first)];
    await assert.rejects(subscribe(first), /BadTooManySubscriptions/);
    await subscribe(second);
    await assert.rejects(subscribe(second), /BadTooManySubscriptions/);

    const items = (length, more) => Array.from({ length }, () => ({ nodeId: clock, attributeId: 13, ...more }));
    const monitor = async ({ subscriptionId }, length) => {
      const itemsToCreate = items(length).map((itemToMonitor) => ({ itemToMonitor, monitoringMode: 2 }));
      const request = { subscriptionId, itemsToCreate, timestampsToReturn: TimestampsToReturn.Both };
      return (await first.session.createMonitoredItems(request)).results.map(({ statusCode }) => statusCode.name);
    };
    await assert.rejects(monitor(subscriptions[0], 6), /BadTooManyOperations/);
    assert.deepEqual(await monitor(subscriptions[0], 5), Array(5).fill('Good'));
    assert.deepEqual(await monitor(subscriptions[1], 2), ['Good', 'BadTooManyMonitoredItems']);

    assert.equal((await third.session.read(items(5))).length, 5);
    await assert.rejects(third.session.read(items(6)), /BadTooManyOperations/);
    await assert.rejects(third.session.browse(items(6)), /BadTooManyOperations/);
    await assert.rejects(third.session.write(items(3)), /BadTooManyOperations/);
    const large = { value: { value: toVariant(Buffer.alloc(2 ** 18), 'bytes') } };
    await assert.rejects(third.session.write(items(1, large)), /TooLarge/);
  });

  it('renews the generated certificate on all replicas, and keeps open sessions', async () => {
    const old = await servedBy(pods.one);
    const hmi = await makeCertificate('renewing');
    const ua = await connect(pods.two, hmi);
    assert.deepEqual(await manage('RenewServerCertificate'), { replaced: [thumbprintOf(old)] });
    await waitFor('one new certificate', async () => {
      const [one, two] = [await servedBy(pods.one), await servedBy(pods.two)];
      return !one.raw.equals(old.raw) && one.raw.equals(two.raw);
    });
    assert.equal((await ua.read(clock)).status, 'Good');
    await connect(pods.two, hmi, { username: 'anna', password });
  });

  it('a backup holds the trust list, and the private key only on request', async (t) => {
    const served = await servedBy(pods.one);
    const save = async (name, ...more) => {
      const env = { TAGBRIDGE_API_KEY: apiKey };
      const { stdout } = await runCli(['backup', path(name), '--url', pods.control.url, ...more], { env });
      return { stdout, file: await readFile(path(name)) };
    };
    const usual = await save('usual.backup');
    assert.match(usual.stdout, /key is left out/);
    assert.doesNotMatch(gunzipSync(usual.file).toString(), /PRIVATE KEY/);

    const other = await startNats();
    t.after(other.stop);
    const stored = (bus) => bus.bucket(serverCertificateBucket).get('urn:tagbridge');
    await other.bus.bucket(serverCertificateBucket).put('urn:tagbridge', { certificate: 'made while waiting' });
    await restore(other.bus, layout, (await save('whole.backup', '--server-key')).file);
    const { certificate, privateKey } = (await stored(other.bus)).value;
    assert.equal(certificate, served.raw.toString('base64'));
    assert.ok(served.checkPrivateKey(createPrivateKey(privateKey)));
    const decided = (await new Decisions(other.bus).list()).map((row) => `${row.name} ${row.state}`);
    assert.deepEqual(decided.sort(), ['Tagbridge server', 'authority revoked', 'ben trusted', 'hmi revoked']);
    assert.deepEqual((await audited({ action: 'Backup' }, 'OK')).detail, { serverKey: true });
  });

  it('without the control plane a new facade has the certificate, the trust and the users, and without NATS keeps them', async () => {
    const served = await servedBy(pods.one);
    const hmi = await makeCertificate('lasting');
    await manage('TrustCertificate', { certificate: hmi.pem });
    await closeAll();
    await Promise.all([...Object.values(pods).map((pod) => pod.stop('SIGKILL')), state.nats.server.kill()]);
    await state.nats.server.start();
    pods.one = await startFacade();
    await pods.one.applied(1);
    assert.deepEqual((await servedBy(pods.one)).raw, served.raw);
    await state.nats.server.kill();
    await connect(pods.one, hmi, { username: 'anna', password });
    await assert.rejects(connect(pods.one, await makeCertificate('late')), /BadSecurityChecksFailed/);
  });
});
