import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { isBad, messageOf, Status } from '../../../libs/core/values/status.ts';
import { badSample } from '../../../libs/core/values/value.ts';
import { heartbeatMs, silenceMs } from '../../../libs/data/frames/frame-codec.ts';
import {
  changeStream,
  confirmSamples,
  type StreamedSample,
  streamSamples,
  type WantedTag,
} from '../../../libs/data/link/tags.ts';
import { decodeSample, type ShapedSample } from '../../../libs/data/link/tags-codec.ts';
import { Silence } from '../../../libs/data/tag-access/silence.ts';
import type { SiteLine } from './site-line.ts';

/** A tag that clients subscribe to. */
export interface Followed {
  readonly handle: number;
  readonly path: string;
  /** What clients see. Undefined while the first sample is on its way. */
  shown: ShapedSample | undefined;
  /** What the present stream last said, however late. */
  latest: ShapedSample | undefined;
  /** The rate wanted, and the one that the present stream knows of. */
  intervalMs: number;
  toldMs: number | undefined;
  changed(): void;
}

const retryMs = 1000;
/** Trust returns only with an item that leaves time for the next one to come. */
const freshMs = silenceMs - heartbeatMs;

/** One stream of a site's samples, open while any of its tags is followed. It keeps them true as a plant's feed does. */
export class SiteSamples {
  readonly #line: SiteLine;
  readonly #followed = new Map<number, Followed>();
  /** What the site has yet to be told of. */
  readonly #untold = new Set<Followed>();
  #lastHandle = 0;
  #running = false;
  #silence: Silence | undefined;
  /** Why the samples are not trusted. */
  #lost: string | undefined;
  #sentAt = Number.NEGATIVE_INFINITY;
  #stream: { readonly id: string; readonly ended: AbortController; telling: boolean } | undefined;

  constructor(line: SiteLine) {
    this.#line = line;
  }

  get size(): number {
    return this.#followed.size;
  }

  /** While it holds, no shown sample is Good. */
  get isLost(): boolean {
    return this.#lost !== undefined;
  }

  /** How long ago the shown samples were known to be the site's. Infinite while they are not trusted. */
  get ageMs(): number {
    return this.#lost === undefined && this.#silence?.trusted
      ? performance.now() - this.#sentAt
      : Number.POSITIVE_INFINITY;
  }

