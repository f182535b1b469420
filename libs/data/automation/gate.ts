/** Lets a number of holders through at once, in the order of their coming. */
export class Gate {
  readonly #queue = new Set<() => void>();
  #width: number;
  #holders = 0;

  constructor(width: number) {
    this.#width = width;
  }

  get holders(): number {
    return this.#holders;
  }

  get waiting(): number {
    return this.#queue.size;
  }

  set width(width: number) {
    this.#width = width;
    this.#admit();
  }

  /** Rejects with the signal's reason if that aborts before `work` has begun. */
  async pass<T>(signal: AbortSignal, work: () => Promise<T>): Promise<T> {
    signal.throwIfAborted();
    await new Promise<void>((resolve, reject) => {
      const leave = (): void => {
        this.#queue.delete(enter);
        reject(signal.reason);
      };
      const enter = (): void => {
        signal.removeEventListener('abort', leave);
        resolve();
      };
      signal.addEventListener('abort', leave, { once: true });
      this.#queue.add(enter);
      this.#admit();
    });
    try {
      signal.throwIfAborted();
      return await work();
    } finally {
      this.#holders--;
      this.#admit();
    }
  }

  #admit(): void {
    for (const enter of this.#queue) {
      if (this.#holders >= this.#width) return;
      this.#holders++;
      this.#queue.delete(enter);
      enter();
    }
  }
}
