import { dayMs, leaseMs } from '../../platform/bus/layout.ts';
import type { BucketSpec, LogSpec } from '../../platform/bus/types.ts';

/** The state of every alarm, in pages. */
export const alarmsBucket: BucketSpec = { name: 'alarms', storage: 'file' };
/** Which alarms service evaluates. */
export const alarmLease: BucketSpec = { name: 'alarm-lease', storage: 'memory', ttlMs: leaseMs };
/** Every transition of every alarm, each entry an `AlarmBatch`. */
export const alarmLog: LogSpec = { name: 'alarms', maxAgeMs: 90 * dayMs, maxBytes: 2 ** 28 };
export const alarmRequests = (): string => 'tagbridge.alarms.requests';
export const alarmReplies = (): string => 'tagbridge.alarms.replies';
