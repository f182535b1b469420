import type { BucketSpec } from '../bus/types.ts';

/** The gateway's timeline. It names sequences of this NATS, so no backup has it. */
export const clockBucket: BucketSpec = { name: 'clock', storage: 'file', local: true };
