// The outbox on disk. A deleted key would leave a marker for ever, so a delivered message's key is used again.
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { Message } from '../../../libs/data/automation/message.ts';
import { outboxBucket } from '../../../libs/data/automation/stores.ts';
import type { Lease } from '../../../libs/platform/bus/lease.ts';
import type { Bucket, Bus } from '../../../libs/platform/bus/types.ts';

export interface Letter {
  /** The idempotency key. */
  readonly id: string;
  /** Its place among all of the outbox. */
  readonly order: number;
  readonly source: string;
  /** Unix milliseconds. */
  readonly queuedAt: number;
  readonly message: Message;
  readonly parked?: { readonly at: number; readonly attempts: number; readonly error: string } | undefined;
}

export interface Slot {
  readonly key: string;
  revision: number;
}

const retryMs = 200;

/** Each change of a message is one compare-and-set, so that a deposed replica cannot undo its successor's work. */
export class Slots {
  readonly #bucket: Bucket<{ letter?: Letter | undefined }>;
  readonly #lease: Lease;
  readonly #log: Logger;
  readonly #free: Slot[] = [];
  #made = 0;

  constructor(bus: Bus, lease: Lease, log: Logger) {
    this.#log = log;
    this.#bucket = bus.bucket(outboxBucket);
    this.#lease = lease;
  }

  /** In their order. */
  async load(): Promise<{ slot: Slot; letter: Letter }[]> {
    const held = [];
    for (const { key, revision, value } of await this.#bucket.list()) {
      this.#made = Math.max(this.#made, Number(key) + 1);
      if (value.letter) held.push({ slot: { key, revision }, letter: value.letter });
      else this.#free.push({ key, revision });
    }
    return held.sort((a, b) => a.letter.order - b.letter.order);
  }

  take(): Slot {
    return this.#free.pop() ?? { key: String(this.#made++), revision: 0 };
  }

  async free(slot: Slot): Promise<void> {
    await this.store(slot, undefined);
    this.#free.push(slot);
  }

  /** Tries until it is on disk. It rejects only with the end of the lease. */
  async store(slot: Slot, letter: Letter | undefined): Promise<void> {
    for (let tries = 1; ; tries++) {
      await this.#lease.held();
      try {
        const revision =
          (await this.#bucket.swap(slot.key, { letter }, slot.revision)) ?? (await this.#find(slot, letter));
        if (revision !== undefined) {
          slot.revision = revision;
          return;
        }
      } catch (error) {
        if (tries === 1) this.#log.warn({ err: error }, 'could not write to the outbox; trying on');
      }
      await this.#lease.pause(retryMs);
    }
  }

  /** A write whose answer was lost may have been stored. */
  async #find(slot: Slot, letter: Letter | undefined): Promise<number | undefined> {
    const found = await this.#bucket.get(slot.key);
    if ((found?.revision ?? 0) === slot.revision) return undefined;
    if (isDeepStrictEqual(found?.value, JSON.parse(JSON.stringify({ letter })))) return found?.revision;
    this.#lease.end('the outbox was changed by another, and is read again');
    return undefined;
  }
}
