import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import { takeTurn } from '../../../core/helpers/turns.ts';
import { messageOf } from '../../../core/values/status.ts';
import {
  type Batch,
  batchBytes,
  bytesOf,
  type EncodedPart,
  packBatch,
  partBytes,
} from '../../../data/journal/batch.ts';
import type { SizedPart } from '../../../data/journal/part-writer.ts';
import { onRestatementRequest } from '../../../data/journal/restatement.ts';
import { journalLog, journalNews } from '../../../data/journal/stores.ts';
import type { Bus } from '../../../platform/bus/types.ts';
import { addCounter, addGauge } from '../../../platform/runtime/metrics.ts';
import type { ServiceContext } from '../../../platform/runtime/service.ts';
import type { JournalRecorder } from './journal-recorder.ts';

/** NATS waits for its disk at each write, so a pod makes one for all of its devices this often. */
const sendMs = 1000;
/** Changes that subscribers wait for go at once, but no sooner than this after the last such. */
const gatherMs = 20;
const drainMs = 2000;
const empty = new Uint8Array();

interface Waiting {
  /** Makes a repeat after a lost answer harmless. */
  readonly id: string;
  readonly batch: Batch;
  readonly changes: number;
}

type Context = Pick<ServiceContext, 'log' | 'metrics' | 'addStatus' | 'addWarning'>;

/**
 * Takes a pod's recorded changes to the stream, in order. While NATS takes none they wait here, in memory, until
 * `maxBytes` are reached. It does nothing at all until a device has a journalled tag.
 */
export class JournalSpool {
  readonly #bus: Bus;
  readonly #log: Logger;
  readonly #maxBytes: number;
  readonly #recorders = new Set<JournalRecorder>();
  readonly #queue: Waiting[] = [];
  /** The recorders that have a scan for subscribers. */
  readonly #urgent = new Set<JournalRecorder>();
  #gathering: NodeJS.Timeout | undefined;
  #hurriedAt = Number.NEGATIVE_INFINITY;
  #stop: (() => void) | undefined;
  #sent = 0;
  #dropped = 0;
  #bytes = 0;
  #packing = Promise.resolve();
  #packDue = false;
  #sending: Promise<void> | undefined;
  /** The queue has, since the last tick. With urgent scans on a slow disk, a tick itself seldom finds it so. */
  #hasEmptied = false;
  #problem: string | undefined;
  #isDropping = false;
  /** Something was dropped here, or NATS was away and may have come back without its tail. */
  #owesRestatement = false;

