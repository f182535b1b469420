// One call, as either end has it: messages in both directions, cut into parts, and sent as fast as they are read.
import { z } from 'zod';
import { errorCodes, ManagementError } from '../management/error.ts';
import { type Header, mostMessageBytes, type Packet, packMessage, unpackMessage } from './packet.ts';
import { hasStoodStill, type PeerClock } from './peer-clock.ts';
import type { Arrived } from './types.ts';

/** After this long without a word, the other end counts as gone. */
export const silenceMs = 30_000;
const keepAliveMs = 3000;
const partBytes = 16 * 1024;
/** What a call may have on its way. On a slow link, beats and other calls wait behind no more than this. */
const windowBytes = 4 * partBytes;

export const requestSchema = z.object({
  method: z.string(),
  request: z.unknown().optional(),
  beginWithinMs: z.number(),
});

/** A call is answered by `last` with a `value`. A stream opens with `{}`, has a `value` for each item, and ends with `last`. */
export const answerSchema = z.object({
  value: z.unknown().optional(),
  last: z.boolean().optional(),
  refusal: z
    .object({
      // A newer site may have more codes.
      code: z.enum(Object.keys(errorCodes) as [keyof typeof errorCodes]).catch('FAILED'),
      error: z.string(),
      problems: z.array(z.looseObject({ path: z.string().default(''), message: z.string() })).optional(),
    })
    .optional(),
});

export type Answer = z.infer<typeof answerSchema>;

export interface Line {
  /** For messages: `the site north`. */
  readonly peer: string;
  readonly clock: PeerClock;
  send(header: Header, body?: Uint8Array): void;
}

export class Conversation {
  readonly #line: Line;
  readonly #ended = new AbortController();
  readonly #timer: NodeJS.Timeout;
  readonly #inbox: { readonly parts: Buffer[]; readonly sentAt: number }[] = [];
  #parts: Buffer[] = [];
  #partsBytes = 0;
  readonly #out = { parts: 0, bytes: 0, acked: 0 };
  readonly #in = { parts: 0, bytes: 0, taken: 0, acked: 0 };
  #heardAt = performance.now();
  #changed = Promise.withResolvers<void>();

  constructor(line: Line) {
    this.#line = line;
    this.#timer = setInterval(() => this.#keepAlive(), keepAliveMs).unref();
  }

  /** Aborts when it has ended, with the cause. What had arrived by then can still be read. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  /** Resolves when the last part has left. One at a time. */
  async send(message: object): Promise<void> {
    const bytes = await packMessage(message);
    const out = this.#out;
    for (let at = 0; at < bytes.length; at += partBytes) {
      while (out.bytes - out.acked >= windowBytes && !this.signal.aborted) await this.#changed.promise;
      this.signal.throwIfAborted();
      const part = bytes.subarray(at, at + partBytes);
      this.#post({ kind: 'part', more: at + partBytes < bytes.length || undefined }, part);
      out.parts++;
      out.bytes += part.length;
    }
  }

  async next(): Promise<Arrived<unknown>> {
    for (;;) {
      const message = this.#inbox.shift();
      if (message !== undefined) {
        const bytes = Buffer.concat(message.parts);
        this.#take();
        return { item: await unpackMessage(bytes), sentAt: message.sentAt };
      }
      this.signal.throwIfAborted();
      await this.#changed.promise;
    }
  }

  receive({ header, body }: Packet): void {
    const { kind, sent, taken = 0, more, mine, yours = Number.NEGATIVE_INFINITY } = header;
    if (this.signal.aborted || !['part', 'ack', 'cancel'].includes(kind)) return;
    const arrived = this.#in;
    this.#heardAt = performance.now();
    this.#line.clock.heard(mine);
    if (kind === 'cancel' || sent !== arrived.parts || hasStoodStill(yours)) {
      this.end(new ManagementError('TIMEOUT', `the link to ${this.#line.peer} broke before the answer was in`));
      return;
    }
    this.#out.acked = Math.max(this.#out.acked, taken);
    if (kind === 'part') {
      arrived.parts++;
      arrived.bytes += body.length;
      this.#parts.push(body);
      this.#partsBytes += body.length;
      const isGreedy = body.length === 0 || arrived.bytes - arrived.acked > windowBytes + partBytes;
      if (isGreedy || this.#partsBytes > mostMessageBytes) {
        this.end(new ManagementError('TIMEOUT', `${this.#line.peer} has sent more than a call may`));
        return;
      }
      if (!more) {
        this.#inbox.push({ parts: this.#parts, sentAt: Math.min(yours, this.#heardAt) });
        this.#parts = [];
        this.#partsBytes = 0;
      }
      this.#take();
    }
    this.#wake();
  }

  /** With a cause, the other end is told. Safe to repeat. */
  end(cause?: unknown): void {
    if (this.signal.aborted) return;
    if (cause !== undefined) this.#post({ kind: 'cancel' });
    clearInterval(this.#timer);
    this.#ended.abort(cause);
    this.#wake();
  }

  /** Nothing counts as taken while a message waits to be read, and that is what holds the sender back. */
  #take(): void {
    if (this.#inbox.length > 0 || this.signal.aborted) return;
    this.#in.taken = this.#in.bytes;
    if (this.#in.taken - this.#in.acked >= partBytes) this.#post({ kind: 'ack' });
  }

  #post(header: Header, body?: Uint8Array): void {
    this.#in.acked = this.#in.taken;
    this.#line.send({ ...header, sent: this.#out.parts, taken: this.#in.taken, ...this.#line.clock.stamp() }, body);
  }

  #keepAlive(): void {
    if (performance.now() - this.#heardAt < silenceMs) this.#post({ kind: 'ack' });
    else this.end(new ManagementError('TIMEOUT', `${this.#line.peer} has not answered for ${silenceMs / 1000} s`));
  }

  #wake(): void {
    this.#changed.resolve();
    this.#changed = Promise.withResolvers();
  }
}
