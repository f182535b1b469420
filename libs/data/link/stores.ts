import { escapeToken } from '../../platform/bus/encoding.ts';
import type { BucketSpec } from '../../platform/bus/types.ts';

/** A centre's sites. */
export const sitesBucket: BucketSpec = { name: 'sites', storage: 'file' };
/** To the control plane that has the site's connection. */
export const toSite = (site: string): string => `tagbridge.sites.down.${escapeToken(site)}`;
/** From any site, to one process of the centre or to all. */
export const fromSites = (listener: string): string => `tagbridge.sites.up.${escapeToken(listener)}`;
/** Each control plane tells the others which sites' connections it has. */
export const heldSites = (): string => 'tagbridge.sites.held';
