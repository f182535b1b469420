import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { heartbeatMs } from '../../../libs/data/frames/frame-codec.ts';
import { changeStream, confirmSamples, type StreamedSample, streamSamples } from '../../../libs/data/link/tags.ts';
import type { CallServer } from '../../../libs/data/link/types.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { TagAccess } from '../../../libs/data/tag-access/types.ts';
import { WantedTags } from './tags-wanted.ts';

/**
 * So few that no old values stand in the link before new ones, and that a link which carries nothing towards the site
 * falls silent after two beats.
 */
const mostUnconfirmed = 2;
const shortestGapMs = 20;
/** After this long without a confirmation, the centre has gone. */
const patienceMs = 60_000;

/** Streams the samples of the tags that the centre's clients subscribe to. */
export function serveSamples(tags: TagAccess, server: CallServer): void {
  const streams = new Map<string, SampleStream>();

  function find(id: string): SampleStream {
    const stream = streams.get(id);
    if (stream === undefined) throw new ManagementError('NOT_FOUND', 'that stream of samples has ended');
    return stream;
  }

  server.serveStream(streamSamples, async ({ stream: id, tags: wanted }, callerGone) => {
    const ended = new AbortController();
    const signal = AbortSignal.any([callerGone, server.signal, ended.signal]);
    signal.throwIfAborted();
    const stream = new SampleStream(tags, signal);
    streams.set(id, stream);
    signal.addEventListener('abort', () => streams.delete(id));
    stream.wanted.change(wanted, []);
    return stream.items(() => ended.abort());
  });
  server.serve(changeStream, async ({ stream, add, remove }) => {
    find(stream).wanted.change(add, remove);
    return {};
  });
  server.serve(confirmSamples, async ({ stream, items }) => {
    find(stream).confirm(items);
    return {};
  });
}

class SampleStream {
  readonly wanted: WantedTags;
  readonly #signal: AbortSignal;
  /** When each item that is still to be confirmed was sent. */
  readonly #underWay: number[] = [];
  #confirmed = 0;
  #roundTripMs = 0;
  #wake: () => void = () => {};

  constructor(tags: TagAccess, signal: AbortSignal) {
    this.#signal = signal;
    this.wanted = new WantedTags(tags, () => this.#wake());
    signal.addEventListener('abort', () => {
      this.wanted.close();
      this.#wake();
    });
  }

  confirm(items: number): void {
    const arrived = this.#underWay.splice(0, items - this.#confirmed);
    this.#confirmed += arrived.length;
    const sentAt = arrived.at(-1);
    if (sentAt !== undefined) this.#roundTripMs = performance.now() - sentAt;
    this.#wake();
  }

  async *items(end: () => void): AsyncGenerator<{ samples: StreamedSample[] }> {
    try {
      for (let sentAt = Number.NEGATIVE_INFINITY; ; ) {
        if (!(await this.#until(() => this.#underWay.length < mostUnconfirmed, sentAt + patienceMs))) return;
        await this.#until(() => this.wanted.hasChanges, sentAt + heartbeatMs);
        // Items are spread over the round trip, or the centre would get two at once and then none for long.
        const gapMs = Math.min(Math.max(this.#roundTripMs / mostUnconfirmed, shortestGapMs), heartbeatMs);
        await sleep(Math.max(0, sentAt + gapMs - performance.now()));
        // After a stall of this process, its feeds need two turns to find that their samples are old.
        await nextTurn();
        await nextTurn();
        if (this.#signal.aborted) return;
        sentAt = performance.now();
        this.#underWay.push(sentAt);
        yield { samples: this.wanted.takeChanges() };
      }
    } finally {
      end();
    }
  }

  /** False if the deadline or the end of the stream came first. */
  async #until(holds: () => boolean, deadline: number): Promise<boolean> {
    while (!holds()) {
      const leftMs = deadline - performance.now();
      if (leftMs <= 0 || this.#signal.aborted) return false;
      const woken = Promise.withResolvers<void>();
      const timer = setTimeout(woken.resolve, leftMs);
      this.#wake = woken.resolve;
      await woken.promise;
      this.#wake = () => {};
      clearTimeout(timer);
    }
    return true;
  }
}
