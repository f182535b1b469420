import { createPrivateKey, randomBytes, X509Certificate } from 'node:crypto';
import { existsSync, readFileSync } from 'node:fs';
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { isIP } from 'node:net';
import { join } from 'node:path';
import { orFailAs } from '../../../libs/core/values/status.ts';
import { loadTls, type TlsPaths } from '../../../libs/platform/tls/files.ts';
import { issueAuthority, issueCertificate } from '../../../libs/platform/tls/issue.ts';
import { createKey, publicKeyOf } from '../../../libs/platform/tls/keys.ts';
import { isLasting, lasting, redate } from '../../../libs/platform/tls/lasting.ts';

const authorityName = 'Tagbridge CA';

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
    const key = createKey();
    await store(authority, key, await issueAuthority(`${authorityName} ${randomBytes(4).toString('hex')}`, key));
  }
  const ca = orFailAs(`${paths.ca} holds a damaged certificate`, () => new X509Certificate(readFileSync(paths.ca)));
  if (!isLasting(ca) && ca.subject.startsWith(`CN=${authorityName} `) && existsSync(authority.key)) {
    // Version 0.1.0 dated it by the clock.
    const key = createPrivateKey(await readFile(authority.key));
    if (ca.checkPrivateKey(key)) await replace(paths.ca, (await redate(ca, key)).toString(), 0o644);
  }
  if (serves(paths, names)) return paths;
  loadTls(authority);
  const by = { cert: await readFile(authority.cert, 'utf8'), key: await readFile(authority.key, 'utf8') };
  const key = createKey();
  const subject = { name: 'tagbridge', publicKey: publicKeyOf(key), uses: ['server', 'client'], hosts: names } as const;
  await store(paths, key, await issueCertificate(subject, validity, by));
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

async function store(to: Omit<GeneratedPaths, 'ca'>, key: string, cert: string): Promise<void> {
  await replace(to.key, key, 0o600);
  await replace(to.cert, cert, 0o644);
}

async function replace(path: string, content: string | Buffer, mode: number): Promise<void> {
  await writeFile(`${path}.new`, content, { mode, flush: true });
  await rename(`${path}.new`, path);
}
