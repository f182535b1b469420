import type { X509Certificate } from 'node:crypto';
import { type Now, wallNow } from '../../../libs/platform/clock/plant-clock.ts';
import { type Flaw, findLapse, findWeakness } from '../../../libs/security/opcua-certificates/inspect.ts';
import { thumbprintOf } from '../../../libs/security/opcua-certificates/read.ts';
import type { TrustKind, Use } from '../../../libs/security/opcua-certificates/records.ts';

export interface TrustView {
  trusted(kind: TrustKind): readonly X509Certificate[];
  revoked(): readonly X509Certificate[];
}

const untrusted: Flaw = { status: 'BadCertificateUntrusted', reason: 'it is not trusted' };
const longestChain = 5;

/** Undefined if the chain's first certificate may be let in. The others are the issuers that the client sent along. */
export function judge(
  [leaf, ...sent]: readonly [X509Certificate, ...X509Certificate[]],
  use: Use,
  view: TrustView,
  now: Now = wallNow(),
): Flaw | undefined {
  if (isRevoked(leaf, view)) return { status: 'BadCertificateRevoked', reason: 'it is revoked' };
  const flaw = findWeakness(leaf) ?? findLapse(leaf, now);
  if (flaw !== undefined) return flaw;
  if (view.trusted(use).some(({ raw }) => raw.equals(leaf.raw))) return undefined;

  const anchors = view.trusted(`${use}-issuer`);
  let subject = leaf;
  for (let depth = 0; depth < longestChain; depth++) {
    const signed = (issuer: X509Certificate): boolean =>
      issuer !== subject && issuer.ca && subject.checkIssued(issuer) && subject.verify(issuer.publicKey);
    // An authority that was renewed has two certificates for one key, and either will do.
    const anchored = anchors.filter(signed).map((anchor) => judgeIssuer(anchor, view, now));
    if (anchored.length > 0) return anchored.includes(undefined) ? undefined : anchored[0];
    const issuer = sent.slice(0, longestChain).find(signed);
    if (issuer === undefined) break;
    const issuerFlaw = judgeIssuer(issuer, view, now);
    if (issuerFlaw !== undefined) return issuerFlaw;
    subject = issuer;
  }
  return untrusted;
}

function judgeIssuer(issuer: X509Certificate, view: TrustView, now: Now): Flaw | undefined {
  const thumbprint = thumbprintOf(issuer);
  const about = (reason: string): string => `its issuer ${thumbprint} is refused: ${reason}`;
  if (isRevoked(issuer, view)) return { status: 'BadCertificateIssuerRevoked', reason: about('it is revoked') };
  const weakness = findWeakness(issuer, true);
  if (weakness !== undefined) return { ...weakness, reason: about(weakness.reason) };
  const lapse = findLapse(issuer, now);
  return lapse && { status: 'BadCertificateIssuerTimeInvalid', reason: about(lapse.reason) };
}

/** Not by thumbprint: anyone can turn an ECDSA signature into another valid one, which changes that. */
function isRevoked({ serialNumber, issuer, validFrom, publicKey }: X509Certificate, view: TrustView): boolean {
  return view
    .revoked()
    .some(
      (other) =>
        other.serialNumber === serialNumber &&
        other.issuer === issuer &&
        other.validFrom === validFrom &&
        other.publicKey.equals(publicKey),
    );
}
