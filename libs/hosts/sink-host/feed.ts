// One sink's way through the journal and the alarms' log. The backlog stays in NATS: only what is about to be sent is held here.
import type { Logger } from 'pino';
import { TagPatterns } from '../../core/model/tag-pattern.ts';
import { JournalConsumer } from '../../data/journal/consumer.ts';
import type { Delivery } from '../../data/journal/delivery.ts';
import { endsOf, type Origin, originKey } from '../../data/sinks/origin.ts';
import { cursorKey, type SinkRecords } from '../../data/sinks/records.ts';
import type { SinkConfig } from '../../plant/model/sinks.ts';
import { Ages } from './ages.ts';
import { AlarmReader } from './alarm-reader.ts';
import type { Item } from './api.ts';
import { type Checkpoint, Checkpoints, type StoredCursor } from './checkpoints.ts';
import { Ledger } from './ledger.ts';
import { countOf } from './link.ts';
import { PodWatch, type PodWatchOptions } from './pod-watch.ts';
import type { Reports } from './reports.ts';
import { Selection } from './selection.ts';

export interface FeedOptions extends Pick<PodWatchOptions, 'bus' | 'tags'> {
  readonly log: Logger;
  readonly records: SinkRecords;
  readonly reports: Reports;
  /** For a tag that the selection has not met: a pod may be a generation ahead, or have found it. It never rejects. */
  renew(looksAgain: boolean): Promise<void>;
}

const mostBatches = 16;
/** For one send, however few of the entries are selected. */
const [mostReads, mostEntries] = [32, 100_000];
/** How often it looks for silent pods and for alarm events. */
export const lookMs = 200;

const targetOf = ({ type, endpoint }: SinkConfig): string => `${type} ${endpoint}`;

export class Feed {
  readonly journal: JournalConsumer;
  readonly checkpoints: Checkpoints;
  readonly ages: Ages;
  /** Read, and not yet given to the target. */
  readonly items: Item[] = [];
  selection = new Selection([]);
  alarms: AlarmReader | undefined;
  /** As the sink's driver says. Such a target is owed each tag that is a new object, and not only a newly selected one. */
  holdsPresent = false;
  readonly #options: FeedOptions;
  readonly #ledger: Ledger;
  readonly #pods: PodWatch;
  readonly #stopListening: () => void;
  #sink: SinkConfig;
  /** Moves only between connections. */
  #target: string;
  #batches = 1;
  #lookedAt = 0;
  #checkpointAt = 0;
  #hasNews = false;
  /** The silent devices of which the target has yet to be told. */
  #untold = new Set<string>();

  /** Goes on from the stored cursor. A new sink begins at its origin, or else now. */
  static async open(options: FeedOptions, sink: SinkConfig): Promise<Feed> {
    const { bus, records, log } = options;
    const [stored, noted] = await Promise.all([records.read<StoredCursor>(cursorKey), records.read<Origin>(originKey)]);
    const origin = noted ?? { ...(await endsOf(bus)), generation: 0, timeMs: Date.now() };
    const journal = new JournalConsumer(`sink:${sink.name}`, bus, log);
    if (stored !== undefined && stored.generation >= origin.generation) return new Feed(options, sink, journal, stored);
    journal.startAfter(origin.journal);
    const { generation, timeMs } = origin;
    const alarms = sink.alarms.length > 0 ? { position: origin.alarms, reachedMs: timeMs } : undefined;
    const start = { journal: journal.cursor, accounts: [], alarms, tags: [], target: targetOf(sink) };
    const rest = { generation, startMs: timeMs, ages: [], totals: options.reports.totals };
    return new Feed(options, sink, journal, { ...start, ...rest });
  }

  constructor(options: FeedOptions, sink: SinkConfig, journal: JournalConsumer, stored: StoredCursor) {
    const { bus, records, reports } = options;
    const { generation, startMs, ages, totals, ...checkpoint } = stored;
    this.#options = options;
    this.#sink = sink;
    this.#target = stored.target;
    this.journal = journal;
    this.ages = new Ages(ages);
    this.#ledger = new Ledger(startMs);
    this.#pods = new PodWatch({ ...options, journal, ledger: this.#ledger, startMs });
    reports.totals = totals;
    this.checkpoints = new Checkpoints(records, checkpoint, () => ({
      generation,
      startMs,
      ages: this.ages.stored,
      totals,
    }));
    this.alarms = checkpoint.alarms && new AlarmReader(bus, sink.alarms, checkpoint.alarms);
    this.#stopListening = bus.onConnectionChange(() => this.#pods.forget());
  }

  async configure(sink: SinkConfig, selection: Selection): Promise<void> {
    const { bus } = this.#options;
    if (sink.alarms.length === 0) this.alarms = undefined;
    else
      this.alarms ??= new AlarmReader(bus, sink.alarms, {
        position: (await endsOf(bus)).alarms,
        reachedMs: Date.now(),
      });
    if (sink !== this.#sink) this.alarms?.select(sink.alarms);
    const before = this.selection;
    this.#sink = sink;
    this.selection = selection;
    if (selection === before) return;
    for (const item of this.items.splice(0)) this.items.push(...selection.adopt(item));
    this.#oweSince(before.given);
    for (const { name, tags } of this.holdsPresent ? selection.devices : []) {
      if (tags === before.tagsOf(name)) continue;
      const known = new Set(before.tagsOf(name));
      this.#owe(
        name,
        tags.filter((tag) => !known.has(tag)).map((tag) => tag.name),
      );
    }
  }

