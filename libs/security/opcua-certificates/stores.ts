import type { BucketSpec } from '../../platform/bus/types.ts';

/** The facades' generated application certificate, with its private key. */
export const serverCertificateBucket: BucketSpec = { name: 'server-certificate', storage: 'file' };
/** The OPC UA certificates that an administrator has trusted or revoked. */
export const certificatesBucket: BucketSpec = { name: 'certificates', storage: 'file' };
/** The latest others that clients presented. */
export const seenCertificatesBucket: BucketSpec = { name: 'seen-certificates', storage: 'memory' };
