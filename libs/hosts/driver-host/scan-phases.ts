/** About what a changed tag costs on its way to a client. */
const msPerTag = 0.01;
const longestSpanMs = 1000;
/** Less work than this is no burst. */
const leastMs = 5;

/** When to follow a scan that starts out of step, at `startAt`: at the loop's place, and no later than one interval on. */
export type Phase = (startAt: number) => number;

/**
 * Spreads the scans of one host over their interval. Devices that start together, or that one stall has held up, would
 * otherwise stay together, and a write or a publish would wait behind the frames of them all.
 */
export class ScanPhases {
  #origin: number | undefined;
  #takenMs = 0;

  /** Gives a loop its place in the interval. */
  place(intervalMs: number, tagCount: number): Phase {
    const offsetMs = this.#takenMs;
    this.#takenMs += tagCount * msPerTag;
    if (this.#takenMs < leastMs) return (startAt) => startAt + intervalMs;
    const spanMs = Math.min(intervalMs, longestSpanMs);
    return (startAt) => {
      this.#origin ??= startAt;
      const latest = startAt + intervalMs;
      return latest - (Math.round(latest - this.#origin + spanMs - (offsetMs % spanMs)) % spanMs);
    };
  }
}
