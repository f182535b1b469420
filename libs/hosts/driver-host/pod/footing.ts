import type { Bus } from '../../../platform/bus/types.ts';
import type { Peers } from './peers.ts';

export interface FootingOptions {
  readonly bus: Bus;
  readonly peers: Pick<Peers, 'any' | 'anySilent' | 'haveListed'>;
  isLeased(): boolean;
  /** Called four times a second. After a stall, `awake` is still false during the call. */
  review(): void;
}

const tickMs = 250;
/** As long as a lease is counted on. What a pod holds after a longer stall is old, and may be another's by now. */
const stallMs = 2500;
/** How long nobody may be heard from, in a group that has another pod. */
const unheardMs = 2500;
/** Outlasts an election in NATS, after the loss of a machine that had that other pod too. */
const electionMs = 15_000;
/** With no other pod known, a successor would have to be started first. */
const forsakenMs = 60_000;
/** Lets NATS tell a pod that has just woken what it has missed. */
const catchUpMs = 1000;

/**
 * Says whether a pod without a lease may poll. It may, unless it seems to be the one that is cut off: a successor may
 * then be waiting for the only connection that a PLC allows.
 */
export class Footing {
  /** Whether a device that is being polled may go on. */
  mayPollOn = true;
  readonly #options: FootingOptions;
  readonly #timer = setInterval(() => this.#tick(), tickMs).unref();
  #tickedAt = performance.now();
  #heardAt = this.#tickedAt;
  #leasedAt = this.#tickedAt;
  /** When this pod last stalled, or found itself cut off. */
  #upsetAt = Number.NEGATIVE_INFINITY;
  #pinging = false;

  constructor(options: FootingOptions) {
    this.#options = options;
  }

  /** False from a stall of this process until `review` has dealt with it. */
  get awake(): boolean {
    return performance.now() - this.#tickedAt < stallMs;
  }

  /** Whether a device that was paused may be connected again with no word from NATS. */
  get mayResume(): boolean {
    const since = this.#upsetAt;
    return this.mayPollOn && performance.now() - since > catchUpMs && this.#options.peers.haveListed(since);
  }

  /** Another process of the gateway has called or answered. */
  heard(): void {
    this.#heardAt = performance.now();
  }

  close(): void {
    clearInterval(this.#timer);
  }

  #tick(): void {
    const { peers, isLeased, review } = this.#options;
    const now = performance.now();
    if (isLeased()) this.#leasedAt = now;
    const unheard = now - this.#heardAt;
    // A firewall that rejects makes a live pod look gone, so that one counts too.
    const isUnheard = unheard > (peers.any ? unheardMs : forsakenMs);
    const isCutOff = isUnheard || (peers.anySilent && now - this.#leasedAt > electionMs);
    this.mayPollOn = isLeased() || !isCutOff;
    if (!this.mayPollOn || !this.awake) this.#upsetAt = now;
    if (unheard > 1000) this.#ping();
    review();
    this.#tickedAt = now;
  }

  /** A server that answers shows that the network works, though it may be unable to store a lease. */
  #ping(): void {
    if (this.#pinging) return;
    this.#pinging = true;
    this.#options.bus
      .flush()
      .then(() => this.heard())
      .catch(() => undefined)
      .finally(() => {
        this.#pinging = false;
      });
  }
}
