import { Counter, Histogram, type Registry } from 'prom-client';
import type { QueueRow } from '../../libs/data/automation/rows.ts';
import { addGauge, type Series } from '../../libs/platform/runtime/metrics.ts';

export interface AutomationMetrics {
  readonly runs: Counter<'device' | 'outcome'>;
  readonly startSeconds: Histogram;
  readonly attempts: Counter<'kind' | 'target' | 'outcome'>;
}

/** `queues` gives undefined on a standby. */
export function createMetrics(registry: Registry, queues: () => readonly QueueRow[] | undefined): AutomationMetrics {
  const registers = [registry];
  const ofQueues = (name: string, help: string, measure: (row: QueueRow) => number): void => {
    const rows = (): Series[] => queues()?.map((row) => [{ kind: row.kind, target: row.target }, measure(row)]) ?? [];
    addGauge(registry, `tagbridge_outbound_${name}`, help, rows, ['kind', 'target']);
  };
  ofQueues('waiting', 'Queued messages that are not yet delivered.', ({ waiting }) => waiting);
  ofQueues('parked', 'Messages that wait for an operator.', ({ parked }) => parked);
  ofQueues('oldest_seconds', 'How long the first queued message has waited.', ({ oldestAt }) =>
    oldestAt === undefined ? 0 : (Date.now() - Date.parse(oldestAt)) / 1000,
  );
  const leaderHelp = '1 on the automation service that runs scripts, 0 on a standby.';
  addGauge(registry, 'tagbridge_automation_leader', leaderHelp, () => Number(queues() !== undefined));
  return {
    runs: new Counter({
      name: 'tagbridge_script_runs_total',
      help: 'Runs of scripts by how they ended. Shared scripts have no device.',
      labelNames: ['device', 'outcome'],
      registers,
    }),
    startSeconds: new Histogram({
      name: 'tagbridge_script_wait_seconds',
      help: 'How long a run waited for its turn.',
      buckets: [0.001, 0.005, 0.01, 0.05, 0.25, 1, 5],
      registers,
    }),
    attempts: new Counter({
      name: 'tagbridge_outbound_attempts_total',
      help: 'Attempts to reach a system, database or notification list, immediate or queued.',
      labelNames: ['kind', 'target', 'outcome'],
      registers,
    }),
  };
}
