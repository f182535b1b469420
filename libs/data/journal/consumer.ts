import type { Logger } from 'pino';
import { takeTurn } from '../../core/helpers/turns.ts';
import { messageOf } from '../../core/values/status.ts';
import { BusError } from '../../platform/bus/session.ts';
import type { Bus, Log } from '../../platform/bus/types.ts';
import { type Amount, type Backlog, BacklogTally, type Bounds, type Selects } from './backlog.ts';
import { type Batch, type Part, unpackBatch } from './batch.ts';
import type { Delivery } from './delivery.ts';
import { type Position, readAfter } from './log-cursor.ts';
import { News } from './news.ts';
import { Overlaps } from './overlaps.ts';
import { Progress } from './progress.ts';
import {
  admit,
  contestedRun,
  hasTaken,
  historyView,
  joining,
  type Run,
  type Step,
  silenceMs,
  sinksView,
  type View,
} from './runs.ts';
import { journalLog } from './stores.ts';

/** All that a consumer must keep to go on where it was. It is plain JSON, and NATS keeps nothing of it. */
export interface Cursor {
  readonly position: Position | undefined;
  /** By device, oldest first. */
  readonly runs: readonly (readonly [device: string, runs: readonly Run[]])[];
  /** It began in mid-stream and has missed no batch since. So a run that is new to it shows no gap. */
  readonly joins?: boolean | undefined;
  /** The last batch that was passed over unread. */
  readonly passed?: Position | undefined;
}

/** How far a device's entries go. */
export interface Coverage {
  /** Every change up to this time has been delivered, or told as a gap. */
  readonly untilMs: number;
  /** Its pod has fallen silent. That is no gap yet, since its changes may be waiting in its spool. */
  readonly silent: boolean;
  /** Its pod has let it go, and said so. */
  readonly ended?: boolean | undefined;
  /** Differs after each report. `untilMs` stands still while a pod's clock is behind that of the one before. */
  readonly lastPart?: string | undefined;
}

/**
 * Reads the journal for one consumer: each device's changes in order, and a gap for whatever is missing. A consumer
 * that starts again from its last acknowledged cursor is given again what came after it. Calls must not overlap.
 */
export class JournalConsumer {
  readonly progress: Progress;
  readonly #stream: Log<Batch>;
  readonly #log: Logger;
  readonly #view: View;
  readonly #news: News;
  readonly #overlaps: Overlaps;
  readonly #stopListening: () => void;
  #joins: boolean | undefined;
  #passed: Position | undefined;
  #tally: BacklogTally | undefined;
  #position: Position | undefined;
  #runs = new Map<string, readonly Run[]>();
  /** The last time at which the stream held nothing unread. Only then does a pod's silence mean anything. */
  #currentAtMs = 0;
  /** NATS may have restarted since the last read. */
  #inDoubt = true;

