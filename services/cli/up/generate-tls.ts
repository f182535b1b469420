// The certificate library needs this loaded first.
import 'reflect-metadata';
import { createPrivateKey, KeyObject, randomBytes, webcrypto, X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import { expiryOf, loadTls, type TlsPaths } from '../../../libs/platform/tls/files.ts';

const dayMs = 86_400_000;
const authorityDays = 20 * 365;
/** The longest that Apple's systems accept. */
const certificateDays = 824;
const renewalDays = 30;
const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

export type GeneratedPaths = Readonly<Record<keyof TlsPaths, string>>;

/**
 * Keeps a CA and a certificate for `names` in a folder. The certificate, good for a server and a client, is made anew
 * when it lacks a name or nears its end. The CA stays, so that clients go on trusting it.
 */
export async function ensureCertificates(
  folder: string,
  names: readonly string[],
  days = certificateDays,
): Promise<GeneratedPaths> {
  const paths = { cert: join(folder, 'tls.crt'), key: join(folder, 'tls.key'), ca: join(folder, 'ca.crt') };
  const authority = { cert: paths.ca, key: join(folder, 'ca.key') };
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (!existsSync(authority.cert)) {
    const usages = x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign;
    await issue(authority, `Tagbridge CA ${randomBytes(4).toString('hex')}`, authorityDays, [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(usages, true),
    ]);
  }
  if (serves(paths, names)) return paths;
  loadTls(authority);
  const extensions = [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
    new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
  ];
  await issue(paths, 'tagbridge', days, extensions, authority);
  return paths;
}

function serves(paths: GeneratedPaths, names: readonly string[]): boolean {
  try {
    const { cert, ca } = loadTls(paths);
    if (!cert || !ca || expiryOf(cert) < Date.now() + renewalDays * dayMs) return false;
    const leaf = new X509Certificate(cert);
    const named = names.every((name) => (isIP(name) ? leaf.checkIP(name) : leaf.checkHost(name, { subject: 'never' })));
    return named && leaf.verify(new X509Certificate(ca).publicKey);
  } catch {
    return false;
  }
}

type Pair = Omit<GeneratedPaths, 'ca'>;

/** Without an issuer, the certificate signs itself. */
async function issue(to: Pair, name: string, days: number, extensions: x509.Extension[], by?: Pair): Promise<void> {
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const issuer = by && new x509.X509Certificate(await readFile(by.cert, 'utf8'));
  const issuerKey = by && createPrivateKey(await readFile(by.key)).toCryptoKey(algorithm, false, ['sign']);
  const certificate = await x509.X509CertificateGenerator.create({
    subject: `CN=${name}`,
    issuer: issuer?.subject ?? `CN=${name}`,
    // Clocks in a plant differ.
    notBefore: new Date(Date.now() - dayMs),
    notAfter: new Date(Date.now() + days * dayMs),
    signingAlgorithm: algorithm,
    publicKey: keys.publicKey,
    signingKey: issuerKey ?? keys.privateKey,
    extensions: [
      ...extensions,
      await x509.SubjectKeyIdentifierExtension.create(keys.publicKey),
      await x509.AuthorityKeyIdentifierExtension.create(issuer?.publicKey ?? keys.publicKey),
    ],
  });
  await replace(to.key, KeyObject.from(keys.privateKey).export({ type: 'pkcs8', format: 'pem' }), 0o600);
  await replace(to.cert, `${certificate.toString('pem')}\n`, 0o644);
}

async function replace(path: string, content: string | Buffer, mode: number): Promise<void> {
  await writeFile(`${path}.new`, content, { mode, flush: true });
  await rename(`${path}.new`, path);
}
