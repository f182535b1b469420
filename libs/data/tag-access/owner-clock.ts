import type { Frame } from '../../core/wire/gen/tagbridge/v1/frame.ts';

type Stamp = Pick<Frame, 'epoch' | 'sentMs'>;

/** Far more than two quartz clocks drift apart. */
const drift = 0.001;
const quickMs = 500;

/**
 * Tells when a frame was sent, on this process's monotonic clock. A frame can wait for long in NATS or in a socket,
 * so its arrival says little. The owner's clock is matched to this one by the frame that came quickest.
 */
export class OwnerClock {
  #epoch: bigint | undefined;
  /** This clock less the owner's, plus the shortest delay seen. */
  #offset = 0;
  #matchedAt = 0;
  /** Whether a quick answer has shown the match to be close. Until then, every frame may have been held up. */
  #confirmed = false;

  /** For a frame that is here now. */
  sentAt({ epoch, sentMs }: Stamp): number {
    const now = performance.now();
    const known = epoch === this.#epoch ? this.#offset + drift * (now - this.#matchedAt) : Number.POSITIVE_INFINITY;
    if (epoch !== this.#epoch) this.#confirmed = false;
    this.#epoch = epoch;
    this.#offset = Math.min(known, now - sentMs);
    this.#matchedAt = now;
    return sentMs + this.#offset;
  }

  /** A snapshot was not sent before it was asked for, whatever earlier frames suggest. */
  answeredAt(snapshot: Stamp, askedAt: number): number {
    const matched = snapshot.epoch === this.#epoch && this.#confirmed;
    const sentAt = this.sentAt(snapshot);
    if (sentAt < askedAt) this.#offset = askedAt - snapshot.sentMs;
    this.#confirmed ||= performance.now() - askedAt <= quickMs;
    return matched ? Math.max(sentAt, askedAt) : askedAt;
  }
}
