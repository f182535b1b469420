import { dayMs } from '../../platform/bus/layout.ts';
import type { LogSpec } from '../../platform/bus/types.ts';

export const auditLog: LogSpec = { name: 'audit', maxAgeMs: 730 * dayMs, maxBytes: 2 ** 30 };
export const eventLog: LogSpec = { name: 'events', maxAgeMs: 90 * dayMs, maxBytes: 2 ** 28 };
