// The centre's CA. Only a site's certificate has an end, and only the centre reads that, so a site's clock never counts.
import { createPublicKey, randomBytes, X509Certificate } from 'node:crypto';
import type { SecureContextOptions } from 'node:tls';
import { issueAuthority, issueCertificate } from '../../../../libs/platform/tls/issue.ts';
import { createKey, publicKeyOf } from '../../../../libs/platform/tls/keys.ts';
import { lasting } from '../../../../libs/platform/tls/lasting.ts';
import { Refusal } from '../../joining/protocol.ts';
import { sha256 } from '../../joining/token.ts';

/** As PEM. */
export interface AuthorityRecord {
  readonly cert: string;
  readonly key: string;
}

/** What a site's certificate says. */
export interface Identity {
  readonly site: string;
  /** Of the join. */
  readonly id: string;
  /** 1 at the join, and one more at each renewal. */
  readonly edition: number;
  /** Unix milliseconds. */
  readonly expiresAt: number;
}

export async function createAuthority(): Promise<AuthorityRecord> {
  const key = createKey();
  return { key, cert: await issueAuthority(`Tagbridge centre ${randomBytes(4).toString('hex')}`, key) };
}

export class Authority {
  readonly pin: string;
  readonly #record: AuthorityRecord;
  readonly #certificate: X509Certificate;

  constructor(record: AuthorityRecord) {
    this.#record = record;
    this.#certificate = new X509Certificate(record.cert);
    this.pin = sha256(this.#certificate.raw);
  }

  /** With a new key, which is never stored. */
  async forPort(dialled: readonly string[]): Promise<SecureContextOptions> {
    const hosts = dialled.map((host) => host.replace(/\.$/, ''));
    const key = createKey();
    const subject = { name: 'Tagbridge centre', publicKey: publicKeyOf(key), uses: ['server'], hosts } as const;
    const cert = await issueCertificate(subject, lasting, this.#record);
    return { key, cert: cert + this.#record.cert, ca: this.#record.cert, minVersion: 'TLSv1.3' };
  }

  forSite({ site, id, edition, expiresAt }: Identity, publicKey: string): Promise<string> {
    const subject = { name: site, publicKey, uses: ['client'], uri: `tagbridge:${site}/${id}/${edition}` } as const;
    return issueCertificate(subject, { notBefore: lasting.notBefore, notAfter: new Date(expiresAt) }, this.#record);
  }

  /** Undefined unless this CA has given the certificate to a site. It may have expired. */
  identify(certificate: X509Certificate | undefined): Identity | undefined {
    if (!certificate?.verify(this.#certificate.publicKey)) return undefined;
    const [, site, id, edition] =
      /^URI:tagbridge:([\w-]+)\/([\w-]+)\/(\d+)$/.exec(certificate.subjectAltName ?? '') ?? [];
    if (!site || !id) return undefined;
    return { site, id, edition: Number(edition), expiresAt: certificate.validToDate.getTime() };
  }
}

export function checkSiteKey(pem: string): void {
  try {
    if (createPublicKey(pem).asymmetricKeyDetails?.namedCurve === 'prime256v1') return;
  } catch {
    // It is no key at all.
  }
  throw new Refusal('unsupported', "a site's key must be a P-256 key");
}