  /** Goes back to what the target is sure to have. */
  rewind(): void {
    this.checkpoints.reset();
    const { journal, accounts, alarms, tags, target } = this.checkpoints.sure;
    this.journal.resume(journal);
    this.#ledger.resume(accounts);
    if (alarms) this.alarms?.resume(alarms);
    this.items.length = 0;
    this.#batches = 1;
    this.#pods.forget();
    this.#untold = new Set(accounts.flatMap(([device, { silence }]) => (silence ? device : [])));
    this.#target = targetOf(this.#sink);
    if (target !== this.#target) this.oweAll();
    else this.#oweSince(tags);
    if (target !== this.#target || tags !== this.selection.given || !alarms !== !this.alarms)
      this.checkpoints.reset(this.checkpoint);
  }

  oweAll(): void {
    for (const { name } of this.selection.devices) this.#owe(name);
  }

  askForDebts(): void {
    this.#pods.askForDebts(this.selection.devices);
  }

  /** Good only while `items` is empty. */
  get checkpoint(): Checkpoint {
    const [journal, accounts, alarms] = [this.journal.cursor, this.#ledger.accounts, this.alarms?.cursor];
    return { journal, accounts, alarms, tags: this.selection.given, target: this.#target };
  }

  /** Adds about `size` changes to `items`, and is true while there are more. A BusError leaves it sound. */
  async read(size: number, unsureMs: number): Promise<boolean> {
    if (this.#untold.size > 0 && this.items.length === 0) {
      // Stored first: after a crash, the tags that a marker made Bad must still be owed. But a full disk, which
      // silences every pod, must not keep them Good.
      this.confirm(unsureMs, true);
      if (!this.holdsPresent && unsureMs === 0) await this.checkpoints.store().catch(() => undefined);
      for (const device of this.#untold) this.#ledger.tellSilence(device, this.selection, this.items);
      this.#untold.clear();
    }
    const readAt = performance.now();
    let more = await this.#readJournal(size);
    if (readAt - this.#lookedAt >= lookMs) {
      if (!more) this.#lookAtPods(readAt);
      const { events = [], more: moreEvents = false, dropped = 0 } = (await this.alarms?.read()) ?? {};
      if (dropped > 0) this.#options.reports.alarmGap(dropped);
      for (const event of events) this.items.push({ kind: 'alarm', event });
      if (moreEvents) more = true;
      else this.#lookedAt = readAt;
    }
    this.#hasNews ||= this.items.length > 0;
    return more;
  }

  /** Whether `read` has something to give at once. */
  get hasMarkers(): boolean {
    return this.#untold.size > 0;
  }

  /** Says that all that was read has been sent. A checkpoint's cost grows with the devices, and so does its pause. */
  confirm(unsureMs: number, atOnce = false): void {
    if (!atOnce && performance.now() - this.#checkpointAt < this.selection.devices.length / 10) return;
    this.checkpoints.add(this.checkpoint, this.#hasNews, unsureMs);
    [this.#checkpointAt, this.#hasNews] = [performance.now(), false];
  }

  close(): void {
    this.#stopListening();
    this.journal.close();
  }

  /** A prompt sink has each pod make up to 50 batches a second, which a slow target must get in few sends. */
  async #readJournal(size: number): Promise<boolean> {
    const { progress } = this.journal;
    const lastEntry = progress.entries + mostEntries;
    for (let reads = 1; ; reads++) {
      const before = countOf(this.items);
      const more = await this.journal.read((delivery) => this.#take(delivery), this.#batches);
      const count = countOf(this.items);
      const fits = (this.#batches * size) / Math.max(1, count - before);
      this.#batches = Math.max(1, Math.min(Math.ceil(fits), 2 * this.#batches, mostBatches));
      if (!more || count >= size || reads === mostReads || progress.entries >= lastEntry) return more;
    }
  }

  #lookAtPods(readAt: number): void {
    const silent = this.#pods.findSilent(this.selection.devices, readAt, this.#sink.prompt);
    for (const device of silent) this.#untold.add(device);
    const named = silent.length > 1 ? `${silent[0]} and ${silent.length - 1} more devices` : silent[0];
    if (named !== undefined)
      this.#options.log.warn(`sending Bad for the tags of ${named}, which no driver pod reports`);
    this.askForDebts();
  }

  async #take(delivery: Delivery): Promise<void> {
    const { device } = delivery;
    // A marker that is still to be sent goes before the changes that end its silence.
    if (this.#untold.delete(device)) this.#ledger.tellSilence(device, this.selection, this.items);
    if (delivery.kind === 'gap' || this.#ledger.of(device).silence) this.#pods.askAgain(device);
    if (delivery.kind === 'gap' && this.selection.tagsOf(device).length > 0) this.#options.reports.gap(device);
    if (this.#ledger.take(delivery, this.selection, this.items) || delivery.kind !== 'changes') return;
    const slots = this.selection.slotsOf(device);
    const isNew = ({ tag }: { tag: string }): boolean => !slots?.has(tag) && this.selection.takes(device, tag);
    await this.#options.renew(delivery.entries.some(isNew));
    this.selection.slotsOf(device);
    for (const { tag } of delivery.entries) this.selection.addStranger(device, tag);
    this.#ledger.take(delivery, this.selection, this.items);
  }

  #oweSince(given: readonly string[]): void {
    if (given.join('\n') === this.selection.given.join('\n')) return;
    const before = new TagPatterns(given);
    for (const { name, tags } of this.selection.devices) {
      const added = tags.filter(({ path }) => !before.matches(path)).map((tag) => tag.name);
      this.#owe(name, added.length === tags.length ? undefined : added);
    }
  }

  #owe(device: string, tags?: readonly string[]): void {
    if (tags?.length === 0) return;
    this.#ledger.owe(device, tags);
    this.#pods.askAgain(device);
    if (this.#ledger.of(device).silence) this.#untold.add(device);
  }
}
