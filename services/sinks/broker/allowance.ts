export const burstSeconds = 2;

/** Bounds a rate of commands. Up to `burstSeconds` of it may come at once. */
export class Allowance {
  readonly #perSecond: number;
  #left = Number.POSITIVE_INFINITY;
  #at = performance.now();

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  take(count: number): boolean {
    const now = performance.now();
    this.#left = Math.min(burstSeconds * this.#perSecond, this.#left + ((now - this.#at) / 1000) * this.#perSecond);
    this.#at = now;
    if (this.#left < count) return false;
    this.#left -= count;
    return true;
  }
}