  add(path: string, intervalMs: number, changed: () => void): Followed {
    const shown = this.#lost === undefined ? undefined : noCommunication(this.#lost);
    const tag = { handle: ++this.#lastHandle, path, shown, latest: undefined, intervalMs, toldMs: undefined, changed };
    this.#followed.set(tag.handle, tag);
    this.#note(tag);
    if (!this.#running) void this.#run();
    return tag;
  }

  setInterval(tag: Followed, intervalMs: number): void {
    if (tag.intervalMs === intervalMs) return;
    tag.intervalMs = intervalMs;
    this.#note(tag);
  }

  remove(tag: Followed): void {
    this.#followed.delete(tag.handle);
    if (tag.toldMs === undefined) this.#untold.delete(tag);
    else this.#note(tag);
    if (this.#followed.size === 0) this.#stream?.ended.abort();
  }

  close(): void {
    for (const tag of this.#followed.values()) this.remove(tag);
  }

  #note(tag: Followed): void {
    this.#untold.add(tag);
    void this.#tell();
  }

  async #run(): Promise<void> {
    this.#running = true;
    // The items of one request start one after another.
    await sleep(0);
    this.#silence = new Silence((stage) => {
      if (stage !== 'overdue')
        this.#doubt(`nothing new has come from the site ${this.#line.site}`, stage === 'given up');
    });
    while (this.#followed.size > 0) {
      const failure = await this.#follow();
      if (failure === undefined || this.#followed.size === 0) continue;
      this.#doubt(failure);
      await sleep(retryMs, undefined, { ref: false });
    }
    this.#silence.close();
    this.#untold.clear();
    this.#lost = undefined;
    this.#sentAt = Number.NEGATIVE_INFINITY;
    this.#running = false;
  }

  /** Gives the reason why the stream ended, unless that is that its last tag went. */
  async #follow(): Promise<string | undefined> {
    const stream = { id: randomUUID(), ended: new AbortController(), telling: true };
    const { signal } = stream.ended;
    this.#stream = stream;
    try {
      if (!this.#line.answers) return `the site ${this.#line.site} is offline`;
      this.#untold.clear();
      for (const tag of this.#followed.values()) tag.latest = undefined;
      const tags = [...this.#followed.values()].map(told);
      const arrivals = await this.#line.open(streamSamples, { stream: stream.id, tags }, signal);
      stream.telling = false;
      void this.#tell();
      let items = 0;
      for await (const { item, sentAt } of arrivals) {
        this.#line
          .call(confirmSamples, { stream: stream.id, items: ++items })
          .catch((error) => stream.ended.abort(error));
        this.#take(item.samples, sentAt);
      }
      signal.throwIfAborted();
      return `the site ${this.#line.site} has ended the stream`;
    } catch (error) {
      return signal.aborted && signal.reason instanceof DOMException ? undefined : messageOf(error);
    } finally {
      this.#stream = undefined;
      stream.ended.abort();
    }
  }

  /** One call at a time, with all that has changed meanwhile. */
  async #tell(): Promise<void> {
    const stream = this.#stream;
    if (stream === undefined || stream.telling) return;
    stream.telling = true;
    await sleep(0);
    try {
      while (this.#untold.size > 0 && !stream.ended.signal.aborted) {
        const all = [...this.#untold];
        this.#untold.clear();
        const remove = all.map(({ handle }) => handle).filter((handle) => !this.#followed.has(handle));
        const add = all.filter((tag) => this.#followed.has(tag.handle) && tag.toldMs !== tag.intervalMs).map(told);
        if (add.length + remove.length > 0) await this.#line.call(changeStream, { stream: stream.id, add, remove });
      }
    } catch (error) {
      stream.ended.abort(error);
    }
    stream.telling = false;
  }

  /** An item vouches for every tag, as of when it was sent. A late one is kept until a fresh one does. */
  #take(samples: readonly StreamedSample[], sentAt: number): void {
    const changed = samples.flatMap((wire) => {
      const tag = this.#followed.get(wire.handle);
      if (tag !== undefined) tag.latest = decodeSample(wire);
      return tag ?? [];
    });
    const wasLost = this.#lost !== undefined;
    if (performance.now() - sentAt >= (wasLost ? freshMs : silenceMs)) {
      if (!wasLost) this.#doubt(`the link to the site ${this.#line.site} is too slow`);
      return;
    }
    this.#lost = undefined;
    this.#sentAt = sentAt;
    this.#silence?.heard(sentAt);
    for (const tag of wasLost ? this.#followed.values() : changed) if (tag.latest) show(tag, tag.latest);
  }

  /** Keeps each last value as Uncertain, until it is given up. What is Bad stays so until then. */
  #doubt(reason: string, givenUp = false): void {
    this.#lost = reason;
    const timeMs = Date.now();
    for (const tag of this.#followed.values()) {
      const { shown } = tag;
      const status = shown?.sample.status;
      if (shown === undefined || (givenUp && status !== Status.BadNoCommunication)) show(tag, noCommunication(reason));
      else if (!isBad(shown.sample.status) && status !== Status.UncertainLastUsableValue) {
        show(tag, { ...shown, sample: { ...shown.sample, status: Status.UncertainLastUsableValue, timeMs, reason } });
      }
    }
  }
}

function told(tag: Followed): WantedTag {
  const { handle, path, intervalMs } = tag;
  tag.toldMs = intervalMs;
  return { handle, path, intervalMs };
}

function show(tag: Followed, shown: ShapedSample): void {
  tag.shown = shown;
  tag.changed();
}

function noCommunication(reason: string): ShapedSample {
  return { sample: badSample(Status.BadNoCommunication, reason) };
}
