export interface CallStats {
  /** Attempts since the client was made. */
  readonly count: number;
  /** Those that ended with an error, or whose response says that they failed. */
  readonly failures: number;
  /** Latencies are of the latest 1000 attempts. */
  readonly meanMs: number;
  readonly p95Ms: number;
  readonly p99Ms: number;
}

const windowSize = 1000;

export class CallRecorder {
  readonly #byMethod = new Map<string, { count: number; failures: number; durations: number[] }>();

  record(method: string, succeeded: boolean, durationMs: number): void {
    const entry = this.#byMethod.get(method) ?? { count: 0, failures: 0, durations: [] };
    this.#byMethod.set(method, entry);
    entry.durations[entry.count++ % windowSize] = durationMs;
    if (!succeeded) entry.failures++;
  }

  report(): Record<string, CallStats> {
    const report: Record<string, CallStats> = {};
    for (const [method, { count, failures, durations }] of this.#byMethod) {
      const sorted = durations.toSorted((a, b) => a - b);
      const percentile = (percent: number): number => sorted[Math.ceil((percent * sorted.length) / 100) - 1] ?? 0;
      const meanMs = sorted.reduce((sum, duration) => sum + duration, 0) / sorted.length;
      report[method] = { count, failures, meanMs, p95Ms: percentile(95), p99Ms: percentile(99) };
    }
    return report;
  }
}
