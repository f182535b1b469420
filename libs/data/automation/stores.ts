import { escapeToken } from '../../platform/bus/encoding.ts';
import { dayMs, leaseMs } from '../../platform/bus/layout.ts';
import type { BucketSpec, LogSpec } from '../../platform/bus/types.ts';

/** What scripts store, each slow timer's last tick, and how far the alarms have been acted on. */
export const automationBucket: BucketSpec = { name: 'automation', storage: 'file' };
/** The messages that wait for other systems, and the parked ones. */
export const outboxBucket: BucketSpec = { name: 'outbox', storage: 'file' };
/** Which automation service runs the scripts. */
export const automationLease: BucketSpec = { name: 'automation-lease', storage: 'memory', ttlMs: leaseMs };
/** What scripts log, and why their runs failed. */
export const scriptsLog: LogSpec = { name: 'scripts', maxAgeMs: 30 * dayMs, maxBytes: 2 ** 26 };
export const automationRequests = (): string => 'tagbridge.automation.requests';
export const automationReplies = (request: string): string => `tagbridge.automation.replies.${escapeToken(request)}`;