  /** For `history` it gives only the tags that have one, and for `sinks` all. */
  constructor(name: string, bus: Bus, log: Logger, serves: 'history' | 'sinks' = 'sinks') {
    this.#view = serves === 'history' ? historyView : sinksView;
    this.#news = new News(bus);
    this.#overlaps = new Overlaps(bus);
    this.progress = new Progress(name, log);
    this.#stream = bus.log<Batch>(journalLog);
    this.#log = log;
    this.#stopListening = bus.onConnectionChange(() => {
      this.#inDoubt = true;
      this.#news.tell();
    });
  }

  /** Goes on from a stored cursor. Without one, a consumer starts with the oldest that the stream holds. */
  resume({ position, runs, joins, passed }: Cursor): void {
    this.#position = position;
    this.#runs = new Map(runs);
    this.#joins = joins;
    this.#passed = passed;
    this.#inDoubt = true;
  }

  /** Begins anew. What came up to `position` is no gap. */
  startAfter(position: Position): void {
    this.resume({ position, runs: [], joins: true, passed: position });
  }

  /** After all that was read. Later reads leave it as it is, so `resume` can go back to it. */
  get cursor(): Cursor {
    return { position: this.#position, runs: [...this.#runs], joins: this.#joins, passed: this.#passed };
  }

  /**
   * Resolves as soon as the stream may have more than the last `read` found, and at the latest after `timeoutMs` or an
   * abort. It takes the rights of `followsJournal`, and may overlap other calls.
   */
  more(signal: AbortSignal, timeoutMs: number): Promise<void> {
    return this.#news.wait(signal, timeoutMs);
  }

  coverage(device: string): Coverage | undefined {
    const run = this.#runs.get(device)?.at(-1);
    if (run === undefined) return undefined;
    const { sinceMs, number, untilMs, last: ended = false } = run;
    const silent = !ended && this.#currentAtMs - untilMs >= silenceMs;
    return { untilMs, silent, ended, lastPart: `${sinceMs} ${number}` };
  }

  /**
   * Delivers the next few batches, and is true while there are more. It rejects with a BusError while NATS is away. If
   * `deliver` rejects, so does this, and the next call gives that part's deliveries again.
   */
  async read(deliver: (delivery: Delivery) => Promise<void>, mostBatches?: number): Promise<boolean> {
    this.#news.forget();
    if (this.#inDoubt) await this.#findPlace();
    const askedAtMs = Date.now();
    const { entries, unreadable, position, left, dropped } = await readAfter(this.#stream, this.#position, mostBatches);
    if (this.#inDoubt) return true;
    for (const error of unreadable) this.#skip(error);
    this.#overlaps.forgetBatches();
    if (dropped > 0) this.#joins = undefined;
    for (const batch of entries) {
      await takeTurn();
      for (const part of this.#unpack(batch)) {
        const { runs, deliveries } = await this.#admit(part, position);
        for (const delivery of deliveries) await deliver(delivery);
        this.#runs.set(part.device, runs);
        this.#overlaps.passed(part);
        this.progress.delivered(deliveries, part.untilMs, !(part.unrecorded && this.#view === historyView));
      }
    }
    this.#position = position;
    this.progress.read(entries.length, left, dropped);
    if (left === 0) this.#currentAtMs = askedAtMs;
    return left > 0;
  }

  /** Keeps the backlog's figures true while the consumer can take nothing. */
  async measure(): Promise<void> {
    const { first, last, created } = await this.#stream.bounds();
    const read = this.#position?.created === created ? this.#position.sequence : 0;
    this.progress.read(0, Math.max(0, last - Math.max(read, first - 1)), 0);
  }

  /**
   * What waits after all that was read. It looks at each batch once, as long as `selects` is the same function, and
   * estimates what one call does not reach.
   */
  async backlog(selects?: Selects): Promise<Backlog> {
    return (await this.#count(selects)).total;
  }

  /**
   * Passes over the changes up to the batch `through`, and over the oldest until `maxBytes` are left. It says what went,
   * with what the stream has dropped since it was counted. Each device's next part then shows a gap.
   */
  async skipOldest(bounds: Bounds, selects?: Selects): Promise<Amount> {
    const tally = await this.#count(selects);
    const gone = tally.cut(bounds);
    if (gone === undefined) return { changes: 0, bytes: 0 };
    this.#position = this.#passed = gone.position;
    this.#joins = undefined;
    this.progress.read(0, tally.batches, 0);
    return { changes: gone.changes, bytes: gone.bytes };
  }

  /** `store` must make all that was delivered durable, and then, or in the same commit, the cursor. */
  async acknowledge(store: (cursor: Cursor) => Promise<void>): Promise<void> {
    await store(this.cursor);
    this.progress.acknowledged();
  }

  close(): void {
    this.#stopListening();
    this.#news.close();
  }

  async #admit(part: Part, { sequence }: Position): Promise<Step> {
    const runs = this.#runs.get(part.device) ?? (this.#joins ? joining(part) : []);
    const step = admit(runs, part, this.#view);
    const contested = contestedRun(step, part);
    if (contested === undefined) return step;
    const former = await this.#overlaps.formerOf(part.device, contested, sequence);
    return admit(runs, part, { ...this.#view, former });
  }

  async #count(selects: Selects | undefined): Promise<BacklogTally> {
    if (this.#inDoubt) await this.#findPlace();
    if (this.#tally === undefined || this.#tally.selects !== selects)
      this.#tally = new BacklogTally(this.#stream, selects);
    await this.#tally.update(this.#position);
    this.progress.read(0, this.#tally.batches, 0);
    return this.#tally;
  }

  /** A NATS that lost its tail puts new batches under numbers that were read already. This goes back over those. */
  async #findPlace(): Promise<void> {
    this.#inDoubt = false;
    try {
      const { first, last, created } = await this.#stream.bounds();
      if (this.#position?.created !== created) return;
      let sequence = Math.min(this.#position.sequence, last);
      const passed = this.#passed?.created === created ? Math.min(this.#passed.sequence, sequence) : 0;
      while (sequence >= first && sequence > passed && (await this.#isNew(sequence))) sequence--;
      this.#passed &&= { created, sequence: passed };
      const lost = this.#position.sequence - sequence;
      if (lost > 0) this.#log.warn(`NATS has lost the last ${lost} batches of the journal, which were read already`);
      this.#position = { created, sequence };
    } catch (error) {
      this.#inDoubt = true;
      throw error;
    }
  }

  async #isNew(sequence: number): Promise<boolean> {
    try {
      const batch = await this.#stream.get(sequence);
      const parts = batch ? unpackBatch(batch) : [];
      return parts.length > 0 && parts.every((part) => !hasTaken(this.#runs.get(part.device) ?? [], part));
    } catch (error) {
      if (error instanceof BusError) throw error;
      return false;
    }
  }

  #unpack(batch: Batch): Part[] {
    try {
      return unpackBatch(batch, this.#view.unwanted);
    } catch (error) {
      this.#skip(error);
      return [];
    }
  }

  /** The next part of each of its devices shows the gap. */
  #skip(error: unknown): void {
    this.#joins = undefined;
    this.#log.error(`skipped a batch of the journal: ${messageOf(error)}`);
  }
}
