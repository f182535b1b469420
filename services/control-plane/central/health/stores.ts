import type { BucketSpec } from '../../../../libs/platform/bus/types.ts';

/** The last report and lists of each site of a centre. The sites tell them again, so no backup has them. */
export const siteReportsBucket: BucketSpec = { name: 'site-reports', storage: 'file', local: true };
