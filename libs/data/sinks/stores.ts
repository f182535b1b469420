import { escapeToken } from '../../platform/bus/encoding.ts';
import { leaseMs } from '../../platform/bus/layout.ts';
import type { BucketSpec } from '../../platform/bus/types.ts';

/** Each sink's cursor and totals, and what its type remembers. */
export const sinksBucket: BucketSpec = { name: 'sinks', storage: 'file' };
/** Which sinks service sends. */
export const sinksLease: BucketSpec = { name: 'sinks-lease', storage: 'memory', ttlMs: leaseMs };
export const sinksRequests = (): string => 'tagbridge.sinks.requests';
export const sinksReplies = (request: string): string => `tagbridge.sinks.replies.${escapeToken(request)}`;
