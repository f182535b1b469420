import { leaseMs } from '../../libs/platform/bus/layout.ts';
import type { BucketSpec } from '../../libs/platform/bus/types.ts';

/** Each generation's rollout. */
export const rolloutsBucket: BucketSpec = { name: 'rollouts', storage: 'file' };
export const draftBlobs = 'drafts';
export const draftsBucket: BucketSpec = { name: 'drafts', storage: 'file', blobs: draftBlobs };
/** The device that each asset or SAP number is reserved for. */
export const externalIdsBucket: BucketSpec = { name: 'external-ids', storage: 'file' };
/** What the leader could not bring about in Kubernetes. */
export const kubernetesBucket: BucketSpec = { name: 'kubernetes', storage: 'memory' };
/** The times in each part of a log. It names sequences of this NATS. */
export const logIndexBucket: BucketSpec = { name: 'log-index', storage: 'file', local: true };
/** Which control plane leads. */
export const controlPlaneLease: BucketSpec = { name: 'leases', storage: 'memory', ttlMs: leaseMs };
/** Console sessions and login links, under the hashes of their secrets. No backup has them. */
export const sessionsBucket: BucketSpec = { name: 'sessions', storage: 'memory' };
/** The idempotency keys of recent management requests. */
export const requestsBucket: BucketSpec = { name: 'requests', storage: 'memory', ttlMs: 15 * 60_000 };
/** At a centre, its CA and each site's credentials. At a site, its membership. */
export const joiningBucket: BucketSpec = { name: 'joining', storage: 'file', selfMade: ['authority'] };
