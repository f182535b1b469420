import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { TargetKind } from '../../../libs/data/automation/message.ts';
import type { QueueRow } from '../../../libs/data/automation/rows.ts';
import { isoTime } from '../../../libs/data/management/results.ts';
import type { Lease } from '../../../libs/platform/bus/lease.ts';
import { Refusal } from './connection.ts';
import { type Connections, targetKey } from './connections.ts';
import type { Letter, Slot, Slots } from './slots.ts';

export interface Item {
  readonly slot: Slot;
  readonly letter: Letter;
  readonly bytes: number;
  /** Settles when the letter is on disk. */
  readonly stored: Promise<void>;
}

export interface QueueParts {
  readonly slots: Slots;
  readonly lease: Lease;
  readonly connections: Connections;
  readonly log: Logger;
}

/** For each target, parked ones included, so that one that is away does not crowd out the others. */
const mostMessages = 100_000;
const mostBytes = 64 * 2 ** 20;

/** One target's messages. The next goes only when the one before it is delivered or parked, and that is on disk. */
export class Queue {
  readonly kind: TargetKind;
  readonly target: string;
  readonly parked = new Map<string, Item>();
  readonly #parts: QueueParts;
  readonly #waiting: Item[] = [];
  /** Waiting and parked, by id. */
  readonly #all = new Map<string, Item>();
  #bytes = 0;
  #attempts = 0;
  #error: string | undefined;
  #forwarding = false;
  #backOff = new AbortController();

  constructor(kind: TargetKind, target: string, parts: QueueParts) {
    this.kind = kind;
    this.target = target;
    this.#parts = parts;
    parts.lease.signal.addEventListener('abort', () => this.#backOff.abort());
  }

  get row(): QueueRow {
    const [first] = this.#waiting;
    const counts = { waiting: this.#waiting.length, parked: this.parked.size, attempts: this.#attempts };
    const oldestAt = first && isoTime(first.letter.queuedAt);
    return { kind: this.kind, target: this.target, ...counts, oldestAt, error: this.#error };
  }

  /** Takes a letter that is on disk already. */
  restore(slot: Slot, letter: Letter): void {
    this.#hold({ slot, letter, bytes: sizeOf(letter), stored: Promise.resolve() });
  }

  /** A letter that the queue holds already is not added again. */
  add(letter: Letter): Promise<void> {
    const known = this.#all.get(letter.id);
    if (known) return known.stored;
    const bytes = sizeOf(letter);
    if (this.#all.size >= mostMessages || this.#bytes + bytes > mostBytes) {
      throw new Error(`not queued: the queue of ${this.target} is full, with ${this.#all.size} messages`);
    }
    return this.#store({ slot: this.#parts.slots.take(), bytes }, letter);
  }

  /** Puts a parked message at the back. */
  retry(item: Item, order: number): Promise<void> {
    this.#forget(item);
    return this.#store(item, { ...item.letter, order, parked: undefined });
  }

  discard(item: Item): Promise<void> {
    this.#forget(item);
    return this.#parts.slots.free(item.slot);
  }

  /** Starts forwarding, or cuts short the wait for the next attempt. */
  wake(): void {
    this.#backOff.abort();
    this.#start();
  }

  #store({ slot, bytes }: Pick<Item, 'slot' | 'bytes'>, letter: Letter): Promise<void> {
    const stored = this.#parts.slots.store(slot, letter);
    this.#hold({ slot, letter, bytes, stored });
    this.#start();
    return stored;
  }

  #hold(item: Item): void {
    this.#all.set(item.letter.id, item);
    this.#bytes += item.bytes;
    if (item.letter.parked) this.parked.set(item.letter.id, item);
    else this.#waiting.push(item);
  }

  #forget({ letter, bytes }: Item): void {
    this.#all.delete(letter.id);
    this.parked.delete(letter.id);
    this.#bytes -= bytes;
  }

  #start(): void {
    if (this.#forwarding) return;
    this.#forwarding = true;
    this.#forward().catch((error: unknown) => this.#parts.lease.end(messageOf(error)));
  }

  async #forward(): Promise<void> {
    const { slots, log } = this.#parts;
    for (let [item] = this.#waiting; item !== undefined; [item] = this.#waiting) {
      await item.stored;
      const error = await this.#deliver(item.letter);
      const letter = error && { ...item.letter, parked: { at: Date.now(), attempts: this.#attempts, error } };
      await (letter ? slots.store(item.slot, letter) : slots.free(item.slot));
      this.#waiting.shift();
      this.#forget(item);
      this.#attempts = 0;
      this.#error = undefined;
      if (!letter) continue;
      this.#hold({ ...item, letter });
      log.warn({ target: this.target, id: letter.id }, `parked a message: ${error}`);
    }
    this.#forwarding = false;
  }

  /** Gives undefined once the letter is delivered, or the reason to park it. */
  async #deliver({ id, message }: Letter): Promise<string | undefined> {
    const { lease, connections, log } = this.#parts;
    for (;;) {
      await lease.held();
      this.#backOff = new AbortController();
      try {
        await connections.send(message, lease.signal, id);
        return undefined;
      } catch (error) {
        lease.signal.throwIfAborted();
        const refusal = error instanceof Refusal ? error : undefined;
        const { retry } = connections.targets.get(targetKey(this.kind, this.target))?.config ?? {};
        this.#attempts++;
        this.#error = messageOf(error).slice(0, 500);
        if (!retry || refusal?.permanent || this.#attempts >= (retry.attempts ?? Infinity)) return this.#error;
        if (this.#attempts === 1) log.warn({ target: this.target }, `could not forward; trying on: ${this.#error}`);
        const waitMs = Math.max(retry.first * 2 ** (this.#attempts - 1), refusal?.retryAfterMs ?? 0);
        await sleep(Math.min(waitMs, retry.longest), undefined, this.#backOff).catch(() => undefined);
      }
    }
  }
}

function sizeOf(letter: Letter): number {
  return Buffer.byteLength(JSON.stringify(letter));
}
