import { DataChangeNotification, type ExtensionObject, MonitoringMode } from 'node-opcua';
import type { Subscription } from '../../libs/core/driver-api/driver.ts';
import { isBad, Status } from '../../libs/core/values/status.ts';
import { badSample, type Outcome, type Sample } from '../../libs/core/values/value.ts';
import { isMissingNode, toOutcome, toSample } from './codec.ts';
import type { Publisher, UpstreamSubscription } from './publisher.ts';
import { itemsOf, readTags, type Tag, unknownNamespace } from './read-tags.ts';
import { type Pace, type Session, unwatched } from './session.ts';

interface Item {
  readonly tag: Tag;
  /** The server's id, once it has taken the item. */
  id?: number;
  /** The time of its last notification. */
  timeMs?: number;
}

const firstRetryMs = 250;
const lastRetryMs = 5000;
/** A server that publishes late keeps this many changes of a recorded tag. */
const recordedQueueSize = 1000;
/** The bits of a status with which a server says that its queue dropped the changes before. */
const overflow = 0x480;

/** One upstream subscription of tags. A node that the server lacks, or loses, is tried again until it is there. */
export class TagMonitor implements Subscription {
  readonly #session: Session;
  readonly #intervalMs: number;
  readonly #deliver: (tag: Tag, sample: Sample) => void;
  /** By client handle. Each try gets a new one, so that nothing of an abandoned item is taken for its successor's. */
  readonly #items = new Map<number, Item>();
  readonly #missing: Item[] = [];
  #upstream: UpstreamSubscription | undefined;
  #nextHandle = 1;
  #retry: NodeJS.Timeout | undefined;
  #retryMs = firstRetryMs;
  #closed = false;

  constructor(session: Session, intervalMs: number, deliver: (tag: Tag, sample: Sample) => void) {
    this.#session = session;
    this.#intervalMs = intervalMs;
    this.#deliver = (tag, sample) => {
      if (!this.#closed && !session.channel.ended.aborted) deliver(tag, sample);
    };
  }

  async start(publisher: Publisher, tags: readonly Tag[], pace: Pace): Promise<void> {
    // Half the scan, so that a change does not wait one scan to be sampled and another to be sent.
    const publishingMs = Math.min(this.#intervalMs / 2, 1000);
    this.#upstream = await publisher.subscribe(publishingMs, (data, emptiedMs) => this.#receive(data, emptiedMs), pace);
    // The first notification may be a publishing cycle away. It is newer than this read, and replaces it.
    const samples = await readTags(this.#session, tags, pace);
    for (const [at, tag] of tags.entries()) this.#deliver(tag, samples[at] as Sample);
    await this.#monitor(tags, pace);
  }

  async close(): Promise<void> {
    this.#closed = true;
    clearTimeout(this.#retry);
    await this.#upstream?.close();
  }

  async #monitor(tags: readonly Tag[], pace: Pace): Promise<void> {
    const targets = await itemsOf(this.#session, tags, pace);
    const asked = tags.flatMap((tag, at) => {
      const item: Item = { tag };
      const itemToMonitor = targets[at];
      if (itemToMonitor === undefined) {
        this.#refuse(item, unknownNamespace(tag.point.node));
        return [];
      }
      const clientHandle = this.#nextHandle;
      this.#nextHandle = (clientHandle % 0xffffffff) + 1;
      this.#items.set(clientHandle, item);
      const requestedParameters = {
        clientHandle,
        samplingInterval: this.#intervalMs,
        queueSize: tag.recorded ? recordedQueueSize : 1,
        discardOldest: true,
      };
      return [{ item, itemToMonitor, requestedParameters, monitoringMode: MonitoringMode.Reporting }];
    });
    const results = (await this.#upstream?.monitor(asked, pace)) ?? [];
    for (const [at, { item, requestedParameters }] of asked.entries()) {
      const { statusCode, monitoredItemId } = results[at] as (typeof results)[number];
      if (!isBad(statusCode.value)) item.id = monitoredItemId;
      else if (this.#items.delete(requestedParameters.clientHandle)) this.#refuse(item, toOutcome(statusCode.value));
    }
  }

  #receive(data: ExtensionObject, emptiedMs: number): void {
    if (!(data instanceof DataChangeNotification)) return;
    for (const { clientHandle, value } of data.monitoredItems ?? []) {
      const item = this.#items.get(clientHandle);
      if (item === undefined) continue;
      if (!isMissingNode(value.statusCode.value)) this.#pass(item, toSample(value, item.tag), emptiedMs);
      // Many servers never join an item to a node that comes back under the same NodeId.
      else if (this.#items.delete(clientHandle)) this.#refuse(item, toOutcome(value.statusCode.value));
    }
  }

  #pass(item: Item, sample: Sample, emptiedMs: number): void {
    const { tag, timeMs = sample.timeMs - 2 } = item;
    item.timeMs = sample.timeMs;
    if ((sample.status & overflow) === overflow) {
      // The last value held until the queue was last empty, unless source times do not follow the server's clock.
      const heldMs = emptiedMs < sample.timeMs - 1 ? Math.max(timeMs, emptiedMs - this.#intervalMs) : timeMs;
      // The sample replaces it before any client sees it, so it only marks the gap in the journal.
      this.#deliver(tag, badSample(Status.BadDataLost, "the server's queue overflowed", heldMs + 1));
      this.#deliver(tag, { ...sample, status: sample.status - overflow });
    } else this.#deliver(tag, sample);
  }

  #refuse(item: Item, { status, reason }: Outcome): void {
    this.#deliver(item.tag, badSample(status, reason));
    this.#missing.push(item);
    this.#retryLater();
  }

  #retryLater(): void {
    if (!this.#closed) this.#retry ??= setTimeout(() => void this.#retryMissing(), this.#retryMs).unref();
  }

  async #retryMissing(): Promise<void> {
    const items = this.#missing.splice(0);
    try {
      await this.#upstream?.forget(items.flatMap(({ id }) => id ?? []));
      const tags = items.map(({ tag }) => tag);
      await this.#monitor(tags, unwatched);
    } catch (error) {
      if (!this.#closed) this.#session.channel.end(error);
      return;
    }
    this.#retry = undefined;
    this.#retryMs = this.#missing.length === 0 ? firstRetryMs : Math.min(this.#retryMs * 2, lastRetryMs);
    if (this.#missing.length > 0) this.#retryLater();
  }
}
