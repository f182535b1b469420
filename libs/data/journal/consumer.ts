import type { Logger } from 'pino';
import { takeTurn } from '../../core/helpers/turns.ts';
import { messageOf } from '../../core/values/status.ts';
import { BusError } from '../../platform/bus/session.ts';
import type { Bus, Log } from '../../platform/bus/types.ts';
import { type Batch, type Part, unpackBatch } from './batch.ts';
import type { Delivery } from './delivery.ts';
import { type Position, readAfter } from './log-cursor.ts';
import { Progress } from './progress.ts';
import { admit, hasTaken, type Run, silenceMs } from './runs.ts';
import { journalLog } from './stores.ts';

/** All that a consumer must keep to go on where it was. It is plain JSON, and NATS keeps nothing of it. */
export interface Cursor {
  readonly position: Position | undefined;
  /** By device, oldest first. */
  readonly runs: readonly (readonly [device: string, runs: readonly Run[]])[];
}

/** How far a device's entries go. */
export interface Coverage {
  /** Every change up to this time has been delivered, or told as a gap. */
  readonly untilMs: number;
  /** Its pod has fallen silent. That is no gap yet, since its changes may be waiting in its spool. */
  readonly silent: boolean;
}

/**
 * Reads the journal for one consumer: each device's changes in order, and a gap for whatever is missing. A consumer
 * that starts again from its last acknowledged cursor is given again what came after it. Calls must not overlap.
 */
export class JournalConsumer {
  readonly progress: Progress;
  readonly #stream: Log<Batch>;
  readonly #log: Logger;
  readonly #stopListening: () => void;
  #position: Position | undefined;
  #runs = new Map<string, readonly Run[]>();
  /** The last time at which the stream held nothing unread. Only then does a pod's silence mean anything. */
  #currentAtMs = 0;
  /** NATS may have restarted since the last read. */
  #inDoubt = true;

  constructor(name: string, bus: Bus, log: Logger) {
    this.progress = new Progress(name, log);
    this.#stream = bus.log<Batch>(journalLog);
    this.#log = log;
    this.#stopListening = bus.onConnectionChange(() => {
      this.#inDoubt = true;
    });
  }

  /** Goes on from a stored cursor. Without one, a consumer starts with the oldest that the stream holds. */
  resume({ position, runs }: Cursor): void {
    this.#position = position;
    this.#runs = new Map(runs);
    this.#inDoubt = true;
  }

  coverage(device: string): Coverage | undefined {
    const run = this.#runs.get(device)?.at(-1);
    return run && { untilMs: run.untilMs, silent: !run.last && this.#currentAtMs - run.untilMs >= silenceMs };
  }

  /**
   * Delivers the next few batches, and is true while there are more. It rejects with a BusError while NATS is away. If
   * `deliver` rejects, so does this, and the next call gives that part's deliveries again.
   */
  async read(deliver: (delivery: Delivery) => Promise<void>): Promise<boolean> {
    if (this.#inDoubt) await this.#findPlace();
    const askedAtMs = Date.now();
    const { entries, unreadable, position, left, dropped } = await readAfter(this.#stream, this.#position);
    if (this.#inDoubt) return true;
    for (const error of unreadable) this.#skip(error);
    for (const batch of entries) {
      await takeTurn();
      for (const part of this.#unpack(batch)) {
        const { runs, deliveries } = admit(this.#runs.get(part.device) ?? [], part);
        for (const delivery of deliveries) await deliver(delivery);
        this.#runs.set(part.device, runs);
        this.progress.delivered(deliveries, part.untilMs);
      }
    }
    this.#position = position;
    this.progress.read(entries.length, left, dropped);
    if (left === 0) this.#currentAtMs = askedAtMs;
    return left > 0;
  }

  /** Keeps the backlog's figures true while the consumer can take nothing. */
  async measure(): Promise<void> {
    const { first, last, created } = await this.#stream.bounds();
    const read = this.#position?.created === created ? this.#position.sequence : 0;
    this.progress.read(0, Math.max(0, last - Math.max(read, first - 1)), 0);
  }

  /** `store` must make all that was delivered durable, and then, or in the same commit, the cursor. */
  async acknowledge(store: (cursor: Cursor) => Promise<void>): Promise<void> {
    await store({ position: this.#position, runs: [...this.#runs] });
    this.progress.acknowledged();
  }

  close(): void {
    this.#stopListening();
  }

  /** A NATS that lost its tail puts new batches under numbers that were read already. This goes back over those. */
  async #findPlace(): Promise<void> {
    this.#inDoubt = false;
    try {
      const { first, last, created } = await this.#stream.bounds();
      if (this.#position?.created !== created) return;
      let sequence = Math.min(this.#position.sequence, last);
      while (sequence >= first && (await this.#isNew(sequence))) sequence--;
      const lost = this.#position.sequence - sequence;
      if (lost > 0) this.#log.warn(`NATS has lost the last ${lost} batches of the journal, which were read already`);
      this.#position = { created, sequence };
    } catch (error) {
      this.#inDoubt = true;
      throw error;
    }
  }

  async #isNew(sequence: number): Promise<boolean> {
    try {
      const batch = await this.#stream.get(sequence);
      const parts = batch ? unpackBatch(batch) : [];
      return parts.length > 0 && parts.every((part) => !hasTaken(this.#runs.get(part.device) ?? [], part));
    } catch (error) {
      if (error instanceof BusError) throw error;
      return false;
    }
  }

  #unpack(batch: Batch): Part[] {
    try {
      return unpackBatch(batch);
    } catch (error) {
      this.#skip(error);
      return [];
    }
  }

  /** The next part of each of its devices shows the gap. */
  #skip(error: unknown): void {
    this.#log.error(`skipped a batch of the journal: ${messageOf(error)}`);
  }
}
