import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import { takeTurn } from '../../../core/helpers/turns.ts';
import { messageOf } from '../../../core/values/status.ts';
import { type Batch, type Part, packBatch } from '../../../data/journal/batch.ts';
import { journalLog } from '../../../data/journal/stores.ts';
import type { Bus, Log } from '../../../platform/bus/types.ts';
import { addCounter, addGauge } from '../../../platform/runtime/metrics.ts';
import { type HistoryRecorder, partBytes } from './history-recorder.ts';

/** NATS waits for its disk at each write, so a pod makes one for all of its devices this often. */
const sendMs = 1000;
const drainMs = 2000;

interface Waiting {
  /** Makes a repeat after a lost answer harmless. */
  readonly id: string;
  readonly batch: Batch;
  readonly samples: number;
}

/** Takes a pod's recorded samples to the stream, in order. While NATS takes none they wait here, up to `maxBytes`. */
export class HistoryOutbox {
  readonly #stream: Log<Batch>;
  readonly #log: Logger;
  readonly #maxBytes: number;
  readonly #recorders = new Set<HistoryRecorder>();
  readonly #queue: Waiting[] = [];
  readonly #timer = setInterval(() => void this.flush(), sendMs).unref();
  #sent = 0;
  #dropped = 0;
  #bytes = 0;
  #packing = Promise.resolve();
  #packDue = false;
  #sending: Promise<void> | undefined;
  #failing = false;
  #hasDropped = false;

  constructor(bus: Bus, log: Logger, metrics: Registry, maxBytes = 2 ** 25) {
    this.#stream = bus.log(journalLog);
    this.#log = log;
    this.#maxBytes = maxBytes;
    const total = (name: string, help: string, read: () => number): void =>
      addCounter(metrics, `tagbridge_history_${name}_samples_total`, help, read);
    total('sent', 'Recorded samples that this pod has put into NATS.', () => this.#sent);
    total('dropped', 'Recorded samples dropped while NATS took none.', () => this.#dropped);
    const help = 'Recorded samples that wait in this pod for NATS.';
    addGauge(metrics, 'tagbridge_history_waiting_bytes', help, () => this.#bytes);
  }

  /** It is dropped once it has ended. */
  add(recorder: HistoryRecorder): void {
    this.#recorders.add(recorder);
  }

  /** Resolves when all that is recorded has been sent, or NATS has refused it. */
  async flush(): Promise<void> {
    if (!this.#packDue) {
      this.#packDue = true;
      this.#packing = this.#packing
        .then(() => this.#pack())
        .catch((err: unknown) => this.#log.error({ err }, 'cannot pack recorded samples'));
    }
    await this.#packing;
    this.#sending ??= this.#send().finally(() => {
      this.#sending = undefined;
    });
    await this.#sending;
  }

  async close(): Promise<void> {
    clearInterval(this.#timer);
    await Promise.race([this.flush(), sleep(drainMs, undefined, { ref: false })]);
  }

  async #pack(): Promise<void> {
    this.#packDue = false;
    let parts: Part[] = [];
    let size = 0;
    const taken = [...this.#recorders].flatMap((recorder) => recorder.take());
    for (const recorder of this.#recorders) if (recorder.ended) this.#recorders.delete(recorder);
    for (const [index, { part, bytes }] of taken.entries()) {
      parts.push(part);
      size += bytes;
      if (size < partBytes && index < taken.length - 1) continue;
      await takeTurn();
      const samples = parts.reduce((sum, each) => sum + (each.restated ? 0 : each.samples.length), 0);
      this.#enqueue({ id: randomUUID(), batch: await packBatch(parts), samples });
      [parts, size] = [[], 0];
    }
  }

  /** Drops the newest, so that the historian finds one gap and not many. */
  #enqueue(entry: Waiting): void {
    if (this.#bytes + entry.batch.packed.length <= this.#maxBytes) {
      this.#bytes += entry.batch.packed.length;
      this.#queue.push(entry);
      return;
    }
    if (!this.#hasDropped) this.#log.error('too many recorded samples wait for NATS: the history will have a gap');
    this.#hasDropped = true;
    this.#dropped += entry.samples;
  }

  async #send(): Promise<void> {
    try {
      for (let entry = this.#queue[0]; entry !== undefined; entry = this.#queue[0]) {
        await this.#stream.append(entry.batch, entry.id);
        this.#queue.shift();
        this.#bytes -= entry.batch.packed.length;
        this.#sent += entry.samples;
      }
      if (this.#hasDropped) for (const recorder of this.#recorders) recorder.restateSoon();
      this.#failing = this.#hasDropped = false;
    } catch (error) {
      if (!this.#failing) this.#log.warn(`recorded samples wait in this pod: ${messageOf(error)}`);
      this.#failing = true;
    }
  }
}
