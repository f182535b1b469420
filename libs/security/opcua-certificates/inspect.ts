import 'reflect-metadata';
import type { X509Certificate } from 'node:crypto';
import { X509Certificate as Fields, SubjectAlternativeNameExtension } from '@peculiar/x509';
import type { Now } from '../../platform/clock/plant-clock.ts';
import { thumbprintOf } from './read.ts';

export interface CertificateFacts {
  readonly thumbprint: string;
  /** The subject's CN; empty unless it has exactly one. */
  readonly name: string;
  readonly subject: string;
  readonly issuer: string;
  readonly applicationUri: string | undefined;
  readonly hosts: readonly string[];
  /** ISO 8601. */
  readonly expiresAt: string;
}

/** The names of the statuses that Part 4 gives a certificate. */
export type CertificateStatus =
  | 'BadCertificateInvalid'
  | 'BadCertificatePolicyCheckFailed'
  | 'BadCertificateTimeInvalid'
  | 'BadCertificateIssuerTimeInvalid'
  | 'BadCertificateUseNotAllowed'
  | 'BadCertificateUriInvalid'
  | 'BadCertificateUntrusted'
  | 'BadCertificateRevoked'
  | 'BadCertificateIssuerRevoked';

export interface Flaw {
  readonly status: CertificateStatus;
  readonly reason: string;
}

const soundHashes = ['SHA-256', 'SHA-384', 'SHA-512'];
/** What all three security policies allow. */
const keyBits = { least: 2048, most: 4096 };

const parsed = new WeakMap<X509Certificate, Fields>();

/** node:crypto gives names only as display text, and not the hash of an RSA-PSS signature. */
function fieldsOf(certificate: X509Certificate): Fields {
  const fields = parsed.get(certificate) ?? new Fields(new Uint8Array(certificate.raw));
  parsed.set(certificate, fields);
  return fields;
}

export function describeCertificate(certificate: X509Certificate): CertificateFacts {
  const fields = fieldsOf(certificate);
  const [name = '', ...otherNames] = fields.subjectName.getField('CN');
  const alternatives = fields.getExtension(SubjectAlternativeNameExtension)?.names.items ?? [];
  return {
    thumbprint: thumbprintOf(certificate),
    name: otherNames.length === 0 ? name : '',
    subject: fields.subject,
    issuer: fields.issuer,
    applicationUri: alternatives.find(({ type }) => type === 'url')?.value,
    hosts: alternatives.filter(({ type }) => type === 'dns' || type === 'ip').map(({ value }) => value),
    expiresAt: fields.notAfter.toISOString(),
  };
}

/** What no trust makes up for. An issuer's key signs no OPC UA message, so it may be larger, or elliptic. */
export function findWeakness(certificate: X509Certificate, isIssuer = false): Flaw | undefined {
  const weak = (reason: string): Flaw => ({ status: 'BadCertificatePolicyCheckFailed', reason });
  const { name, hash } = fieldsOf(certificate).signatureAlgorithm as { name?: string; hash?: { name: string } };
  if (!soundHashes.includes(hash?.name ?? '')) return weak(`it is signed with ${hash?.name ?? name}: use SHA-256`);
  const { asymmetricKeyType: type, asymmetricKeyDetails } = certificate.publicKey;
  if (isIssuer && type === 'ec') return undefined;
  if (type !== 'rsa') return weak('its key is not RSA');
  const bits = asymmetricKeyDetails?.modulusLength ?? 0;
  if (bits >= keyBits.least && (isIssuer || bits <= keyBits.most)) return undefined;
  return weak(`its key has ${bits} bits: use ${keyBits.least} to ${keyBits.most}`);
}

/** While the true time is not known, only a lapse that is certain. */
export function findLapse(certificate: X509Certificate, now: Now): Flaw | undefined {
  const { notBefore, notAfter } = fieldsOf(certificate);
  const status = 'BadCertificateTimeInvalid';
  if (now.earliestMs > notAfter.getTime()) return { status, reason: `it expired at ${notAfter.toISOString()}` };
  if (now.latestMs >= notBefore.getTime()) return undefined;
  return { status, reason: `it is not valid before ${notBefore.toISOString()}: check the clocks` };
}
