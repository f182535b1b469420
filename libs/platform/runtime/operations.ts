import { Counter, Histogram, type Registry } from 'prom-client';

const windowSize = 1000;
const recentMs = 5 * 60_000;

export interface OperationSummary {
  readonly count: number;
  readonly failures: number;
  readonly successRate: number;
  readonly meanMs: number;
  /** Of the last 1000. The other figures count from the start. */
  readonly p95Ms: number;
}

interface Tally {
  count: number;
  failures: number;
  totalMs: number;
  readonly durations: number[];
}

/** Counts a service's client-facing operations, in bounded memory. */
export class Operations {
  readonly #tallies = new Map<string, Tally>();
  readonly #recent: { readonly at: number; readonly succeeded: boolean }[] = [];
  readonly #now: () => number;
  readonly #total: Counter;
  readonly #duration: Histogram;
  #recorded = 0;

  constructor(metrics: Registry, now: () => number = () => performance.now()) {
    this.#now = now;
    this.#total = new Counter({
      name: 'tagbridge_operations_total',
      help: 'Client operations, by outcome.',
      labelNames: ['operation', 'outcome'],
      registers: [metrics],
    });
    this.#duration = new Histogram({
      name: 'tagbridge_operation_duration_seconds',
      help: 'How long client operations took.',
      labelNames: ['operation'],
      buckets: [0.001, 0.005, 0.025, 0.1, 0.25, 1, 2.5, 10],
      registers: [metrics],
    });
  }

  record(operation: string, succeeded: boolean, durationMs: number): void {
    const tally = this.#tallies.get(operation) ?? { count: 0, failures: 0, totalMs: 0, durations: [] };
    this.#tallies.set(operation, tally);
    tally.durations[tally.count++ % windowSize] = durationMs;
    tally.totalMs += durationMs;
    if (!succeeded) tally.failures++;
    this.#recent[this.#recorded++ % windowSize] = { at: this.#now(), succeeded };
    this.#total.inc({ operation, outcome: succeeded ? 'success' : 'failure' });
    this.#duration.observe({ operation }, durationMs / 1000);
  }

  /** Under half of more than 100 recent operations succeeded. Recent: among the last 1000, within 5 minutes. */
  mostlyFailing(): boolean {
    const since = this.#now() - recentMs;
    const recent = this.#recent.filter(({ at }) => at >= since);
    return recent.length > 100 && recent.filter(({ succeeded }) => succeeded).length * 2 < recent.length;
  }

  summarize(): Record<string, OperationSummary> {
    return Object.fromEntries([...this.#tallies].map(([operation, tally]) => [operation, summarize(tally)]));
  }
}

function summarize({ count, failures, totalMs, durations }: Tally): OperationSummary {
  const sorted = durations.toSorted((a, b) => a - b);
  return {
    count,
    failures,
    successRate: (count - failures) / count,
    meanMs: totalMs / count,
    p95Ms: sorted[Math.ceil(sorted.length * 0.95) - 1] ?? 0,
  };
}
