import { Budget } from '../../core/helpers/budget.ts';
import { sampleBytes } from '../../core/values/sample-bytes.ts';
import type { SubscribeRequest, VtqMessage } from '../../core/wire/gen/scada/scada.ts';
import type { TagSubscription } from '../../data/tag-access/types.ts';
import { type ServerWritableStream, status } from '../../platform/grpc/index.ts';
import { CallError } from './call-error.ts';
import { tooManyStreamTags } from './definition.ts';
import { type TagSample, type Tags, toVtq } from './reads.ts';
import type { Session } from './sessions.ts';
import type { ScadaSettings } from './settings.ts';
import { StreamQueue } from './stream-queue.ts';

export type SubscribeCall = ServerWritableStream<SubscribeRequest, VtqMessage>;

export interface StreamReport {
  readonly clientId: string;
  readonly tags: number;
  readonly queued: number;
  readonly delivered: number;
  readonly dropped: number;
}

const defaultSamplingMs = 1000;

export class Streams {
  /** Since the start, over open and ended streams. */
  readonly totals = { delivered: 0, dropped: 0 };
  readonly budget: Budget;
  readonly #open = new Set<() => StreamReport>();
  readonly #tags: Tags;
  readonly #settings: ScadaSettings;

  constructor(tags: Tags, settings: ScadaSettings) {
    this.#tags = tags;
    this.#settings = settings;
    this.budget = new Budget(settings.scadaMaxStreamQueueMib * 2 ** 20, settings.scadaMaxQueueMib * 2 ** 20);
  }

  report(): StreamReport[] {
    return [...this.#open].map((report) => report());
  }

  /** For a request that names each tag once. Resolves once the first values are queued. If it rejects, the caller ends the call. */
  async serve(call: SubscribeCall, session: Session): Promise<void> {
    const paths = call.request.tags;
    this.#admit(paths.length);
    const counts = { delivered: 0, dropped: 0 };
    const count = (what: keyof typeof counts): void => {
      counts[what]++;
      this.totals[what]++;
    };
    const queue = new StreamQueue<TagSample>(paths, this.#settings, () => count('dropped'), {
      budget: this.budget,
      bytesOf: ({ sample }) => sampleBytes(sample.value),
    });
    const report = (): StreamReport => ({
      clientId: session.clientId,
      tags: paths.length,
      queued: queue.size,
      ...counts,
    });
    let subscription: TagSubscription | undefined;

    const pump = (): void => {
      while (!call.writableNeedDrain && this.#open.has(report)) {
        const next = queue.shift();
        if (next === undefined) return;
        call.write(toVtq(next));
        count('delivered');
      }
    };
    const close = (): void => {
      if (!this.#open.delete(report)) return;
      release();
      queue.close();
      subscription?.close();
    };
    const release = session.hold((error) => {
      close();
      if (error === undefined) call.end();
      else call.emit('error', error);
    });
    this.#open.add(report);
    call.on('drain', pump).on('cancelled', close).on('close', close).on('error', close);

    const { samplingMs } = call.request;
    subscription = await this.#tags.subscribe(
      paths,
      samplingMs > 0 ? samplingMs : defaultSamplingMs,
      (path, sample, tag) => {
        queue.push({ path, sample, tag });
        pump();
      },
    );
    if (!this.#open.has(report)) subscription.close();
  }

  #admit(tagCount: number): void {
    const { scadaMaxStreams, scadaMaxStreamTags } = this.#settings;
    if (tagCount === 0) throw new CallError(status.INVALID_ARGUMENT, 'name at least one tag');
    if (tagCount > scadaMaxStreamTags) {
      throw new CallError(status.INVALID_ARGUMENT, `${tooManyStreamTags(this.#settings)}, not ${tagCount}`);
    }
    if (this.#open.size >= scadaMaxStreams) {
      throw new CallError(status.RESOURCE_EXHAUSTED, `all ${scadaMaxStreams} streams are in use (scadaMaxStreams)`);
    }
  }
}
