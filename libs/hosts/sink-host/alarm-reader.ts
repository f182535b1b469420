// Reads the alarms' log for one sink, from a position of its own.
import type { AlarmBatch, AlarmEvent } from '../../data/alarms/event.ts';
import { alarmLog } from '../../data/alarms/stores.ts';
import { type Position, readAfter } from '../../data/journal/log-cursor.ts';
import { matchesAlarm } from '../../plant/model/automation.ts';
import type { Bus, Log } from '../../platform/bus/types.ts';

export interface AlarmCursor {
  readonly position: Position;
  /** The time of the last event read. A restored log has other positions, so the place is found again by this. */
  readonly reachedMs: number;
}

/** What waits. `oldestMs` is when the first of it was received. */
export interface Waiting {
  readonly count: number;
  readonly oldestMs: number | undefined;
}

/** An evaluator that crashed may log its last events again. */
const rememberedIds = 5000;
const readsAtOnce = 32;

const receivedOf = ({ time, receivedAt = time }: AlarmEvent): number => receivedAt;

export class AlarmReader {
  readonly #log: Log<AlarmBatch>;
  #patterns: readonly string[];
  #cursor: AlarmCursor;
  #seen = new Set<string>();
  /** The events from the cursor up to `through`, which were counted ahead. */
  #counted: (Waiting & { readonly through: Position }) | undefined;

  constructor(bus: Bus, patterns: readonly string[], cursor: AlarmCursor) {
    this.#log = bus.log(alarmLog);
    this.#patterns = patterns;
    this.#cursor = cursor;
  }

  get cursor(): AlarmCursor {
    return this.#cursor;
  }

  select(patterns: readonly string[]): void {
    this.#patterns = patterns;
    this.#counted = undefined;
  }

  resume(cursor: AlarmCursor): void {
    if (cursor.position.sequence !== this.#cursor.position.sequence) this.#counted = undefined;
    this.#cursor = cursor;
    this.#seen.clear();
  }

  /** The next few events, whether there are more, and how many entries the log has dropped before them. */
  async read(): Promise<{ events: AlarmEvent[]; more: boolean; dropped?: number }> {
    const { entries, position, left, dropped } = await readAfter(this.#log, this.#cursor.position);
    if (position.created !== this.#cursor.position.created) {
      await this.#findPlace();
      return { events: [], more: true };
    }
    if (position.sequence === this.#cursor.position.sequence) return { events: [], more: false };
    const last = entries.at(-1)?.events.at(-1);
    this.#cursor = { position, reachedMs: last ? receivedOf(last) : this.#cursor.reachedMs };
    this.#counted = undefined;
    const events = this.#wanted(entries).filter(({ id }) => !this.#seen.has(id) && this.#seen.add(id));
    if (this.#seen.size > 2 * rememberedIds) this.#seen = new Set([...this.#seen].slice(-rememberedIds));
    return { events, more: left > 0, dropped };
  }

  /** It counts only so far in one call, and goes on in the next. */
  async waiting(): Promise<Waiting> {
    let counted = this.#counted ?? { count: 0, oldestMs: undefined, through: this.#cursor.position };
    for (let reads = 0, more = true; more && reads < readsAtOnce; reads++) {
      const { entries, position, left } = await readAfter(this.#log, counted.through);
      if (position.created !== counted.through.created) break;
      const events = this.#wanted(entries);
      const oldestMs = counted.oldestMs ?? (events[0] && receivedOf(events[0]));
      counted = { count: counted.count + events.length, oldestMs, through: position };
      more = left > 0;
    }
    this.#counted = counted;
    return counted;
  }

  /** Gives the number of events that it has passed over. */
  async skipThrough({ created, sequence }: Position): Promise<number> {
    let count = 0;
    for (let at = this.#cursor.position; at.created === created && at.sequence < sequence; ) {
      at = { created, sequence: at.sequence + 1 };
      const batch = await this.#log.get(at.sequence);
      count += batch ? this.#wanted([batch]).length : 0;
      this.#cursor = { ...this.#cursor, position: at };
      this.#counted = undefined;
    }
    return count;
  }

  #wanted(batches: readonly AlarmBatch[]): AlarmEvent[] {
    const isWanted = ({ alarm }: AlarmEvent): boolean => this.#patterns.some((each) => matchesAlarm(each, alarm));
    return batches.flatMap(({ events }) => events.filter(isWanted));
  }

  async #findPlace(): Promise<void> {
    const { first, last, created } = await this.#log.bounds();
    let [sent, unsent] = [first - 1, last + 1];
    while (unsent - sent > 1) {
      const middle = Math.floor((sent + unsent) / 2);
      const events = (await this.#log.get(middle))?.events ?? [];
      if (events.some((event) => receivedOf(event) > this.#cursor.reachedMs)) unsent = middle;
      else sent = middle;
    }
    this.resume({ ...this.#cursor, position: { created, sequence: sent } });
  }
}
