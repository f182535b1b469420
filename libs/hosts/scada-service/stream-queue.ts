import type { Account, Budget } from '../../core/helpers/budget.ts';
import type { ScadaSettings } from './settings.ts';

export type QueueSettings = Pick<ScadaSettings, 'scadaStreamPolicy' | 'scadaStreamQueue' | 'scadaStreamBacklog'>;

export interface QueueMemory<T> {
  readonly budget: Budget;
  bytesOf(item: T): number;
}

/** First in, first out, in constant time: `Array.shift` copies a long array. */
class Fifo<T> {
  #incoming: T[] = [];
  #outgoing: T[] = [];

  get size(): number {
    return this.#incoming.length + this.#outgoing.length;
  }

  push(item: T): void {
    this.#incoming.push(item);
  }

  shift(): T | undefined {
    if (this.#outgoing.length === 0 && this.#incoming.length > 0) {
      [this.#outgoing, this.#incoming] = [this.#incoming.reverse(), this.#outgoing];
    }
    return this.#outgoing.pop();
  }
}

/**
 * What one stream has yet to send. `push` never blocks, as the scan behind it is shared by every reader. Besides the
 * bounded queue it holds at most two values a tag: the first, and the newest of those that found no room. So a value
 * is dropped only in favour of a later one of the same tag, and each tag's values keep their order.
 * When the budget asks for room, the whole queue is reduced to those newest values.
 */
export class StreamQueue<T extends { readonly path: string }> {
  readonly #awaitingFirst: Set<string>;
  readonly #first = new Fifo<T>();
  readonly #changes = new Fifo<T>();
  readonly #spilled = new Map<string, T>();
  /** A tag keeps its turn when its spilled value is replaced, so that busy tags cannot starve the others. */
  readonly #spillOrder = new Fifo<string>();
  readonly #capacity: number;
  readonly #spillsOldest: boolean;
  readonly #onDrop: () => void;
  readonly #account: Account;
  readonly #bytesOf: (item: T) => number;

  constructor(paths: Iterable<string>, settings: QueueSettings, onDrop: () => void, memory: QueueMemory<T>) {
    const { scadaStreamPolicy: policy, scadaStreamQueue, scadaStreamBacklog } = settings;
    this.#awaitingFirst = new Set(paths);
    this.#capacity = scadaStreamQueue + (policy === 'Wait' ? scadaStreamBacklog : 0);
    this.#spillsOldest = policy === 'DropOldest';
    this.#onDrop = onDrop;
    this.#account = memory.budget.open(() => this.#shed());
    this.#bytesOf = memory.bytesOf;
  }

  get size(): number {
    return this.#first.size + this.#changes.size + this.#spilled.size;
  }

  push(item: T): void {
    if (this.#awaitingFirst.delete(item.path)) {
      this.#first.push(item);
    } else if (this.#spillsOldest) {
      if (this.#changes.size >= this.#capacity) this.#spill(this.#dequeue() as T);
      this.#enqueue(item);
    } else if (this.#changes.size < this.#capacity && this.#spilled.size === 0) {
      this.#enqueue(item);
    } else {
      this.#spill(item);
    }
  }

  shift(): T | undefined {
    if (this.#first.size > 0) return this.#first.shift();
    // What fell off the front is older than the queue; what was turned away at the back is newer.
    if (this.#spillsOldest) return this.#unspill() ?? this.#dequeue();
    const [oldest, spilled] = [this.#dequeue(), this.#unspill()];
    if (oldest === undefined) return spilled;
    if (spilled !== undefined) this.#enqueue(spilled);
    return oldest;
  }

  close(): void {
    this.#account.close();
  }

  #enqueue(item: T): void {
    this.#changes.push(item);
    this.#account.add(this.#bytesOf(item));
  }

  #dequeue(): T | undefined {
    const item = this.#changes.shift();
    if (item !== undefined) this.#account.add(-this.#bytesOf(item));
    return item;
  }

  #shed(): void {
    const newer = new Set(this.#spillsOldest ? [] : this.#spilled.keys());
    for (let item = this.#changes.shift(); item !== undefined; item = this.#changes.shift()) {
      if (newer.has(item.path)) this.#onDrop();
      else this.#spill(item);
    }
  }

  #spill(item: T): void {
    if (this.#spilled.has(item.path)) this.#onDrop();
    else this.#spillOrder.push(item.path);
    this.#spilled.set(item.path, item);
  }

  #unspill(): T | undefined {
    const path = this.#spillOrder.shift();
    if (path === undefined) return undefined;
    const item = this.#spilled.get(path);
    this.#spilled.delete(path);
    return item;
  }
}
