import type { BucketSpec } from '../../libs/platform/bus/types.ts';

/** At a centre: the index of every namespace that a site has ever had, and each site's last outline. */
export const siteSpacesBucket: BucketSpec = { name: 'site-spaces', storage: 'file', bursty: true };
