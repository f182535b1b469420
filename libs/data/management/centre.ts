// The payloads and results of the commands that join a site to a centre.
import { z } from 'zod';
import { splitHostPort } from '../../core/text/host-port.ts';

/** What a site lets its centre do there. Each includes those before it. */
export const centreRights = ['watch', 'deploy', 'write'] as const;
export type CentreRight = (typeof centreRights)[number];

export const siteNameField = z
  .string()
  .regex(
    /^[A-Za-z0-9][\w-]{0,62}$/,
    'a site\'s name has 1 to 63 letters, digits, "-" and "_", and begins with a letter or a digit',
  );

export const centreAddressField = z
  .string()
  .refine((text) => splitHostPort(text) !== undefined, 'give a host and a port, such as centre.example:7422');

/** Of CreateSite and CreateSiteToken. */
export interface SiteToken {
  readonly site: string;
  /** It is shown this once. */
  readonly token: string;
  readonly expiresAt: string;
  /** Where the token tells the site to dial. */
  readonly address: string;
}

/** Of DeleteSite. */
export interface SiteRemoval {
  readonly site: string;
  readonly removed: true;
}

/**
 * `duplicate`: another gateway is linked under this one's identity. `removed`: the centre no longer has the site.
 * `replaced`: it has the site, but no longer takes this gateway for it.
 */
export type LinkState = 'connecting' | 'linked' | 'unreachable' | 'duplicate' | 'removed' | 'replaced';

/** Of GetCentre, JoinCentre and SetCentreRights. A plant that has not joined has null in most. */
export interface CentreStatus {
  readonly joined: boolean;
  readonly connected: boolean;
  readonly state: LinkState | 'alone';
  /** Why it is not linked. */
  readonly detail: string | null;
  readonly since: string | null;
  readonly site: string | null;
  readonly address: string | null;
  readonly allow: CentreRight | null;
  readonly joinedAt: string | null;
  readonly certificateExpiresAt: string | null;
}

/** Of LeaveCentre. */
export interface CentreLeaving {
  /** False if it had no centre. */
  readonly left: boolean;
  readonly site: string | null;
  /** Whether the centre knows. */
  readonly told: boolean;
}
