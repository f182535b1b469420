import { X509Certificate } from 'node:crypto';
import type { CentreRight } from '../../../../libs/data/link/site.ts';
import type { CentreStatus, LinkState } from '../../../../libs/data/management/centre.ts';
import { isoTime } from '../../../../libs/data/management/results.ts';

/** What a site needs to reach its centre. Keys and certificates are PEM. */
export interface Enrolment {
  readonly site: string;
  /** Another one for each join. It is also the site's user in the centre's hub. */
  readonly id: string;
  readonly password: string;
  /** `host:port`. */
  readonly address: string;
  readonly ca: string;
  readonly key: string;
  readonly certificate: string;
}

export interface Membership extends Enrolment {
  readonly allow: CentreRight;
  /** Unix milliseconds. */
  readonly joinedAt: number;
}

export const joiningKey = 'membership';

export interface Joining {
  readonly membership?: Membership | undefined;
  /** The hashes of the tokens that this plant has joined with. */
  readonly usedTokens?: readonly string[] | undefined;
}

/**
 * Stored before a token is sent, so that after a lost answer the centre knows this plant again. It is a record of its
 * own, because a restore keeps the records that it finds, and must bring the membership after a refused join too.
 */
export const applicantKey = 'applicant';

export interface Applicant {
  readonly key: string;
}

export const standingKey = 'standing';

/** How the link stands. The leader stores it for a standby to tell. */
export interface Standing {
  /** Of the membership. */
  readonly id: string;
  readonly state: LinkState;
  readonly detail?: string | undefined;
  /** Unix milliseconds. */
  readonly since: number;
}

/** Only a new token helps. */
export const isCutOff = (state: string | undefined): state is 'removed' | 'replaced' =>
  state === 'removed' || state === 'replaced';

export function describeStanding(membership: Membership | undefined, standing: Standing | undefined): CentreStatus {
  const time = (ms: number | undefined): string | null => (ms === undefined ? null : isoTime(ms));
  return {
    joined: membership !== undefined,
    connected: standing?.state === 'linked',
    state: membership === undefined ? 'alone' : (standing?.state ?? 'connecting'),
    detail: standing?.detail ?? null,
    since: time(standing?.since),
    site: membership?.site ?? null,
    address: membership?.address ?? null,
    allow: membership?.allow ?? null,
    joinedAt: time(membership?.joinedAt),
    certificateExpiresAt: time(membership && new X509Certificate(membership.certificate).validToDate.getTime()),
  };
}
