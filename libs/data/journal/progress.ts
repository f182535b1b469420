// What an operator sees of the journal's consumers.
import type { Logger } from 'pino';
import { addCounter, addGauge, type Series } from '../../platform/runtime/metrics.ts';
import type { ServiceContext } from '../../platform/runtime/service.ts';
import { type Delivery, type Gap, gapReasons } from './delivery.ts';

const shownGaps = 20;

const causes: Readonly<Record<Gap['reason'], string>> = {
  dropped: 'a spool or the stream was full, or NATS lost them',
  'owner lost': 'its pod was killed or cut off',
  overlap: 'two pods reported the same time',
};

/** One consumer's backlog and gaps, since its process started. */
export class Progress {
  readonly consumer: string;
  readonly gaps: Record<Gap['reason'], number> = { dropped: 0, 'owner lost': 0, overlap: 0 };
  entries = 0;
  backlogBatches = 0;
  unacknowledgedBatches = 0;
  droppedBatches = 0;
  readonly #log: Logger;
  #latestGaps: Gap[] = [];
  #reachedMs = Date.now();

  constructor(consumer: string, log: Logger) {
    this.consumer = consumer;
    this.#log = log;
  }

  /** The age of the last changes read, while there are more. */
  get backlogSeconds(): number {
    return this.backlogBatches === 0 ? 0 : Math.max(0, Date.now() - this.#reachedMs) / 1000;
  }

  get status(): object {
    const { consumer, entries, backlogBatches, backlogSeconds, unacknowledgedBatches, droppedBatches, gaps } = this;
    const latestGaps = this.#latestGaps.map(({ device, reason, fromMs, toMs }) => {
      const [from, to] = [fromMs, toMs].map((ms) => new Date(ms).toJSON());
      return { device, reason, from, to };
    });
    const backlog = { backlogBatches, backlogSeconds, unacknowledgedBatches };
    return { consumer, entries, ...backlog, droppedBatches, gaps, latestGaps };
  }

  /** Without `isWanted`, the consumer has no use for the device, and its gaps are no news. */
  delivered(deliveries: readonly Delivery[], untilMs: number, isWanted = true): void {
    this.#reachedMs = untilMs;
    for (const delivery of deliveries) {
      if (delivery.kind !== 'gap') this.entries += delivery.restated ? 0 : delivery.entries.length;
      else if (isWanted) this.#tell(delivery);
    }
  }

  read(batches: number, left: number, dropped: number): void {
    this.unacknowledgedBatches += batches;
    this.backlogBatches = left;
    this.droppedBatches += dropped;
    if (dropped > 0) this.#log.error(`the journal's stream dropped ${dropped} batches before they were read`);
  }

  acknowledged(): void {
    this.unacknowledgedBatches = 0;
  }

  #tell(gap: Gap): void {
    const { device, reason, fromMs, toMs } = gap;
    this.gaps[reason]++;
    this.#latestGaps = [gap, ...this.#latestGaps].slice(0, shownGaps);
    this.#log.warn({ device }, `${(toMs - fromMs) / 1000} s of a device's changes are missing: ${causes[reason]}`);
  }
}

/** Adds the metrics and the status of a service's consumers. */
export function observeConsumers(context: ServiceContext, list: () => readonly Progress[]): void {
  const add = (kind: typeof addGauge, name: string, help: string, read: (progress: Progress) => number): void => {
    const rows = (): Series[] => list().map((progress) => [{ consumer: progress.consumer }, read(progress)]);
    kind(context.metrics, `tagbridge_journal_${name}`, help, rows, ['consumer']);
  };
  add(addCounter, 'entries_total', 'Changes that the consumer was given.', (each) => each.entries);
  add(addGauge, 'backlog_batches', 'Batches that it has yet to read.', (each) => each.backlogBatches);
  add(addGauge, 'backlog_seconds', 'How far it is behind.', (each) => each.backlogSeconds);
  add(addGauge, 'unacknowledged_batches', 'Batches read and not yet stored.', (each) => each.unacknowledgedBatches);
  add(addCounter, 'dropped_batches_total', 'Batches that the stream dropped unread.', (each) => each.droppedBatches);
  const gaps = (): Series[] =>
    list().flatMap(({ consumer, gaps }) => gapReasons.map((reason): Series => [{ consumer, reason }, gaps[reason]]));
  const help = "Times that it was told of missing changes of a device, by why they're missing.";
  addCounter(context.metrics, 'tagbridge_journal_gaps_total', help, gaps, ['consumer', 'reason']);
  context.addStatus('journal', () => list().map(({ status }) => status));
}
