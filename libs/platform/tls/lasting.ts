// A certificate that Tagbridge makes must hold whatever the clock showed then, and whatever it shows later. So its
// dates are fixed. Apple's limit of 825 days is only for certificates that begin after June 2019.
import 'reflect-metadata';
import { createPublicKey, type KeyObject, X509Certificate } from 'node:crypto';
import * as x509 from '@peculiar/x509';

export interface Validity {
  readonly notBefore: Date;
  readonly notAfter: Date;
}

export const lasting: Validity = { notBefore: new Date(0), notAfter: new Date('2099-12-31T00:00:00Z') };

export function isLasting({ validFromDate, validToDate }: X509Certificate): boolean {
  return validFromDate <= lasting.notBefore && validToDate >= lasting.notAfter;
}

/** A self-signed certificate with other dates. Its name, key and extensions stay, so what it has signed still holds. */
export async function redate(
  certificate: X509Certificate,
  key: KeyObject,
  validity = lasting,
): Promise<X509Certificate> {
  const { subjectName, extensions } = new x509.X509Certificate(new Uint8Array(certificate.raw));
  const kind = key.asymmetricKeyType === 'rsa' ? { name: 'RSASSA-PKCS1-v1_5' } : { name: 'ECDSA', namedCurve: 'P-256' };
  const algorithm = { ...kind, hash: 'SHA-256' };
  const made = await x509.X509CertificateGenerator.create({
    subject: subjectName,
    issuer: subjectName,
    ...validity,
    signingAlgorithm: algorithm,
    publicKey: createPublicKey(key).toCryptoKey(algorithm, true, ['verify']),
    signingKey: key.toCryptoKey(algorithm, false, ['sign']),
    extensions,
  });
  return new X509Certificate(Buffer.from(made.rawData));
}
