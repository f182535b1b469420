import assert from 'node:assert/strict';
import { test } from 'node:test';
import { layout } from '../../../services/cli/services.ts';
import { Decisions } from '../../../services/control-plane/certificate-decisions.ts';
import { judge } from '../../../services/facade/security/judge.ts';
import { maxSightings, openSightings } from '../../../services/facade/security/sightings.ts';
import { makeCertificate } from '../../../test/support/certificates.ts';
import { startNats } from '../../../test/support/nats.ts';
import { backUp } from '../../data/backup/backup.ts';
import { describeCertificate } from './inspect.ts';
import { parseThumbprint, readCertificates, thumbprintOf } from './read.ts';
import { certificatesBucket } from './stores.ts';

const verdict = (chain, trusted, { use = 'application', revoked = [] } = {}) =>
  judge(
    chain.map(({ parsed }) => parsed),
    use,
    {
      trusted: (kind) => (trusted[kind] ?? []).map(({ parsed }) => parsed),
      revoked: () => revoked.map(({ parsed }) => parsed),
    },
  )?.status ?? 'Good';

test('reads a certificate however it was saved, and names what is none', async () => {
  const [one, two] = [await makeCertificate('one'), await makeCertificate('two')];
  const both = one.pem + two.pem;
  const forms = [
    Buffer.concat([one.certificate, two.certificate]),
    Buffer.from(both),
    Buffer.from(`\ufeff${both.replaceAll('\n', '\r\n')}`, 'utf16le'),
    Buffer.from(`0 s:CN=one\n${one.privateKey}${both.replaceAll('\n', ' \r  ')}`),
  ];
  for (const form of forms)
    assert.deepEqual(readCertificates(form).map(thumbprintOf), [one.thumbprint, two.thumbprint]);
  for (const none of ['', one.privateKey]) assert.throws(() => readCertificates(Buffer.from(none)), /no certificate/);
  for (const cut of [one.certificate.subarray(0, 300), Buffer.from(one.pem.slice(0, 300))]) {
    assert.throws(() => readCertificates(cut), /damaged/);
  }
  assert.equal(parseThumbprint(`\u200e${one.parsed.fingerprint} `), one.thumbprint);
  assert.equal(parseThumbprint(one.thumbprint.slice(1)), undefined);
});

test('a name is the one CN, whatever the other fields hold', async () => {
  const nameOf = async (subject) => describeCertificate((await makeCertificate('x', { subject })).parsed).name;
  assert.equal(await nameOf([{ O: ['a\nCN=admin'] }, { CN: ['Müller, Anna'] }]), 'Müller, Anna');
  assert.equal(await nameOf([{ CN: ['anna'] }, { CN: ['admin'] }]), '');
});

test('no trust makes up for SHA-1, a small key or a wrong time', async () => {
  const cases = [
    [{}, 'Good'],
    [{ padding: 'RSA-PSS' }, 'Good'],
    [{ hash: 'SHA-1' }, 'BadCertificatePolicyCheckFailed'],
    [{ hash: 'SHA-1', padding: 'RSA-PSS' }, 'BadCertificatePolicyCheckFailed'],
    [{ bits: 1024 }, 'BadCertificatePolicyCheckFailed'],
    [{ days: [-2, -1] }, 'BadCertificateTimeInvalid'],
    [{ days: [1, 2] }, 'BadCertificateTimeInvalid'],
  ];
  for (const [options, status] of cases) {
    const made = await makeCertificate('hmi', options);
    assert.equal(verdict([made], { application: [made] }), status, JSON.stringify(options));
  }
});

test('an issuer vouches only if it is trusted as one, for that use, by a sound chain', async () => {
  const root = await makeCertificate('root', { ca: true });
  const middle = await makeCertificate('middle', { ca: true, issuer: root });
  const leaf = await makeCertificate('leaf', { issuer: middle });
  const byRoot = { 'application-issuer': [root] };
  assert.equal(verdict([leaf, middle], byRoot), 'Good');
  assert.equal(verdict([leaf], { 'application-issuer': [middle] }), 'Good');
  assert.equal(verdict([leaf], byRoot), 'BadCertificateUntrusted');
  assert.equal(verdict([leaf, middle, root], { application: [root] }), 'BadCertificateUntrusted');
  assert.equal(verdict([leaf, middle], { ...byRoot, application: [leaf] }, { use: 'user' }), 'BadCertificateUntrusted');
  assert.equal(verdict([leaf, middle], byRoot, { revoked: [leaf] }), 'BadCertificateRevoked');
  assert.equal(verdict([leaf, middle], byRoot, { revoked: [middle] }), 'BadCertificateIssuerRevoked');

  const namesake = await makeCertificate('middle', { ca: true, keyName: 'shared' });
  const notSigned = await makeCertificate('leaf', { issuer: namesake });
  assert.equal(verdict([notSigned, middle], byRoot), 'BadCertificateUntrusted');
  const byLeaf = await makeCertificate('below', { issuer: leaf });
  assert.equal(verdict([byLeaf, leaf, middle], byRoot), 'BadCertificateUntrusted');
  const expired = await makeCertificate('middle', { ca: true, days: [-2, -1] });
  assert.equal(verdict([leaf], { 'application-issuer': [expired] }), 'BadCertificateIssuerTimeInvalid');
  assert.equal(verdict([leaf], { 'application-issuer': [expired, middle] }), 'Good');
});

test('a revoked certificate stays revoked under another signature', async () => {
  const root = await makeCertificate('root', { ca: true });
  // Each PSS signature has a new salt, so these two differ in nothing else.
  const twins = { issuer: root, padding: 'RSA-PSS', serialNumber: '01', now: Date.now() };
  const [revoked, twin] = [await makeCertificate('hmi', twins), await makeCertificate('hmi', twins)];
  const reissued = await makeCertificate('hmi', { ...twins, serialNumber: '02' });
  assert.notEqual(twin.thumbprint, revoked.thumbprint);
  const verdicts = [twin, reissued].map((one) =>
    verdict([one], { 'application-issuer': [root] }, { revoked: [revoked] }),
  );
  assert.deepEqual(verdicts, ['BadCertificateRevoked', 'Good']);
});

test('two facades list only the latest rejected certificates, and push out no decision', async (t) => {
  const { bus, stop } = await startNats();
  const facades = [openSightings(bus), openSightings(bus)];
  t.after(() => Promise.all([...facades.map((facade) => facade.close()), stop()]));
  const decisions = new Decisions(bus);
  const kept = await makeCertificate('kept');
  await decisions.trust(kept.parsed, 'application', 'anna');
  const names = Array.from({ length: maxSightings + 20 }, (_, index) => `client${index}`);
  for (const [index, name] of names.entries()) {
    const certificate = (await makeCertificate(name)).certificate.toString('base64');
    const sighting = { certificate, use: 'application', refusal: 'no', address: '127.0.0.1', at: Date.now() };
    assert.deepEqual([await facades[index % 2].note(sighting), await facades[0].note(sighting)], [true, false]);
  }
  const listed = await decisions.list();
  assert.deepEqual(
    listed.map(({ name }) => name),
    ['kept', ...names.slice(-maxSightings)],
  );
  const stores = (await Array.fromAsync(backUp(bus, layout))).flatMap(({ store }) => store ?? []);
  assert.deepEqual(stores, [certificatesBucket.name]);
});
