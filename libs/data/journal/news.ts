import type { Bus } from '../../platform/bus/types.ts';
import { journalNews } from './stores.ts';

/** Tells a consumer that the stream may have grown. It listens from the first wait on, since that takes a right. */
export class News {
  readonly #bus: Bus;
  readonly #waiting = new Set<() => void>();
  #isFresh = false;
  #unsubscribe: (() => void) | undefined;

  constructor(bus: Bus) {
    this.#bus = bus;
  }

  readonly tell = (): void => {
    this.#isFresh = true;
    for (const wake of this.#waiting) wake();
  };

  /** Call it before looking at the stream. */
  forget(): void {
    this.#isFresh = false;
  }

  async wait(signal: AbortSignal, timeoutMs: number): Promise<void> {
    if (this.#unsubscribe === undefined) {
      // NATS takes the subscription before the next read, which finds what came meanwhile.
      this.#unsubscribe = this.#bus.subscribe(journalNews(), this.tell);
      return;
    }
    if (this.#isFresh || signal.aborted) return;
    await new Promise<void>((resolve) => {
      const wake = (): void => {
        clearTimeout(timer);
        signal.removeEventListener('abort', wake);
        this.#waiting.delete(wake);
        resolve();
      };
      const timer = setTimeout(wake, timeoutMs);
      signal.addEventListener('abort', wake);
      this.#waiting.add(wake);
    });
  }

  close(): void {
    this.#unsubscribe?.();
    this.tell();
  }
}
