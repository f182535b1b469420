import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Leadership } from '../../libs/platform/bus/leadership.ts';

/** One unbroken holding of the lease. All that acts on the plant asks `held` right before it does. */
export class Lease {
  readonly #leadership: Pick<Leadership, 'active'>;
  readonly #end = new AbortController();
  readonly signal: AbortSignal = this.#end.signal;

  constructor(leadership: Pick<Leadership, 'active'>) {
    this.#leadership = leadership;
    setMaxListeners(0, this.signal);
  }

  /** A late renewal is waited for: it succeeds only if nobody else has led meanwhile. Rejects once the lease is lost. */
  async held(): Promise<void> {
    while (!this.signal.aborted && !this.#leadership.active) await sleep(20);
    this.signal.throwIfAborted();
  }

  /** False if the lease ended first. */
  pause(ms: number): Promise<boolean> {
    return sleep(ms, true, { signal: this.signal }).catch(() => false);
  }

  end(reason: string): void {
    this.#end.abort(new Error(reason));
  }
}
