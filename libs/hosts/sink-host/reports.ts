// What an operator is told of one sink: its totals, what is wrong, and the lines in the logs.
import type { Logger } from 'pino';
import { cutText } from '../../core/text/cut.ts';
import { messageOf } from '../../core/values/status.ts';
import { type DropReason, noTotals, type SinkTotals } from '../../data/sinks/status.ts';
import type { EventLog } from '../../security/audit/event-log.ts';

/** Losses of one kind are summed up over this time, so that a flood of them fills no log. */
const quietMs = 60_000;
const longestDetail = 1000;

const causes: Readonly<Record<DropReason, string>> = {
  refused: 'its target refused them',
  age: 'they had waited longer than backlog.maxAge',
  size: 'the backlog had passed backlog.maxSize',
  stream: "the journal's stream was full, and let them go unread",
};

interface Loss {
  count: number;
  toldAt: number;
  describe(count: number): string;
}

export class Reports {
  totals: SinkTotals = noTotals();
  /** Why nothing gets through. Empty while all is well. */
  problem = '';
  readonly #sink: string;
  readonly #log: Logger;
  readonly #events: EventLog;
  readonly #losses = new Map<string, Loss>();
  #failureToldAt = Number.NEGATIVE_INFINITY;
  #owesRecovery = false;
  #lastDrop: { readonly at: number; readonly text: string } | undefined;

  constructor(sink: string, log: Logger, events: EventLog) {
    this.#sink = sink;
    this.#log = log;
    this.#events = events;
  }

  /** The problem, and what was dropped within the last minute. */
  get detail(): string {
    const drop = this.#lastDrop && performance.now() - this.#lastDrop.at < quietMs ? this.#lastDrop.text : '';
    return [this.problem, drop].filter(Boolean).join('; ');
  }

  failed(error: unknown): void {
    const message = this.#noteError(messageOf(error));
    this.totals.errors++;
    if (message !== this.problem) this.#log.warn(`cannot send: ${message}`);
    if (!this.#owesRecovery && performance.now() - this.#failureToldAt >= quietMs) {
      [this.#owesRecovery, this.#failureToldAt] = [true, performance.now()];
      this.#tell(`cannot send: ${message}`);
    }
    this.problem = message;
  }

  works(): void {
    if (this.problem === '') return;
    this.problem = '';
    this.#log.info('sending again');
    if (this.#owesRecovery) this.#tell('sending again');
    this.#owesRecovery = false;
  }

  dropped(reason: DropReason, count: number, detail?: string): void {
    if (count <= 0) return;
    const cause = detail === undefined ? causes[reason] : `${causes[reason]}: ${detail}`;
    this.totals.dropped[reason] += count;
    this.#lastDrop = { at: performance.now(), text: this.#noteError(`changes were dropped, because ${cause}`) };
    this.#lose(reason, count, (sum) => `dropped ${sum} of its changes and events, because ${cause}`);
  }

  gap(device: string): void {
    const others = (sum: number): string => (sum > 1 ? `, and of ${sum - 1} more in this or other devices` : '');
    this.#lose('gap', 1, (sum) => `told its target of a gap in the changes of ${device}${others(sum)}`);
  }

  /** Nobody knows how many of the sink's events those entries had. */
  alarmGap(entries: number): void {
    this.#lose(
      'alarms',
      entries,
      (sum) => `may have missed events: the alarms' log dropped ${sum} of its entries unread`,
    );
  }

  /** Tells the losses that were held back. Call it now and then, and with `all` at the end. */
  flush(all = false): void {
    for (const loss of this.#losses.values()) {
      if (loss.count === 0 || (!all && performance.now() - loss.toldAt < quietMs)) continue;
      const message = loss.describe(loss.count);
      this.#log.error(message);
      this.#tell(message);
      [loss.count, loss.toldAt] = [0, performance.now()];
    }
  }

  #lose(kind: string, count: number, describe: Loss['describe']): void {
    const { count: held = 0, toldAt = Number.NEGATIVE_INFINITY } = this.#losses.get(kind) ?? {};
    this.#losses.set(kind, { count: held + count, toldAt, describe });
  }

  #noteError(text: string): string {
    const message = cutText(text || 'it failed, and gave no reason', longestDetail);
    this.totals.lastError = { time: new Date().toISOString(), message };
    return message;
  }

  #tell(message: string): void {
    this.#events.note({ kind: 'sink', subject: this.#sink, message });
  }
}
