import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { chunks } from '../../../libs/core/helpers/chunks.ts';
import type { Message, TargetKind } from '../../../libs/data/automation/message.ts';
import type { AutomationApi, Selection } from '../../../libs/data/automation/remote.ts';
import { type ParkedPage, type ParkedRow, type QueueRow, shownContent } from '../../../libs/data/automation/rows.ts';
import { isoTime } from '../../../libs/data/management/results.ts';
import type { Lease } from '../../../libs/platform/bus/lease.ts';
import { RequestError } from '../../../libs/platform/bus/request.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import { type Connections, targetKey } from './connections.ts';
import { type Item, Queue, type QueueParts } from './queue.ts';
import { type Letter, Slots } from './slots.ts';

/** A page passes through NATS. */
const pageBytes = 384 * 2 ** 10;
const parallelWrites = 100;

/** Store and forward: a queue for each target, and what operators do to parked messages. */
export class Outbox {
  readonly #parts: QueueParts;
  readonly #queues = new Map<string, Queue>();
  #order = 0;

  constructor(bus: Bus, lease: Lease, connections: Connections, log: Logger) {
    this.#parts = { slots: new Slots(bus, lease, log), lease, connections, log };
  }

  /** Nothing is forwarded before `wake`. */
  async load(): Promise<void> {
    for (const { slot, letter } of await this.#parts.slots.load()) {
      this.#order = letter.order;
      this.#queueOf(letter.message.kind, letter.message.target).restore(slot, letter);
    }
  }

  /** For when the targets may have changed. */
  wake(): void {
    for (const { kind, name } of this.#parts.connections.targets.values()) this.#queueOf(kind, name);
    for (const queue of this.#queues.values()) queue.wake();
  }

  /** Messages keep the order of these calls. Gives the idempotency key once the message is on disk. */
  async add(message: Message, source: string, id: string = randomUUID()): Promise<string> {
    const letter = { id, order: ++this.#order, source, queuedAt: Date.now(), message };
    await this.#queueOf(message.kind, message.target).add(letter);
    return id;
  }

  rows(): QueueRow[] {
    const { targets } = this.#parts.connections;
    return [...this.#queues].flatMap(([key, { row }]) => (targets.has(key) || row.waiting + row.parked > 0 ? row : []));
  }

  parked({ target, limit, after }: Parameters<AutomationApi['parked']>[0]): ParkedPage {
    const all = this.#select({ target }).map(([, item]) => item);
    const rest = all.filter(({ letter }) => letter.order > after);
    let bytes = 0;
    const page = rest.slice(0, limit).filter((item, at) => {
      bytes += item.bytes + 2000;
      return at === 0 || bytes <= pageBytes;
    });
    const next = page.length < rest.length ? (page.at(-1)?.letter.order ?? null) : null;
    return { entries: page.map(({ letter }) => toRow(letter)), total: all.length, next };
  }

  retry(selection: Selection): Promise<{ count: number }> {
    return this.#each(selection, (queue, item) => queue.retry(item, ++this.#order));
  }

  discard(selection: Selection): Promise<{ count: number }> {
    return this.#each(selection, (queue, item) => queue.discard(item));
  }

  async #each(selection: Selection, act: (queue: Queue, item: Item) => Promise<void>): Promise<{ count: number }> {
    let count = 0;
    for (const part of chunks(this.#select(selection), parallelWrites)) {
      // Another operator may have been quicker.
      const still = part.filter(([queue, item]) => queue.parked.get(item.letter.id) === item);
      await Promise.all(still.map(([queue, item]) => act(queue, item)));
      count += still.length;
    }
    return { count };
  }

  /** Oldest first. */
  #select({ ids, target }: Selection): [Queue, Item][] {
    const queues = [...this.#queues.values()].filter((queue) => target === undefined || queue.target === target);
    if (target !== undefined && queues.length === 0) {
      throw new RequestError('NOT_FOUND', `there is no system, database or list "${target}"`);
    }
    const missing = ids?.find((id) => !queues.some(({ parked }) => parked.has(id)));
    if (missing !== undefined) throw new RequestError('NOT_FOUND', `no message ${missing} is parked`);
    const wanted = ids && new Set(ids);
    return queues
      .flatMap((queue) => [...queue.parked.values()].map((item): [Queue, Item] => [queue, item]))
      .filter(([, { letter }]) => wanted?.has(letter.id) ?? true)
      .sort(([, a], [, b]) => a.letter.order - b.letter.order);
  }

  #queueOf(kind: TargetKind, target: string): Queue {
    const key = targetKey(kind, target);
    const queue = this.#queues.get(key) ?? new Queue(kind, target, this.#parts);
    this.#queues.set(key, queue);
    return queue;
  }
}

function toRow({ id, message, source, queuedAt, parked }: Letter): ParkedRow {
  const { kind, target, operation } = message;
  const { at = 0, attempts = 0, error = '' } = parked ?? {};
  const times = { queuedAt: isoTime(queuedAt), parkedAt: isoTime(at) };
  return { id, kind, target, operation, source, ...times, attempts, error, content: shownContent(message) };
}
