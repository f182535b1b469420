import { scriptsLog } from '../../libs/data/automation/stores.ts';
import { journalLog } from '../../libs/data/journal/stores.ts';
import type { Layout, ProvisionOptions } from '../../libs/platform/bus/types.ts';
import { eventLog } from '../../libs/security/audit/stores.ts';

/** Writes and alarms cannot go on without the other two logs. */
const givingWay = new Set([journalLog, eventLog, scriptsLog]);

export interface LogBudget {
  /** For all logs together. They share it in the proportion of their `maxBytes`. */
  readonly bytes: number;
  /** A user gave the figure, and so accepts that the oldest entries go. */
  readonly isSet: boolean;
  readonly isPaused: boolean;
}

export function usualLogBytes({ logs }: Layout): number {
  return logs.reduce((sum, { maxBytes }) => sum + maxBytes, 0);
}

/** A budget that only follows the disk deletes nothing: a log that is larger than its share keeps room to double. */
export function limitsWithin(layout: Layout, budget: LogBudget): NonNullable<ProvisionOptions['limitsOf']> {
  return (spec, held) => {
    const share = Math.floor(spec.maxBytes * (budget.bytes / usualLogBytes(layout)));
    const kept =
      budget.isSet || !held
        ? 0
        : Math.min(held.maxBytes > 0 ? held.maxBytes : Number.POSITIVE_INFINITY, 2 * held.bytes);
    return { maxBytes: Math.max(share, kept), isPaused: budget.isPaused && givingWay.has(spec) };
  };
}
