import { dayMs } from '../../platform/bus/layout.ts';
import type { LogSpec } from '../../platform/bus/types.ts';

/** Recorded changes on their way to their consumers, each entry a `Batch`. Stored data has the stream under this name. */
export const journalLog: LogSpec = { name: 'history', maxAgeMs: 7 * dayMs, maxBytes: 2 ** 29, transit: true };
