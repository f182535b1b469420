// One sink's loop: connect, send what the feed gives, and after any failure go back and connect again.
import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import { within } from '../../core/helpers/within.ts';
import { messageOf } from '../../core/values/status.ts';
import { SinkRecords } from '../../data/sinks/records.ts';
import { restingRow, type SinkRow, type SinkTotals } from '../../data/sinks/status.ts';
import type { SinkTrial } from '../../plant/model/sinks.ts';
import { BusError } from '../../platform/bus/session.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import type { Waiting } from './alarm-reader.ts';
import type { Item } from './api.ts';
import { boundBacklog, measureBacklog, nothingWaits } from './backlog.ts';
import { Feed, lookMs } from './feed.ts';
import { Link } from './link.ts';
import { Reports } from './reports.ts';
import type { Surroundings } from './surroundings.ts';
import { loadDriver } from './trial.ts';

const [firstRetryMs, longestRetryMs] = [100, 4000];
const tendMs = 1000;
/** A sink that has not reached the journal's end for this long has a backlog. */
const behindMs = 3000;

/** What a connection depends on. */
function connectionOf({ plant, sink, databases }: SinkTrial): unknown {
  const { description: _, tags: __, backlog: ___, settings, ...keys } = sink;
  const named = new Set(Object.values(settings ?? {}));
  return { plant, keys, settings, databases: databases.filter(({ name }) => named.has(name)) };
}

export class SinkRunner {
  /** Resolves when it has stopped. It never rejects. */
  readonly ended: Promise<void>;
  readonly #around: Surroundings;
  readonly #log: Logger;
  readonly #records: SinkRecords;
  readonly #reports: Reports;
  #wanted: SinkTrial;
  /** What the feed is configured for. */
  #applied: SinkTrial | undefined;
  #stopping: { readonly forGood: boolean } | undefined;
  /** Aborts when what is wanted has changed. */
  #nudge = new AbortController();
  #feed: Feed | undefined;
  #link: Link | undefined;
  #sending: readonly Item[] = [];
  /** Undefined until it has been measured. */
  #waiting: Waiting | undefined;
  #tendedAt = Number.NEGATIVE_INFINITY;
  #boundedAt = Number.NEGATIVE_INFINITY;
  #retryMs = firstRetryMs;

