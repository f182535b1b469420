// What an administrator does with certificates. Only the control plane may store a decision.

import { X509Certificate } from 'node:crypto';
import type { Bucket, Bus, Entry } from '../../libs/platform/bus/types.ts';
import { updateRecord } from '../../libs/platform/bus/update.ts';
import { type Now, wallNow } from '../../libs/platform/clock/plant-clock.ts';
import { AccessError } from '../../libs/security/auth/error.ts';
import { describeCertificate, findLapse, findWeakness } from '../../libs/security/opcua-certificates/inspect.ts';
import { thumbprintOf } from '../../libs/security/opcua-certificates/read.ts';
import type {
  CertificateRow,
  Decision,
  ServerCertificate,
  Sighting,
  TrustKind,
} from '../../libs/security/opcua-certificates/records.ts';
import {
  certificatesBucket,
  seenCertificatesBucket,
  serverCertificateBucket,
} from '../../libs/security/opcua-certificates/stores.ts';

const decode = (base64: string): X509Certificate => new X509Certificate(Buffer.from(base64, 'base64'));

export class Decisions {
  readonly #decisions: Bucket<Decision>;
  readonly #sightings: Bucket<Sighting>;
  readonly #servers: Bucket<ServerCertificate>;
  readonly #now: Now;

  constructor(bus: Bus, now = wallNow()) {
    this.#now = now;
    this.#decisions = bus.bucket(certificatesBucket);
    this.#sightings = bus.bucket(seenCertificatesBucket);
    this.#servers = bus.bucket(serverCertificateBucket);
  }

  async list(): Promise<CertificateRow[]> {
    const [servers, decisions, sightings] = await this.#all();
    // A decision answers a sighting, unless it is trust for another use.
    const open = sightings.filter(({ value: { certificate, use } }) => {
      const trustedAs = decisions.find(({ value }) => value.certificate === certificate)?.value.trustedAs;
      return trustedAs === undefined || (trustedAs.length > 0 && !trustedAs.includes(use));
    });
    return [
      ...servers.map(({ value, storedAt }) => row(value.certificate, 'server', [], storedAt, 'generated')),
      ...decisions.map(({ value }) => decisionRow(value, this.#now)),
      ...open
        .sort((a, b) => a.revision - b.revision)
        .map(({ value: { certificate, use, refusal, address, at } }) =>
          refusal === undefined
            ? row(certificate, 'accepted', [use], at, `from ${address}`)
            : row(certificate, 'rejected', [use], at, `from ${address}: ${refusal}`),
        ),
    ];
  }

  /** Any listed certificate. */
  async find(thumbprint: string): Promise<X509Certificate> {
    const known = (await this.#all()).flat().map(({ value }) => decode(value.certificate));
    const found = known.find((certificate) => thumbprintOf(certificate) === thumbprint);
    if (found !== undefined) return found;
    throw new AccessError('NOT_FOUND', `no certificate ${thumbprint} is listed: let the client try, or give its file`);
  }

  async trust(certificate: X509Certificate, kind: TrustKind, by: string): Promise<CertificateRow> {
    const problem = findObstacle(certificate, kind, this.#now);
    if (problem !== undefined) throw new AccessError('INVALID', `the certificate cannot be trusted: ${problem}`);
    return this.#decide(certificate, by, (before) => [...new Set([...before, kind])]);
  }

  revoke(certificate: X509Certificate, by: string): Promise<CertificateRow> {
    return this.#decide(certificate, by, () => []);
  }

  /** Makes it unknown again. */
  async delete(thumbprint: string): Promise<void> {
    const decided = (await this.#decisions.get(thumbprint)) !== undefined;
    const seen = (await this.#sightings.list()).filter(
      ({ value }) => thumbprintOf(decode(value.certificate)) === thumbprint,
    );
    if (!decided && seen.length === 0)
      throw new AccessError('NOT_FOUND', `no client has the certificate ${thumbprint}`);
    for (const { key, revision } of seen) await this.#sightings.delete(key, revision);
    if (decided) await this.#decisions.delete(thumbprint);
  }

  /** Drops the generated application certificates, so that the facades make new ones. Gives the old thumbprints. */
  async renew(): Promise<string[]> {
    const servers = await this.#servers.list();
    if (servers.length === 0) throw new AccessError('NOT_FOUND', 'no facade has generated a certificate');
    for (const { key, revision } of servers) await this.#servers.delete(key, revision);
    return servers.map(({ value }) => thumbprintOf(decode(value.certificate)));
  }

  #all(): Promise<[Entry<ServerCertificate>[], Entry<Decision>[], Entry<Sighting>[]]> {
    return Promise.all([this.#servers.list(), this.#decisions.list(), this.#sightings.list()]);
  }

  async #decide(
    certificate: X509Certificate,
    by: string,
    change: (before: readonly TrustKind[]) => TrustKind[],
  ): Promise<CertificateRow> {
    const stored = await updateRecord(this.#decisions, thumbprintOf(certificate), (old) => {
      const trustedAs = change(old?.trustedAs ?? []);
      const decision = { certificate: certificate.raw.toString('base64'), trustedAs, by, at: Date.now() };
      // A certificate that cannot be described is not stored: it would spoil every listing.
      decisionRow(decision, this.#now);
      return decision;
    });
    return decisionRow(stored, this.#now);
  }
}

function findObstacle(certificate: X509Certificate, kind: TrustKind, now: Now): string | undefined {
  const isIssuer = kind.endsWith('-issuer');
  const { name, applicationUri } = describeCertificate(certificate);
  if (isIssuer && !certificate.ca) return "it is not a certificate authority's";
  if (kind === 'user' && name === '') return 'a user certificate needs exactly one CN';
  if (kind === 'application' && applicationUri === undefined) {
    return "it names no application URI. If it is a user's or an issuer's, say so: --user, --issuer";
  }
  // One that is not valid yet may be trusted ahead of its time.
  const expired = findLapse(certificate, { ...now, latestMs: Number.POSITIVE_INFINITY });
  return (findWeakness(certificate, isIssuer) ?? expired)?.reason;
}

function decisionRow({ certificate, trustedAs, by, at }: Decision, now: Now): CertificateRow {
  const lapse = findLapse(decode(certificate), now);
  const detail = lapse === undefined ? `by ${by}` : `by ${by}; ${lapse.reason}`;
  return row(certificate, trustedAs.length > 0 ? 'trusted' : 'revoked', trustedAs, at, detail);
}

function row(
  certificate: string,
  state: CertificateRow['state'],
  use: CertificateRow['use'],
  at: number,
  detail: string,
): CertificateRow {
  return { ...describeCertificate(decode(certificate)), state, use, at: new Date(at).toISOString(), detail };
}
