import type { Rights } from '../../platform/bus/layout.ts';
import type { BucketSpec } from '../../platform/bus/types.ts';
import { clockBucket } from '../../platform/clock/stores.ts';

/** Which generation is live. */
export const controlBucket: BucketSpec = { name: 'control', storage: 'file' };
/** Each process's generation and health. */
export const fleetBucket: BucketSpec = { name: 'fleet', storage: 'memory' };
export const generationBlobs = 'generations';

export const followsGenerations: Rights = { read: [controlBucket, clockBucket, generationBlobs], write: [fleetBucket] };
