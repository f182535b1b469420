import type { X509Certificate } from 'node:crypto';
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { failAs, messageOf } from '../../../libs/core/values/status.ts';
import { readCertificates } from '../../../libs/security/opcua-certificates/read.ts';
import { type TrustKind, trustKinds } from '../../../libs/security/opcua-certificates/records.ts';

export interface TrustFolder {
  readonly trusted: ReadonlyMap<TrustKind, readonly X509Certificate[]>;
  /** The files that were left out, each with the cause. */
  readonly problems: readonly string[];
}

const subfolders: Record<TrustKind, string> = {
  application: '.',
  user: 'users',
  'application-issuer': 'issuers',
  'user-issuer': 'user-issuers',
};

/** Rejects only if the folder itself cannot be read. */
export async function readTrustFolder(folder: string): Promise<TrustFolder> {
  const trusted = new Map<TrustKind, X509Certificate[]>();
  const problems: string[] = [];
  const top = await readdir(folder).catch(failAs('cannot read the folder of --opcua-trust-dir'));
  for (const kind of trustKinds) {
    if (kind !== 'application' && !top.includes(subfolders[kind])) continue;
    const found: X509Certificate[] = [];
    const subfolder = join(folder, subfolders[kind]);
    // A mounted ConfigMap keeps its versions in folders whose names start with dots.
    for (const name of (await readdir(subfolder)).filter((entry) => !entry.startsWith('.'))) {
      const path = join(subfolder, name);
      try {
        if ((await stat(path)).isFile()) found.push(...readCertificates(await readFile(path)));
      } catch (error) {
        problems.push(`${path}: ${messageOf(error)}`);
      }
    }
    trusted.set(kind, found);
  }
  return { trusted, problems };
}
