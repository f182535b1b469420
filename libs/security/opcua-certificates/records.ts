/** A client program's certificate secures its channel. A user's is a login. Trust as one is no trust as the other. */
export type Use = 'application' | 'user';

/** An issuer vouches for all that it signs. */
export const trustKinds = ['application', 'user', 'application-issuer', 'user-issuer'] as const;

export type TrustKind = (typeof trustKinds)[number];

/** An administrator's word on a certificate, stored under its thumbprint. */
export interface Decision {
  /** DER, in base64. */
  readonly certificate: string;
  /** Empty when it is revoked. */
  readonly trustedAs: readonly TrustKind[];
  readonly by: string;
  /** Unix milliseconds. */
  readonly at: number;
}

/** A certificate that a client presented, stored in one of a fixed number of slots. */
export interface Sighting {
  /** DER, in base64. */
  readonly certificate: string;
  readonly use: Use;
  /** Absent if it was let in. */
  readonly refusal?: string | undefined;
  readonly address: string | undefined;
  /** Unix milliseconds. */
  readonly at: number;
}

/** Stored under the application URI. */
export interface ServerCertificate {
  /** DER, in base64. */
  readonly certificate: string;
  /** PKCS #8, as PEM. */
  readonly privateKey: string;
}

/** One line of `ListCertificates`. */
export interface CertificateRow {
  readonly thumbprint: string;
  readonly state: 'server' | 'trusted' | 'revoked' | 'accepted' | 'rejected';
  readonly use: readonly TrustKind[];
  readonly name: string;
  readonly expiresAt: string;
  /** When it was decided on, or else last presented. */
  readonly at: string;
  readonly detail: string;
}
