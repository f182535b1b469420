import type { BucketSpec } from '../../../../libs/platform/bus/types.ts';

/** A centre's deployments, and the baseline of each site. */
export const deploymentsBucket: BucketSpec = { name: 'deployments', storage: 'file', bursty: true };
/** The documents of sites, by their content ids. */
export const deploymentBlobs = 'site-documents';
