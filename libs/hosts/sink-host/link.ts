// One connection to a sink's target: its session, a limit on each call, and the search for what is refused.
import { setMaxListeners } from 'node:events';
import { within } from '../../core/helpers/within.ts';
import { messageOf } from '../../core/values/status.ts';
import type { SinkRecords } from '../../data/sinks/records.ts';
import type { TagAccess } from '../../data/tag-access/types.ts';
import type { Lease } from '../../platform/bus/lease.ts';
import {
  type Item,
  Refusal,
  type SinkConnection,
  type SinkDevice,
  type SinkDriver,
  type SinkSession,
  type SinkTarget,
} from './api.ts';
import { createCommandGate } from './commands.ts';
import type { Reports } from './reports.ts';

export interface LinkOptions extends Omit<SinkTarget<unknown>, 'signal'> {
  readonly tags: Pick<TagAccess, 'read' | 'write'>;
  readonly lease: Pick<Lease, 'active'>;
  readonly records: SinkRecords;
  readonly reports: Reports;
  /** How long a call may take beyond what the sink's `timeout` explains. */
  readonly patienceMs: number;
  /** Aborts once the sink is changed or removed. Its rights end then, and not after its goodbye. */
  readonly outdated: AbortSignal;
  /** Rejects if another instance may be leading. */
  mayAct(): Promise<void>;
  selects(path: string): boolean;
  countCommand(outcome: string): void;
}

/** A call may wait for several answers in turn, as a login at one broker after another does. */
const timeoutsPerCall = 10;
const [fewest, most] = [100, 10_000];
/** A send that takes longer than this holds up the status, and costs more when it fails. */
const slowSendMs = 2000;

export const sizeOf = (item: Item): number => (item.kind === 'scan' ? item.changes.length : 1);
export const countOf = (items: readonly Item[]): number => items.reduce((sum, item) => sum + sizeOf(item), 0);

export class Link {
  readonly #end = new AbortController();
  readonly signal: AbortSignal = this.#end.signal;
  /** How many changes one send should have. It follows the target's speed. */
  batchSize = 1000;
  readonly #options: LinkOptions;
  #connection: SinkConnection | undefined;
  #devices: readonly SinkDevice[] | undefined;
  #isCaughtUp = false;
  #refused = 0;

  constructor(options: LinkOptions) {
    this.#options = options;
    setMaxListeners(0, this.signal);
  }

  get connected(): boolean {
    return this.#connection !== undefined && !this.signal.aborted;
  }

  get unsureMs(): number {
    return this.#connection?.unsureMs ?? 0;
  }

  async connect(driver: SinkDriver): Promise<void> {
    this.#connection = await this.#call('connect', async () => driver.connect(this.#session()));
  }

  /** Drops the connection at once. */
  abort(reason: unknown): void {
    this.#end.abort(reason);
  }

  async select(devices: readonly SinkDevice[]): Promise<void> {
    const before = this.#devices;
    if (before === devices) return;
    this.#devices = devices;
    if (before?.length === devices.length && before.every((device, at) => device === devices[at])) return;
    await this.#call('take the list of tags', async () => this.#connection?.select?.(devices));
  }

  async setCaughtUp(isCaughtUp: boolean): Promise<void> {
    if (isCaughtUp === this.#isCaughtUp) return;
    this.#isCaughtUp = isCaughtUp;
    await this.#call('catch up', async () => this.#connection?.caughtUp?.(isCaughtUp));
  }

  /** Takes a batch of whole scans off the front of `items`. */
  nextBatch(items: Item[]): Item[] {
    let [count, size] = [0, 0];
    while (count < items.length && size < this.batchSize) size += sizeOf(items[count++] as Item);
    return items.splice(0, count);
  }

  async send(items: readonly Item[]): Promise<void> {
    const { mayAct, reports } = this.#options;
    await within(this.signal, mayAct());
    const [size, startedAt] = [countOf(items), performance.now()];
    this.#refused = 0;
    try {
      await this.#call('send', async () => this.#connection?.send(items));
    } catch (error) {
      if (!(error instanceof Refusal) || this.signal.aborted) throw error;
      if (size === 1) return reports.dropped('refused', 1, `${nameOf(items[0] as Item)}: ${messageOf(error)}`);
      for (const half of halve(items)) await this.send(half);
      return;
    }
    reports.totals.sent += Math.max(0, size - this.#refused);
    const tookMs = performance.now() - startedAt;
    if (tookMs > slowSendMs) this.batchSize = Math.max(fewest, Math.min(size, this.batchSize) / 2);
    else if (size >= this.batchSize && tookMs < slowSendMs / 3) this.batchSize = Math.min(most, this.batchSize * 2);
  }

  async close(forGood: boolean): Promise<void> {
    await this.#call('say goodbye', async () => this.#connection?.close(forGood));
  }

  async #call<T>(what: string, work: () => Promise<T>): Promise<T> {
    this.signal.throwIfAborted();
    const { sink, patienceMs } = this.#options;
    const limitMs = timeoutsPerCall * sink.timeout + patienceMs;
    const giveUp = (): void => this.abort(new Error(`${sink.endpoint}: gave up after ${limitMs / 1000} s to ${what}`));
    const timer = setTimeout(giveUp, limitMs);
    try {
      return await within(this.signal, work());
    } finally {
      clearTimeout(timer);
    }
  }

  #session(): SinkSession<unknown> {
    const { plant, sink, databases, log, tags, lease, records, reports, selects, countCommand } = this.#options;
    const { signal } = this;
    const closing = AbortSignal.any([signal, this.#options.outdated]);
    const memory: Pick<SinkSession<unknown>, 'recall' | 'remember'> = {
      recall: (key) => records.read(`own/${key}`),
      remember: (key, value) => records.write(`own/${key}`, value),
    };
    return {
      ...{ plant, sink, databases, log, signal },
      ...memory,
      present: (device) => tags.read(device.tags.map(({ path }) => path)),
      refused: (count, reason) => {
        this.#refused += count;
        reports.dropped('refused', count, reason);
      },
      lost: (error) => this.abort(error),
      write: createCommandGate({ ...memory, sink, tags, lease, signal: closing, selects, count: countCommand }),
    };
  }
}

function halve(items: readonly Item[]): (readonly Item[])[] {
  const halves = <T>(all: readonly T[]): T[][] => [all.slice(0, all.length >> 1), all.slice(all.length >> 1)];
  const [only] = items;
  if (items.length > 1 || only?.kind !== 'scan') return halves(items);
  return halves(only.changes).map((changes) => [{ ...only, changes }]);
}

function nameOf(item: Item): string {
  return item.kind === 'scan' ? (item.changes[0]?.tag.path ?? item.device) : `the alarm ${item.event.alarm}`;
}
