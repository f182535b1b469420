import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../libs/core/values/status.ts';
import type { AlarmBatch } from '../../libs/data/alarms/event.ts';
import { alarmLog } from '../../libs/data/alarms/stores.ts';
import { JournalConsumer } from '../../libs/data/journal/consumer.ts';
import { type Position, readAfter } from '../../libs/data/journal/log-cursor.ts';
import type { Retention } from '../../libs/plant/schema/history.ts';
import { BusError } from '../../libs/platform/bus/session.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import type { PlantClock } from '../../libs/platform/clock/plant-clock.ts';
import { expiredOf } from '../../libs/platform/clock/timeline.ts';
import { Archive } from './archive.ts';
import { cursorIn, notesOf } from './cursor-notes.ts';
import { type HistoryStore, StoreFull } from './store.ts';

const pollMs = 250;
const retryMs = 5000;
/** Seven million numbers. With this much in memory it writes at once, and if it cannot, reads no further. */
const gatheredLimit = 48e6;

export interface HistorianOptions {
  readonly bus: Bus;
  readonly log: Logger;
  readonly clock: PlantClock;
  readonly flushMs: number;
  open(): HistoryStore;
}

/** Moves samples and alarm events from their streams into the store. A store that fails is reported and tried again. */
export class Historian {
  /** Undefined while the store cannot be opened. */
  archive: Archive | undefined;
  /** Why the store cannot be opened or written. */
  fault: { readonly reason: string; readonly full: boolean } | undefined;
  readonly counts = { samples: 0, events: 0 };
  readonly journal: JournalConsumer;
  readonly #options: HistorianOptions;
  #retention: Retention | undefined;
  #eventsRead: Position | undefined;
  #flushAt = 0;
  #pruneAt = 0;
  #retryAt = 0;

  constructor(options: HistorianOptions) {
    this.#options = options;
    this.journal = new JournalConsumer('historian', options.bus, options.log, 'history');
  }

  /** Nothing is deleted without one. */
  retain(retention: Retention | undefined): void {
    this.#retention = retention;
    this.#pruneAt = 0;
  }

  /** Until `signal` aborts. It then stores what it has gathered. */
  async run(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const hasMore = await this.#step().catch((error: unknown) => this.#fail(error));
      if (!hasMore) await sleep(pollMs, undefined, { signal }).catch(() => undefined);
    }
    const { archive } = this;
    if (archive) await this.#flush(archive).catch((error: unknown) => this.#fail(error));
    this.journal.close();
    this.archive = undefined;
    archive?.store.close();
  }

  /** True while a stream has more. */
  async #step(): Promise<boolean> {
    const mayStore = performance.now() >= this.#retryAt;
    const archive = this.archive ?? (mayStore ? this.#open() : undefined);
    if (archive === undefined) return this.journal.measure().then(() => false, unlessBusError);
    const moreSamples = await this.#takeSamples(archive).catch(unlessBusError);
    if (!mayStore) return moreSamples;
    await this.#prune(archive.store);
    const { fault } = this;
    if (fault || performance.now() >= this.#flushAt || archive.gatheredBytes >= gatheredLimit)
      await this.#flush(archive);
    const moreEvents = await this.#takeEvents(archive.store).catch(unlessBusError);
    if (fault) this.#options.log.info('history is being stored again');
    this.fault = undefined;
    return moreSamples || moreEvents;
  }

  #open(): Archive {
    const store = this.#options.open();
    this.journal.resume(cursorIn(store));
    this.#eventsRead = store.note('eventsRead');
    this.archive = new Archive(store, (device) => this.journal.coverage(device));
    return this.archive;
  }

  async #takeSamples(archive: Archive): Promise<boolean> {
    if (archive.gatheredBytes >= gatheredLimit) return this.journal.measure().then(() => false);
    archive.maxLateMs = this.#retention?.maxAgeMs ?? archive.maxLateMs;
    return this.journal.read(async (delivery) => {
      const samples = await archive.take(delivery);
      this.counts.samples += samples;
    });
  }

  async #takeEvents(store: HistoryStore): Promise<boolean> {
    const stream = this.#options.bus.log<AlarmBatch>(alarmLog);
    const { entries, unreadable, position, left } = await readAfter(stream, this.#eventsRead);
    for (const error of unreadable) this.#skip(error);
    const events = entries.flatMap((batch) => batch.events);
    if (events.length > 0) await store.write({ events, notes: { eventsRead: position } });
    this.#eventsRead = position;
    this.counts.events += events.length;
    return left > 0;
  }

  async #flush(archive: Archive): Promise<void> {
    await this.journal.acknowledge((cursor) => archive.flush(notesOf(cursor)));
    this.#flushAt = performance.now() + this.#options.flushMs;
    if (archive.store.bytes > (this.#retention?.maxBytes ?? Number.POSITIVE_INFINITY)) this.#pruneAt = 0;
  }

  async #prune(store: HistoryStore): Promise<void> {
    const retention = this.#retention;
    if (retention === undefined || performance.now() < this.#pruneAt) return;
    this.#pruneAt = performance.now() + Math.min(retention.maxAgeMs / 4, 3_600_000);
    const expired = expiredOf(this.#options.clock.timeline(), retention.maxAgeMs);
    await store.prune({ expired, maxBytes: retention.maxBytes, nowMs: Date.now() });
  }

  #skip(error: unknown): void {
    this.#options.log.error(`skipped an entry of a stream: ${messageOf(error)}`);
  }

  #fail(error: unknown): false {
    const fault = { reason: messageOf(error), full: error instanceof StoreFull };
    if (this.fault?.full !== fault.full) this.#options.log.error(`history waits in NATS: ${fault.reason}`);
    this.fault = fault;
    this.#retryAt = performance.now() + retryMs;
    return false;
  }
}

/** NATS being away is no fault of the store, and the bus reports it. */
function unlessBusError(error: unknown): false {
  if (error instanceof BusError) return false;
  throw error;
}
