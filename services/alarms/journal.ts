import { chunks } from '../../libs/core/helpers/chunks.ts';
import type { AlarmBatch, AlarmEvent } from '../../libs/data/alarms/event.ts';
import { type AlarmPage, loggedKey, statesOf } from '../../libs/data/alarms/pages.ts';
import { alarmLog, alarmsBucket } from '../../libs/data/alarms/stores.ts';
import type { Bucket, Bus, Log } from '../../libs/platform/bus/types.ts';

interface Page {
  readonly key: string;
  revision: number;
  /** The latest event of each of its alarms, stored or not. */
  readonly states: Map<string, AlarmEvent>;
  /** As stored. */
  stored: Map<string, AlarmEvent>;
}

/** These keep a page and a batch within a NATS message. */
const alarmsPerPage = 100;
const eventsPerCommit = 100;
const eventsPerBatch = 200;
const parallelWrites = 32;

/**
 * The alarms' state, for one evaluator. A commit writes pages by compare-and-set, so a deposed evaluator cannot
 * overwrite its successor, and then the log. After a failure the journal is of no more use: open another.
 */
export class Journal {
  readonly failed: Promise<unknown>;
  readonly #failure = Promise.withResolvers<unknown>();
  readonly #bucket: Bucket<AlarmPage>;
  readonly #log: Log<AlarmBatch>;
  readonly #mayWrite: () => boolean;
  readonly #onStored: (events: readonly AlarmEvent[]) => void;
  readonly #pages: Page[] = [];
  readonly #homes = new Map<string, Page>();
  /** Each keeps its home until its removal is stored, so that a return is stored behind it. */
  readonly #leaving = new Set<string>();
  readonly #dirty = new Set<Page>();
  readonly #queue: { readonly page: Page; readonly event: AlarmEvent }[] = [];
  #commit = 0;
  #last: Promise<void> = Promise.resolve();
  #next: Promise<void> | undefined;

  constructor(bus: Bus, mayWrite: () => boolean, onStored: (events: readonly AlarmEvent[]) => void) {
    this.failed = this.#failure.promise;
    this.#bucket = bus.bucket(alarmsBucket);
    this.#log = bus.log(alarmLog);
    this.#mayWrite = mayWrite;
    this.#onStored = onStored;
  }

  /** Loads the state, and logs what the last evaluator stored and did not live to log. */
  async open(): Promise<void> {
    const entries = await this.#bucket.list();
    const logged = entries.find(({ key }) => key === loggedKey)?.value.commit ?? 0;
    for (const { key, value, revision } of entries) {
      this.#commit = Math.max(this.#commit, value.commit);
      if (key === loggedKey) continue;
      const page = { key, revision, states: statesOf(value), stored: statesOf(value) };
      this.#pages.push(page);
      for (const alarm of page.states.keys()) this.#homes.set(alarm, page);
    }
    const owed = entries.flatMap(({ value }) => (value.commit > logged ? value.recent : []));
    if (owed.length > 0) await this.#append(owed.sort((a, b) => a.time - b.time));
  }

  get(alarm: string): AlarmEvent | undefined {
    return this.#homes.get(alarm)?.states.get(alarm);
  }

  all(): AlarmEvent[] {
    return this.#pages.flatMap(({ states }) => [...states.values()]);
  }

  record(event: AlarmEvent): void {
    const page = this.#homes.get(event.alarm) ?? this.#pageWithRoom();
    this.#homes.set(event.alarm, page);
    page.states.set(event.alarm, event);
    this.#queue.push({ page, event });
    if (event.transition === 'Removed') this.forget(event.alarm);
    this.#schedule();
  }

  /** Drops an alarm's state, with no event. */
  forget(alarm: string): void {
    const page = this.#homes.get(alarm);
    if (!page?.states.delete(alarm)) return;
    this.#dirty.add(page);
    this.#leaving.add(alarm);
    this.#schedule();
  }

  /** Resolves once all that was recorded is on disk. */
  stored(): Promise<void> {
    return this.#last;
  }

  #pageWithRoom(): Page {
    const found = this.#pages.findLast(({ states }) => states.size < alarmsPerPage);
    if (found !== undefined) return found;
    let number = this.#pages.length;
    while (this.#pages.some(({ key }) => key === `page-${number}`)) number++;
    const page = { key: `page-${number}`, revision: 0, states: new Map(), stored: new Map() };
    this.#pages.push(page);
    return page;
  }

  /** What is recorded during one commit goes into the next together. */
  #schedule(): void {
    if (this.#next !== undefined) return;
    this.#next = this.#last.then(async () => {
      await new Promise(setImmediate);
      this.#next = undefined;
      let left = this.#queue.splice(0);
      do left = await this.#store(left);
      while (left.length > 0);
      if (this.#next !== undefined) return;
      this.#freeHomes();
    });
    this.#last = this.#next;
    this.#last.catch(this.#failure.resolve);
  }

  /** A forgotten alarm's last event stays on its page until the next write. No other page may have it meanwhile. */
  #freeHomes(): void {
    for (const alarm of this.#leaving) {
      const hasReturned = this.get(alarm) !== undefined;
      if (!hasReturned && this.#homes.get(alarm)?.stored.has(alarm)) continue;
      if (!hasReturned) this.#homes.delete(alarm);
      this.#leaving.delete(alarm);
    }
  }

  /** Commits as many of the events as fit, and gives the rest. */
  async #store(queued: readonly { page: Page; event: AlarmEvent }[]): Promise<{ page: Page; event: AlarmEvent }[]> {
    const byPage = new Map<Page, AlarmEvent[]>([...this.#dirty].map((page) => [page, []]));
    this.#dirty.clear();
    const events: AlarmEvent[] = [];
    for (const { page, event } of queued) {
      const recent = byPage.get(page) ?? [];
      if (recent.length === eventsPerCommit) break;
      byPage.set(page, recent);
      recent.push(event);
      events.push(event);
    }
    this.#commit++;
    for (const part of chunks([...byPage], parallelWrites)) {
      await Promise.all(part.map(([page, recent]) => this.#write(page, recent)));
    }
    await this.#append(events);
    this.#onStored(events);
    return queued.slice(events.length);
  }

  async #write(page: Page, recent: readonly AlarmEvent[]): Promise<void> {
    if (!this.#mayWrite()) throw new Error('the lease has lapsed');
    const changed = new Set(recent.map(({ alarm }) => alarm));
    const settled = [...page.stored.values()].filter(({ alarm }) => !changed.has(alarm) && page.states.has(alarm));
    const record = { commit: this.#commit, settled, recent };
    const revision = await this.#bucket.swap(page.key, record, page.revision);
    if (revision === undefined) throw new Error('the stored alarms were changed by another');
    page.revision = revision;
    page.stored = statesOf(record);
  }

  async #append(events: readonly AlarmEvent[]): Promise<void> {
    for (const part of chunks(events, eventsPerBatch)) {
      await this.#log.append({ events: part }, `${part[0]?.id}-${part.at(-1)?.id}-${part.length}`);
    }
    await this.#bucket.put(loggedKey, { commit: this.#commit, settled: [], recent: [] });
  }
}
