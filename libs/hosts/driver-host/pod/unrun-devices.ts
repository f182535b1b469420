import type { Logger } from 'pino';
import type { HostRecord } from '../../../core/driver-api/host-status.ts';
import type { Bus } from '../../../platform/bus/types.ts';
import { HostReporter } from './host-reporter.ts';

interface Failure {
  readonly reporter: HostReporter;
  record: HostRecord;
  retryAt: number;
}

/** The devices of a pod's share that it cannot start. Each shows as Faulted in `hosts`, with the cause. */
export class UnrunDevices {
  readonly #bus: Bus;
  readonly #owner: string;
  readonly #log: Logger;
  readonly #failures = new Map<string, Failure>();

  constructor(bus: Bus, owner: string, log: Logger) {
    this.#bus = bus;
    this.#owner = owner;
    this.#log = log;
  }

  has(device: string): boolean {
    return this.#failures.has(device);
  }

  isDue(device: string): boolean {
    return performance.now() >= (this.#failures.get(device)?.retryAt ?? 0);
  }

  fail(device: string, generation: number, detail: string, retryMs: number): void {
    const known = this.#failures.get(device);
    if (known?.record.detail !== detail) this.#log.error({ device }, detail);
    const stateChangedAt = known?.record.stateChangedAt ?? Date.now();
    const status = { state: 'Faulted', stateChangedAt, detail, lastError: detail, scanMs: 0, refusedTags: 0 } as const;
    const record = { ...status, device, owner: this.#owner, generation, reportedAt: 0 };
    const current = (): HostRecord => ({ ...failure.record, reportedAt: Date.now() });
    const reporter = known?.reporter ?? new HostReporter(this.#bus, current);
    const failure: Failure = Object.assign(known ?? {}, { reporter, record, retryAt: performance.now() + retryMs });
    this.#failures.set(device, failure);
    reporter.check();
  }

  forget(device: string): void {
    this.#failures.get(device)?.reporter.abandon();
    this.#failures.delete(device);
  }

  keepOnly(devices: ReadonlySet<string>): void {
    for (const device of this.#failures.keys()) if (!devices.has(device)) this.forget(device);
  }
}
