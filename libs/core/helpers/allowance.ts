export const burstSeconds = 2;

/** Bounds a rate. Up to `burstSeconds` of it may come at once. */
export class Allowance {
  readonly #perSecond: number;
  #left = Number.POSITIVE_INFINITY;
  #at = performance.now();

  constructor(perSecond: number) {
    this.#perSecond = perSecond;
  }

  take(count: number): boolean {
    this.#refill();
    if (this.#left < count) return false;
    this.#left -= count;
    return true;
  }

  /** Takes it in any case. Returns the milliseconds until the rate has made up for it. */
  borrow(count: number): number {
    this.#refill();
    this.#left -= count;
    return Math.max(0, (-this.#left / this.#perSecond) * 1000);
  }

  #refill(): void {
    const now = performance.now();
    this.#left = Math.min(burstSeconds * this.#perSecond, this.#left + ((now - this.#at) / 1000) * this.#perSecond);
    this.#at = now;
  }
}