  constructor(bus: Bus, context: Context, maxBytes: number) {
    const { log, metrics } = context;
    this.#bus = bus;
    this.#log = log;
    this.#maxBytes = maxBytes;
    const total = (name: string, help: string, read: () => number): void =>
      addCounter(metrics, `tagbridge_history_${name}_samples_total`, help, read);
    total('sent', 'Recorded samples that this pod has put into NATS.', () => this.#sent);
    total('dropped', 'Recorded samples dropped while NATS took none.', () => this.#dropped);
    const help = 'Recorded samples that wait in this pod for NATS.';
    addGauge(metrics, 'tagbridge_history_waiting_bytes', help, () => this.#bytes);
    addGauge(metrics, 'tagbridge_journal_spool_limit_bytes', 'How much may wait in this pod.', () => maxBytes);
    context.addWarning('journal', () => this.#warning());
    context.addStatus('journal', () => ({
      waitingBytes: this.#bytes,
      limitBytes: maxBytes,
      sent: this.#sent,
      dropped: this.#dropped,
      problem: this.#problem ?? null,
    }));
  }

  /** It is dropped once it has ended. */
  add(recorder: JournalRecorder): void {
    recorder.whenRecording(() => {
      this.#recorders.add(recorder);
      recorder.onUrgent = () => {
        this.#urgent.add(recorder);
        this.#hurry();
      };
      this.#stop ??= this.#start();
    });
  }

  /** Resolves when all that is recorded has been sent, or NATS has refused it. */
  async flush(): Promise<void> {
    if (this.#stop === undefined) return;
    if (!this.#packDue) {
      this.#packDue = true;
      this.#packNext(() => this.#takeAll());
    }
    await this.#packing;
    await this.#send();
  }

  async close(): Promise<void> {
    if (this.#stop === undefined) return;
    this.#stop();
    await Promise.race([this.flush(), sleep(drainMs, undefined, { ref: false })]);
    const left = this.#queue.reduce((sum, { changes }) => sum + changes, 0);
    if (left > 0) this.#log.error(`stopping with ${left} recorded changes that NATS has not taken: they leave a gap`);
  }

  #warning(): string | undefined {
    if (this.#bytes >= this.#maxBytes) return 'the spool is full, so recorded changes are dropped';
    const percent = Math.floor((100 * this.#bytes) / this.#maxBytes);
    return this.#problem && `recorded changes wait in this pod, whose spool is ${percent}% full: ${this.#problem}`;
  }

  #start(): () => void {
    const timer = setInterval(() => this.#tick(), sendMs).unref();
    const stopListening = this.#bus.onConnectionChange((connected) => {
      this.#owesRestatement = true;
      if (connected) void this.flush();
    });
    const stopHeeding = onRestatementRequest(this.#bus, (isAsked) => {
      for (const recorder of this.#recorders) if (isAsked(recorder.device)) recorder.restateWhenRested();
    });
    return () => {
      clearInterval(timer);
      stopListening();
      stopHeeding();
    };
  }

  /** One append is under way at a time, so on a slow disk the batches grow and do not queue up. */
  #hurry(): void {
    if (this.#gathering !== undefined || this.#queue.length > 0 || this.#urgent.size === 0) return;
    const send = async (): Promise<void> => {
      this.#hurriedAt = performance.now();
      this.#packNext(() => this.#takeUrgent());
      await this.#packing;
      this.#gathering = undefined;
      await this.#send();
    };
    this.#gathering = setTimeout(send, Math.max(0, this.#hurriedAt + gatherMs - performance.now())).unref();
  }

  #tick(): void {
    const keepsUp = this.#queue.length === 0 || this.#hasEmptied;
    this.#hasEmptied = false;
    const restates = this.#owesRestatement && keepsUp && this.#bus.connected;
    if (restates) this.#owesRestatement = this.#isDropping = false;
    let bytes = 0;
    for (const recorder of this.#recorders) {
      if (restates) recorder.restateSoon();
      recorder.tick();
      bytes += recorder.bytes;
    }
    // Behind a batch that waits, only full ones are made. They compress better, and a slow disk catches up with them.
    if (keepsUp || bytes >= Math.min(partBytes, this.#maxBytes)) void this.flush();
    else void this.#send();
  }

  #takeAll(): SizedPart[] {
    this.#packDue = false;
    this.#urgent.clear();
    const taken = [...this.#recorders].flatMap((recorder) => recorder.take());
    for (const recorder of this.#recorders) if (recorder.ended) this.#recorders.delete(recorder);
    return taken;
  }

  /** A run that has ended is taken too, since the next run of its device may be among the urgent ones. */
  #takeUrgent(): SizedPart[] {
    const due = [...this.#recorders].filter((recorder) => recorder.ended || this.#urgent.has(recorder));
    this.#urgent.clear();
    return due.flatMap((recorder) => recorder.takeUrgent());
  }

  #packNext(take: () => SizedPart[]): void {
    this.#packing = this.#packing
      .then(() => this.#pack(take()))
      .catch((err: unknown) => this.#log.error({ err }, 'cannot pack recorded changes'));
  }

  async #pack(taken: readonly SizedPart[]): Promise<void> {
    // The newest are dropped, so that consumers find one gap and not many.
    const isFull = this.#bytes >= this.#maxBytes;
    for (const parts of inBatches(taken)) {
      const changes = parts.reduce((sum, { restated, tags }) => sum + (restated ? 0 : tags.length), 0);
      if (isFull) {
        this.#drop(changes);
        continue;
      }
      await takeTurn();
      const batch = await packBatch(parts);
      this.#bytes += bytesOf(batch);
      this.#queue.push({ id: randomUUID(), batch, changes });
    }
  }

  #drop(changes: number): void {
    if (!this.#isDropping)
      this.#log.error(`the spool is full at ${this.#maxBytes} bytes: recorded changes are dropped, and leave a gap`);
    this.#isDropping = this.#owesRestatement = true;
    this.#dropped += changes;
  }

  #send(): Promise<void> {
    this.#sending ??= this.#sendAll().finally(() => {
      this.#sending = undefined;
      this.#hurry();
    });
    return this.#sending;
  }

  async #sendAll(): Promise<void> {
    const stream = this.#bus.log<Batch>(journalLog);
    try {
      for (let entry = this.#queue[0]; entry !== undefined; entry = this.#queue[0]) {
        await stream.append(entry.batch, entry.id);
        this.#bus.publish(journalNews(), empty);
        this.#queue.shift();
        this.#bytes -= bytesOf(entry.batch);
        this.#sent += entry.changes;
        this.#problem = undefined;
        this.#hasEmptied ||= this.#queue.length === 0;
      }
    } catch (error) {
      if (this.#problem === undefined) this.#log.warn(`recorded changes wait in this pod: ${messageOf(error)}`);
      this.#problem = messageOf(error);
      this.#owesRestatement = true;
    }
  }
}

function inBatches(parts: readonly SizedPart[]): EncodedPart[][] {
  const batches: EncodedPart[][] = [];
  let size = Number.POSITIVE_INFINITY;
  for (const { part, bytes } of parts) {
    if (size + bytes > batchBytes) {
      batches.push([]);
      size = 0;
    }
    batches.at(-1)?.push(part);
    size += bytes;
  }
  return batches;
}
