import { createPrivateKey, X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { createSecureContext } from 'node:tls';
import { orFailAs } from '../../core/values/status.ts';

/** Paths of PEM files. */
export interface TlsPaths {
  readonly cert?: string | undefined;
  readonly key?: string | undefined;
  readonly ca?: string | undefined;
}

/** Their contents, under the names that `node:tls` takes. */
export type TlsMaterial = { readonly [File in keyof TlsPaths]?: Buffer | undefined };

/** How a client checks its server, and what it shows of itself. */
export interface TlsClientFiles extends TlsPaths {
  /** The name that the server's certificate must have, where that is not the host dialled. */
  readonly serverName?: string | undefined;
}

/** Throws, naming the file, unless all that is given can be used right now. */
export function loadTls(paths: TlsPaths): TlsMaterial {
  const material = readTls(paths);
  checkTls(paths, material);
  return material;
}

export function readTls({ cert, key, ca }: TlsPaths): TlsMaterial {
  return { cert: read('certificate', cert), key: read('key', key), ca: read('CA', ca) };
}

export function checkTls(paths: TlsPaths, material: TlsMaterial): void {
  const { cert, key, ca } = material;
  if ((cert === undefined) !== (key === undefined)) throw new Error('a TLS certificate and its key go together');
  if (ca) certificatesOf(paths.ca, ca);
  if (!cert || !key) return;
  const [leaf] = certificatesOf(paths.cert, cert);
  const privateKey = orFailAs(`${paths.key} is not a PEM private key without a passphrase`, () =>
    createPrivateKey(key),
  );
  if (!leaf.checkPrivateKey(privateKey)) throw new Error(`${paths.key} is not the key of ${paths.cert}`);
  if (leaf.validToDate.getTime() < Date.now()) {
    const clock = `the clock shows ${new Date().toISOString()}`;
    throw new Error(`the certificate ${paths.cert} expired on ${leaf.validToDate.toISOString()}, and ${clock}`);
  }
  if ((privateKey.asymmetricKeyDetails?.modulusLength ?? 2048) < 2048) {
    throw new Error(`the key ${paths.key} has fewer than 2048 bits`);
  }
  orFailAs(`TLS cannot use ${paths.cert}`, () => createSecureContext(material));
}

/** When the first certificate of a PEM file expires, in Unix milliseconds. */
export function expiryOf(pem: Buffer): number {
  return Math.min(...certificatesOf('the file', pem).map(({ validToDate }) => validToDate.getTime()));
}

function certificatesOf(path: string | undefined, pem: Buffer): [X509Certificate, ...X509Certificate[]] {
  const blocks = pem.toString().split(/(?=-----BEGIN CERTIFICATE-----)/);
  const [first, ...rest] = blocks
    .filter((block) => block.startsWith('-----BEGIN CERTIFICATE-----'))
    .map((block) => orFailAs(`${path} holds a damaged certificate`, () => new X509Certificate(block)));
  if (first === undefined) throw new Error(`${path} holds no PEM certificate`);
  return [first, ...rest];
}

function read(what: string, path: string | undefined): Buffer | undefined {
  if (path === undefined) return undefined;
  return orFailAs(`cannot read the TLS ${what} ${path}`, () => readFileSync(path));
}