  /** It begins once `after` has resolved. */
  constructor(around: Surroundings, wanted: SinkTrial, after: Promise<void> | undefined) {
    const { name } = wanted.sink;
    this.#around = around;
    this.#wanted = wanted;
    this.#log = around.log.child({ sink: name });
    this.#records = new SinkRecords(around.bus, name, around.mayAct);
    this.#reports = new Reports(name, this.#log, around.events);
    this.ended = Promise.resolve(after).then(() => this.#run());
  }

  /** Undefined until the stored ones are loaded. */
  get totals(): SinkTotals | undefined {
    return this.#feed && this.#reports.totals;
  }

  get trouble(): string {
    const problem = this.#feed?.checkpoints.problem;
    return (
      this.#reports.detail || (problem ? `cannot store its cursor, so a restart would repeat changes: ${problem}` : '')
    );
  }

  get row(): SinkRow {
    const { sink } = this.#wanted;
    const { count, oldestMs } = this.#waiting ?? nothingWaits;
    const measured = this.#waiting !== undefined;
    const connected = this.#link?.connected ?? false;
    const detail = this.trouble || (connected ? '' : sink.enabled ? 'connecting' : 'disabled');
    const oldestAt = oldestMs === undefined ? null : new Date(oldestMs).toJSON();
    return { ...restingRow(sink, this.#reports.totals, detail), connected, backlog: count, measured, oldestAt };
  }

  configure(wanted: SinkTrial): void {
    const reconnects = !isDeepStrictEqual(connectionOf(wanted), connectionOf(this.#wanted));
    this.#wanted = wanted;
    if (reconnects) this.#interrupt(this.#around.goodbyeMs);
  }

  /** It finishes the send under way and says goodbye, if that takes no longer than `graceMs`. */
  stop(forGood: boolean, graceMs: number): Promise<void> {
    this.#stopping ??= { forGood };
    this.#interrupt(graceMs);
    return this.ended;
  }

  #interrupt(graceMs: number): void {
    const link = this.#link;
    const cut = (): void => link?.abort(new Error('the sink was changed or stopped'));
    if (graceMs > 0 && link?.connected) setTimeout(cut, graceMs).unref();
    else cut();
    this.#nudge.abort();
    this.#retryMs = firstRetryMs;
  }

  async #run(): Promise<void> {
    while (this.#stopping === undefined) {
      this.#nudge = new AbortController();
      const { signal } = this.#nudge;
      try {
        const isFirst = this.#applied === undefined;
        this.#feed ??= await this.#open();
        await this.#follow(this.#feed);
        this.#feed.rewind();
        // A new sink's first values are from its start, however late its target comes.
        if (isFirst) this.#feed.askForDebts();
        if (this.#wanted.sink.enabled) await this.#serve(this.#feed, signal);
        else {
          this.#reports.problem = '';
          // In pieces, since each look at a promise takes memory until it has settled.
          while (!signal.aborted) await this.#tending(sleep(60 * tendMs, undefined, { signal }), true);
        }
      } catch (error) {
        if (signal.aborted) continue;
        this.#reports.failed(error);
        this.#feed?.rewind();
        await this.#tending(sleep(this.#retryMs, undefined, { signal }), true).catch(() => undefined);
        if (!signal.aborted) this.#retryMs = Math.min(2 * this.#retryMs, longestRetryMs);
      }
    }
    this.#reports.flush(true);
    if (!this.#stopping.forGood)
      await this.#feed?.checkpoints.store().catch((error) => this.#log.debug(`no last cursor: ${messageOf(error)}`));
    this.#feed?.close();
  }

  async #open(): Promise<Feed> {
    const parts = { ...this.#around, log: this.#log, records: this.#records, reports: this.#reports };
    const renew = (looksAgain: boolean): Promise<void> =>
      within(this.#nudge.signal, this.#around.catchUp())
        .then(() => this.#follow(feed, looksAgain))
        .catch((error: unknown) => this.#log.debug(`could not look for new tags: ${messageOf(error)}`));
    const feed = await Feed.open({ ...parts, renew }, this.#wanted.sink);
    return feed;
  }

  /** Moves the feed to the wanted generation. With `looksAgain`, also to the tags that drivers have found since. */
  async #follow(feed: Feed, looksAgain = false): Promise<void> {
    const wanted = this.#wanted;
    if (wanted === this.#applied && !looksAgain) return;
    const selection = await feed.selection.renew(wanted.sink.tags, this.#around.tags);
    await feed.configure(wanted.sink, selection);
    this.#applied = wanted;
  }

  async #serve(feed: Feed, nudge: AbortSignal): Promise<void> {
    const { types, countCommand } = this.#around;
    const target = this.#wanted;
    const link = new Link({
      ...this.#around,
      ...target,
      log: this.#log,
      records: this.#records,
      reports: this.#reports,
      outdated: nudge,
      selects: (path) => feed.selection.selects(path),
      countCommand: (outcome) => countCommand(target.sink.name, outcome),
    });
    this.#link = link;
    try {
      nudge.throwIfAborted();
      // A target that is told nothing must not see a sink that is online.
      await feed.journal.measure();
      const driver = await loadDriver(types, target.sink.type);
      feed.holdsPresent = driver.holdsPresent === true;
      await this.#tending(link.connect(driver), true);
      this.#log.info(`connected to ${target.sink.endpoint}`);
      if (driver.holdsPresent) feed.oweAll();
      await this.#pump(feed, link, nudge);
      const { plant, sink } = this.#wanted;
      const hasMoved =
        plant !== target.plant || sink.type !== target.sink.type || sink.endpoint !== target.sink.endpoint;
      await link.close(this.#stopping?.forGood ?? hasMoved);
      // A target that has answered the goodbye has all that came before it.
      feed.checkpoints.trust(0);
    } finally {
      link.abort(new Error('the connection has ended'));
      this.#sending = [];
    }
  }

  async #pump(feed: Feed, link: Link, nudge: AbortSignal): Promise<void> {
    const woken = AbortSignal.any([link.signal, nudge]);
    const connectedAt = performance.now();
    let failingSince = Number.POSITIVE_INFINITY;
    let currentAt = Number.NEGATIVE_INFINITY;
    while (!nudge.aborted) {
      const readAt = performance.now();
      const more = await this.#read(feed, link, readAt - failingSince > behindMs);
      failingSince = more === undefined ? Math.min(failingSince, readAt) : Number.POSITIVE_INFINITY;
      if (readAt - currentAt > behindMs && (more || feed.items.length > link.batchSize)) await link.setCaughtUp(false);
      await this.#tending(link.select(feed.selection.devices), false);
      const isTried = feed.items.length > 0 || more === false;
      while (feed.items.length > 0) {
        if (nudge.aborted && this.#sending.length > 0) return;
        this.#sending = link.nextBatch(feed.items);
        await this.#tending(link.send(this.#sending), false);
      }
      this.#sending = [];
      link.signal.throwIfAborted();
      feed.confirm(link.unsureMs, nudge.aborted);
      if (isTried) this.#reports.works();
      // A target that takes the connection and drops it again gets no more tries than one that refuses it.
      if (readAt - connectedAt > longestRetryMs) this.#retryMs = firstRetryMs;
      if (more === false) {
        currentAt = readAt;
        this.#waiting = nothingWaits;
        feed.ages.clear();
        await link.setCaughtUp(true);
      }
      await this.#tend(true, performance.now() - currentAt < tendMs);
      feed.checkpoints.storeIfDue();
      if (!more && !feed.hasMarkers) await feed.journal.more(woken, lookMs);
    }
    feed.confirm(link.unsureMs, true);
  }

  /** Undefined if NATS did not answer. Only once that has lasted is the target given up. */
  async #read(feed: Feed, link: Link, hasLasted: boolean): Promise<boolean | undefined> {
    try {
      await this.#follow(feed);
      return await feed.read(link.batchSize, link.unsureMs);
    } catch (error) {
      if (hasLasted || !(error instanceof BusError)) throw error;
      await sleep(lookMs);
      return undefined;
    }
  }

  /** Keeps the backlog's figures true while `work` takes its time, and with `bounds` its bounds too. */
  async #tending(work: Promise<unknown>, bounds: boolean): Promise<void> {
    work.catch(() => undefined);
    if (bounds) await this.#tend(bounds, false);
    while (!(await endsWithin(work, tendMs))) await this.#tend(bounds, false);
  }

  async #tend(bounds: boolean, isCurrent: boolean): Promise<void> {
    const feed = this.#feed;
    // The measuring during a slow send must not put off the bounds, which can apply only after it.
    const lastAt = bounds ? this.#boundedAt : this.#tendedAt;
    if (feed === undefined || this.#stopping || performance.now() - lastAt < tendMs * 0.9) return;
    try {
      if (bounds) await this.#follow(feed, this.#around.discovers());
      if (bounds && !isCurrent) await boundBacklog(this.#around.bus, feed, this.#wanted.sink, this.#reports);
      if (!isCurrent) this.#waiting = await measureBacklog(feed, [...this.#sending, ...feed.items]);
    } catch (error) {
      this.#log.debug(`could not measure the backlog: ${messageOf(error)}`);
    }
    this.#tendedAt = performance.now();
    if (bounds) this.#boundedAt = this.#tendedAt;
    this.#reports.flush();
    feed.checkpoints.storeIfDue();
  }
}
