import { OwnerClock } from '../tag-access/owner-clock.ts';

/** More than a clock that is being slewed loses between two packets. */
const mostAheadMs = 500;

/**
 * Whether a packet's `yours` shows that this clock has stood still, as it does in a paused virtual machine. The
 * packet may then be of any age, and so may later ones until the other end has matched the clocks anew.
 */
export const hasStoodStill = (yours: number | undefined): boolean =>
  yours !== undefined && yours > performance.now() + mostAheadMs;

/**
 * The least that the other end's monotonic clock can show now. A packet that carries this lets its receiver tell how
 * old it may be, with no trust in either wall clock. The error is the link's shortest delay, and makes it seem older.
 */
export class PeerClock {
  readonly #clock = new OwnerClock();
  #ahead = Number.NEGATIVE_INFINITY;

  heard(theirs: number | undefined): void {
    if (theirs !== undefined) this.#ahead = theirs - this.#clock.sentAt({ epoch: 0n, sentMs: theirs });
  }

  /** When the other end's clock showed this, at the latest. */
  timeOf(theirs: number): number {
    return theirs - this.#ahead;
  }

  /** For a packet that leaves now. */
  stamp(): { mine: number; yours: number | undefined } {
    const now = performance.now();
    return { mine: Math.floor(now), yours: Number.isFinite(this.#ahead) ? Math.floor(now + this.#ahead) : undefined };
  }
}
