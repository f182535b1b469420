import { escapeToken } from '../../platform/bus/encoding.ts';
import { dayMs } from '../../platform/bus/layout.ts';
import type { LogSpec } from '../../platform/bus/types.ts';

/** Samples on their way to the historian, each entry a `HistoryBatch`. */
export const historyLog: LogSpec = { name: 'history', maxAgeMs: 7 * dayMs, maxBytes: 2 ** 29, transit: true };
export const historyRequests = (): string => 'tagbridge.history.requests';
export const historyReplies = (caller: string): string => `tagbridge.history.replies.${escapeToken(caller)}`;
