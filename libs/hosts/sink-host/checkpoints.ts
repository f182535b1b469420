// The places to which a sink can go back, and the storing of the one that it is sure of.
import { messageOf } from '../../core/values/status.ts';
import type { Cursor } from '../../data/journal/consumer.ts';
import { cursorKey, type SinkRecords } from '../../data/sinks/records.ts';
import type { SinkTotals } from '../../data/sinks/status.ts';
import type { StoredAges } from './ages.ts';
import type { AlarmCursor } from './alarm-reader.ts';
import type { Accounts } from './ledger.ts';

/** All that follows from what was read up to one place. */
export interface Checkpoint {
  readonly journal: Cursor;
  readonly accounts: Accounts;
  /** Absent while the sink takes no alarms. */
  readonly alarms?: AlarmCursor | undefined;
  /** The patterns, and the target, of which the accounts know the debts. */
  readonly tags: readonly string[];
  readonly target: string;
}

/** Later releases read it, so a field is only ever added. */
export interface StoredCursor extends Checkpoint {
  /** Of the sink's origin. */
  readonly generation: number;
  readonly startMs: number;
  readonly ages: StoredAges;
  readonly totals: SinkTotals;
}

/** Each store waits for NATS's disk. */
const busyStoreMs = 1000;
const idleStoreMs = 15_000;
const mostUnsure = 20;

export class Checkpoints {
  /** The target has everything up to here. */
  sure: Checkpoint;
  readonly #records: SinkRecords;
  readonly #rest: () => Omit<StoredCursor, keyof Checkpoint>;
  #unsure: { readonly at: number; readonly checkpoint: Checkpoint; hasNews: boolean }[] = [];
  #hasNews = true;
  #storedAt = Number.NEGATIVE_INFINITY;
  #storing = 0;
  /** Why the last store failed. */
  problem: string | undefined;

  constructor(records: SinkRecords, sure: Checkpoint, rest: () => Omit<StoredCursor, keyof Checkpoint>) {
    this.#records = records;
    this.sure = sure;
    this.#rest = rest;
  }

  /** Everything up to here has been sent. `hasNews` is whether anything was since the last one. */
  add(checkpoint: Checkpoint, hasNews: boolean, unsureMs: number): void {
    const at = performance.now();
    const isCrowded = at - (this.#unsure.at(-2)?.at ?? Number.NEGATIVE_INFINITY) < unsureMs / mostUnsure;
    const replaced = isCrowded ? this.#unsure.pop() : undefined;
    this.#unsure.push({ at, checkpoint, hasNews: hasNews || replaced?.hasNews === true });
    this.trust(unsureMs);
  }

  /** Call it only while the connection is known to stand. */
  trust(unsureMs: number): void {
    const now = performance.now();
    const passed = this.#unsure.splice(0, this.#unsure.findLastIndex(({ at }) => now - at >= unsureMs) + 1);
    this.sure = passed.at(-1)?.checkpoint ?? this.sure;
    this.#hasNews ||= passed.some(({ hasNews }) => hasNews);
  }

  /** Forgets what is unsure. With a checkpoint, that one is sure from now on. */
  reset(checkpoint?: Checkpoint): void {
    this.#unsure = [];
    this.sure = checkpoint ?? this.sure;
    this.#hasNews ||= checkpoint !== undefined;
  }

  /** Does not wait, and a failure is made up for by the next. */
  storeIfDue(): void {
    const dueMs = this.#hasNews ? busyStoreMs : idleStoreMs;
    if (this.#storing === 0 && performance.now() - this.#storedAt >= dueMs) this.store().catch(() => undefined);
  }

  async store(): Promise<void> {
    [this.#hasNews, this.#storedAt] = [false, performance.now()];
    this.#storing++;
    try {
      await this.#records.write(cursorKey, { ...this.sure, ...this.#rest() } satisfies StoredCursor);
      this.problem = undefined;
    } catch (error) {
      this.#hasNews = true;
      this.problem = messageOf(error);
      throw error;
    } finally {
      this.#storing--;
    }
  }
}
