import { leaseMs } from '../../platform/bus/layout.ts';
import type { BucketSpec } from '../../platform/bus/types.ts';

/** The live driver pods. */
export const membersBucket: BucketSpec = { name: 'members', storage: 'memory', ttlMs: leaseMs };
