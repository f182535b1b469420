import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ServiceContext } from '../runtime/service.ts';
import { Lease } from './lease.ts';
import type { BucketSpec, Bus } from './types.ts';

/** A term that fails at once is not tried again sooner than this. */
const shortestTermMs = 500;

export async function leaderOf(bus: Bus, spec: BucketSpec, service: string): Promise<string | undefined> {
  return (await bus.bucket<{ instance: string }>(spec).get(service))?.value.instance;
}

/** Makes one instance of a service its leader, for one lease after another. */
export class Leadership {
  readonly instance: string;
  readonly #context: ServiceContext;
  readonly #bus: Bus;
  readonly #spec: BucketSpec;
  readonly #listeners: ((active: boolean) => void)[] = [];
  #lease: Lease | undefined;
  #announced = false;
  #tried: PromiseWithResolvers<void> | undefined;

  constructor(context: ServiceContext, bus: Bus, spec: BucketSpec) {
    this.instance = context.instance;
    this.#context = context;
    this.#bus = bus;
    this.#spec = spec;
  }

  get active(): boolean {
    return this.#lease?.active ?? false;
  }

  leader(): Promise<string | undefined> {
    return leaderOf(this.#bus, this.#spec, this.#context.service);
  }

  onChange(listener: (active: boolean) => void): void {
    this.#listeners.push(listener);
  }

  /**
   * Calls `serve` whenever a lease is won, and seeks the next once that lease has ended and `serve` has returned.
   * Resolves after the first attempt, so a lone instance starts as leader. Safe to repeat.
   */
  contend(serve?: (lease: Lease) => Promise<void>): Promise<void> {
    if (this.#tried === undefined) {
      this.#tried = Promise.withResolvers();
      this.#context.signal.addEventListener('abort', () => this.#lease?.end('the service is stopping'));
      const leading = this.#lead(serve).finally(this.#tried.resolve);
      this.#context.onStop('leadership', () => leading.then(() => this.#lease?.release()));
    }
    return this.#tried.promise;
  }

  async #lead(serve: ((lease: Lease) => Promise<void>) | undefined): Promise<void> {
    const { service: key, instance, signal, log } = this.#context;
    const holder = { instance, process: randomUUID() };
    while (!signal.aborted) {
      let serving: Promise<unknown> | undefined;
      const changed = (): void => {
        if (lease.active)
          serving ??= Promise.all([serve?.(lease), sleep(shortestTermMs, null, { signal }).catch(() => null)]);
        if (this.#announced === this.active) return;
        this.#announced = !this.#announced;
        for (const listener of this.#listeners) listener(this.#announced);
      };
      const lease = new Lease({ bus: this.#bus, log, spec: this.#spec, key, holder, changed });
      this.#lease = lease;
      await lease.keep(this.#tried?.resolve);
      await serving;
    }
  }
}
