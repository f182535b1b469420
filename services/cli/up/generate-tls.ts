// The certificate library needs this loaded first.
import 'reflect-metadata';
import { createPrivateKey, KeyObject, randomBytes, webcrypto, X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import * as x509 from '@peculiar/x509';
import { orFailAs } from '../../../libs/core/values/status.ts';
import { loadTls, type TlsPaths } from '../../../libs/platform/tls/files.ts';
import { isLasting, lasting, redate, type Validity } from '../../../libs/platform/tls/lasting.ts';

const authorityName = 'Tagbridge CA';
const algorithm = { name: 'ECDSA', namedCurve: 'P-256', hash: 'SHA-256' };

export type GeneratedPaths = Readonly<Record<keyof TlsPaths, string>>;

/**
 * Keeps a CA and a certificate for `names` in a folder. The certificate, good for a server and a client, is made anew
 * when it lacks a name or could lapse. The CA keeps its name and key, so that clients go on trusting it.
 */
export async function ensureCertificates(
  folder: string,
  names: readonly string[],
  validity = lasting,
): Promise<GeneratedPaths> {
  const paths = { cert: join(folder, 'tls.crt'), key: join(folder, 'tls.key'), ca: join(folder, 'ca.crt') };
  const authority = { cert: paths.ca, key: join(folder, 'ca.key') };
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if (!existsSync(authority.cert)) {
    const usages = x509.KeyUsageFlags.keyCertSign | x509.KeyUsageFlags.cRLSign;
    await issue(authority, `${authorityName} ${randomBytes(4).toString('hex')}`, lasting, [
      new x509.BasicConstraintsExtension(true, 0, true),
      new x509.KeyUsagesExtension(usages, true),
    ]);
  }
  const ca = orFailAs(`${paths.ca} holds a damaged certificate`, () => new X509Certificate(readFileSync(paths.ca)));
  if (!isLasting(ca) && ca.subject.startsWith(`CN=${authorityName} `) && existsSync(authority.key)) {
    // Version 0.1.0 dated it by the clock.
    const key = createPrivateKey(await readFile(authority.key));
    if (ca.checkPrivateKey(key)) await replace(paths.ca, (await redate(ca, key)).toString(), 0o644);
  }
  if (serves(paths, names)) return paths;
  loadTls(authority);
  const extensions = [
    new x509.BasicConstraintsExtension(false, undefined, true),
    new x509.KeyUsagesExtension(x509.KeyUsageFlags.digitalSignature, true),
    new x509.ExtendedKeyUsageExtension([x509.ExtendedKeyUsage.serverAuth, x509.ExtendedKeyUsage.clientAuth]),
    new x509.SubjectAlternativeNameExtension(names.map((value) => ({ type: isIP(value) ? 'ip' : 'dns', value }))),
  ];
  await issue(paths, 'tagbridge', validity, extensions, authority);
  return paths;
}

function serves(paths: GeneratedPaths, names: readonly string[]): boolean {
  try {
    const { cert, ca } = loadTls(paths);
    if (!cert || !ca) return false;
    const leaf = new X509Certificate(cert);
    const named = names.every((name) => (isIP(name) ? leaf.checkIP(name) : leaf.checkHost(name, { subject: 'never' })));
    return named && isLasting(leaf) && leaf.verify(new X509Certificate(ca).publicKey);
  } catch {
    return false;
  }
}

type Pair = Omit<GeneratedPaths, 'ca'>;

/** Without an issuer, the certificate signs itself. */
async function issue(
  to: Pair,
  name: string,
  validity: Validity,
  extensions: x509.Extension[],
  by?: Pair,
): Promise<void> {
  const keys = await webcrypto.subtle.generateKey(algorithm, true, ['sign', 'verify']);
  const issuer = by && new x509.X509Certificate(await readFile(by.cert, 'utf8'));
  const issuerKey = by && createPrivateKey(await readFile(by.key)).toCryptoKey(algorithm, false, ['sign']);
  const certificate = await x509.X509CertificateGenerator.create({
    subject: `CN=${name}`,
    issuer: issuer?.subject ?? `CN=${name}`,
    ...validity,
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
