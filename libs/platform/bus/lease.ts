import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { messageOf } from '../../core/values/status.ts';
import { leaseMs } from './layout.ts';
import type { Bucket, BucketSpec, Bus } from './types.ts';

export interface LeaseOptions {
  readonly bus: Bus;
  readonly log: Logger;
  readonly spec: BucketSpec;
  readonly key: string;
  /** What is stored under the key. No other process may store the same. */
  readonly holder: object;
  /** `valid` or `active` may have changed. */
  changed(): void;
}

const renewMs = 500;
/** Counted from the send, so the holder stops at least half a second before NATS drops its record. */
const validMs = leaseMs - 500;
/** A request sent during a NATS election is never answered, and waiting for it would spend the lease. */
const patienceMs = 700;

/** The wait for a record, and then one unbroken chain of its renewals. Once it has ended, it is never revived. */
export class Lease {
  readonly #options: LeaseOptions;
  readonly #bucket: Bucket<object>;
  readonly #end = new AbortController();
  readonly signal: AbortSignal = this.#end.signal;
  /** When the first write was confirmed, on the monotonic clock. */
  since: number | undefined;
  #revision = 0;
  #validUntil = 0;
  #isConfirmed = false;
  #isTaken = false;
  #expiry: NodeJS.Timeout | undefined;
  #renewals: Promise<boolean> = Promise.resolve(false);

  constructor(options: LeaseOptions) {
    this.#options = options;
    this.#bucket = options.bus.bucket(options.spec);
    setMaxListeners(0, this.signal);
    const stopListening = options.bus.onConnectionChange(() => {
      this.#isConfirmed = false;
      options.changed();
    });
    this.signal.addEventListener('abort', stopListening);
  }

  /** By this process's own clock, so a holder that was frozen or cut off knows. */
  get valid(): boolean {
    return performance.now() < this.#validUntil;
  }

  /** Valid, and renewed on this connection: a NATS that has restarted may have lost the record, and given it to another. */
  get active(): boolean {
    return this.#isConfirmed && this.valid;
  }

  /** Ask right before acting. Waits for a renewal after a reconnect, and rejects once the lease has ended. */
  async held(): Promise<void> {
    while (!this.active && (await this.pause(20)));
    this.signal.throwIfAborted();
  }

  /** False if the lease ended first. */
  pause(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.signal }).catch(() => false);
  }

  /** Wins the record and renews it, until the lease ends. */
  async keep(tried?: () => void): Promise<void> {
    while (!this.signal.aborted) {
      const renewed = await this.renew();
      tried?.();
      await this.pause(renewed ? renewMs : this.#isTaken ? 400 : 100);
    }
  }

  renew(): Promise<boolean> {
    const attempt = (): Promise<boolean> =>
      this.#write().catch((error: unknown) => {
        this.#options.log.debug(`could not renew the lease: ${messageOf(error)}`);
        return false;
      });
    this.#renewals = this.#renewals.then(() => Promise.race([attempt(), sleep(patienceMs, false, { ref: false })]));
    return this.#renewals;
  }

  end(reason: string): void {
    this.#validUntil = 0;
    clearTimeout(this.#expiry);
    this.#end.abort(new Error(reason));
    this.#options.changed();
  }

  /** Lets a successor begin at once. The lease must have ended, and all work under it. */
  async release(): Promise<void> {
    const { key, holder } = this.#options;
    await this.#renewals;
    const stored = await this.#bucket.get(key).catch(() => undefined);
    if (isDeepStrictEqual(stored?.value, holder)) await this.#bucket.delete(key, stored?.revision).catch(() => false);
  }

  async #write(): Promise<boolean> {
    const { key, holder, changed } = this.#options;
    if (this.#hasEnded()) return false;
    const sentAt = performance.now();
    const revision = await this.#bucket.swap(key, holder, this.#revision);
    if (revision === undefined) {
      // Either an earlier renewal was stored and its answer lost, or the record is gone or another's.
      const stored = await this.#bucket.get(key);
      this.#isTaken = !isDeepStrictEqual(stored?.value, holder);
      this.#revision = this.#isTaken ? 0 : Math.max(this.#revision, stored?.revision ?? 0);
      if (this.#isTaken && this.since !== undefined) this.end('the lease was lost');
      return false;
    }
    if (this.#hasEnded()) return false;
    this.#revision = Math.max(this.#revision, revision);
    this.#validUntil = Math.max(this.#validUntil, sentAt + validMs);
    this.#isConfirmed = true;
    this.since ??= performance.now();
    clearTimeout(this.#expiry);
    this.#expiry = setTimeout(() => this.end('the lease ran out'), this.#validUntil - performance.now());
    changed();
    return true;
  }

  /** Its timer may have yet to fire. */
  #hasEnded(): boolean {
    if (this.since !== undefined && !this.valid) this.end('the lease ran out');
    return this.signal.aborted;
  }
}
