import assert from 'node:assert/strict';
import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { it } from 'node:test';
import { InMemoryCertificateKeyPairProvider } from 'node-opcua';
import { checkKnownServer } from './known-servers.ts';

async function newCertificate() {
  const provider = new InMemoryCertificateKeyPairProvider();
  await provider.ensureCertificateExists({ applicationUri: 'urn:server', subject: '/CN=server', dns: ['plc'] });
  return provider.getCertificate();
}

it('trusts the first certificate at an address, and another only when told to', async (t) => {
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  t.after(() => rm(folder, { recursive: true }));
  const notes = t.mock.method(process.stderr, 'write', () => true);
  const [first, second] = await Promise.all([newCertificate(), newCertificate()]);
  const url = 'opc.tcp://plc:4840';
  await checkKnownServer(folder, url, first);
  await checkKnownServer(folder, url, Buffer.concat([first, second]));
  assert.equal(notes.mock.callCount(), 1, 'a chain counts as its first certificate');
  await assert.rejects(checkKnownServer(folder, url, second), /another certificate than last time/);
  await checkKnownServer(folder, 'opc.tcp://plc:4841', second);
  await checkKnownServer(folder, url, second, true);
  await assert.rejects(checkKnownServer(folder, url, first), /--trust-server/);
});
