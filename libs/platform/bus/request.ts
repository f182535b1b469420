// A request to another service over NATS, and its reply.
import { randomUUID } from 'node:crypto';
import type { Logger } from 'pino';
import { z } from 'zod';
import { messageOf, Status, type StatusCode } from '../../core/values/status.ts';
import { endsWithin } from '../runtime/shutdown.ts';
import { decodeRecord, encodeRecord } from './encoding.ts';
import type { Subject } from './layout.ts';
import type { Leadership } from './leadership.ts';
import type { Bus } from './types.ts';

/** One kind of request. Its fields lie beside those of the envelope, so they take other names. */
export interface Channel<Request, Reply> {
  readonly requests: () => string;
  readonly replies: Subject;
  readonly request: z.ZodType<Request>;
  readonly reply: z.ZodType<Reply>;
  readonly timeoutMs: number;
  /** The one instance that is to answer. With `repeats`, any that could. */
  findServer(bus: Bus): Promise<string | undefined>;
  /** Set for a request that changes nothing: it goes to every instance, again and again, and the first answer counts. */
  readonly repeats?: boolean;
  /** What to say when no instance is there, and when none answers. */
  readonly absent: string;
  readonly silent: string;
}

/** After NOT_RUN, BAD_REQUEST and NOT_FOUND nothing was done. After TIMEOUT nobody knows. */
export type RequestCode = 'NOT_RUN' | 'BAD_REQUEST' | 'NOT_FOUND' | 'FAILED' | 'TIMEOUT';

export class RequestError extends Error {
  override readonly name = 'RequestError';
  readonly code: RequestCode;
  /** From a server that speaks in OPC UA's statuses. */
  readonly status: StatusCode | undefined;

  constructor(code: RequestCode, message: string, status?: StatusCode) {
    super(message);
    this.code = code;
    this.status = status;
  }
}

/** Pods of two releases meet during an upgrade, so these names stay, and any but a request's `id` may be missing. */
interface Envelope {
  readonly id: string;
  readonly caller?: string;
  readonly instance?: string;
  readonly refusal?: { code?: RequestCode; error?: string; reason?: string; status?: StatusCode | undefined };
}

/** How often a caller that waits looks whether its server is still there. */
const checkMs = 1000;
const longestRefusal = 10_000;

export function ask<Request, Reply>(bus: Bus, channel: Channel<Request, Reply>, request: Request): Promise<Reply> {
  return askEach(bus, channel, [request])[0] as Promise<Reply>;
}

/** Sends in order, and once unless the channel `repeats`. After any error but a RequestError, nothing was sent. */
export function askEach<Request, Reply>(
  bus: Bus,
  channel: Channel<Request, Reply>,
  requests: readonly Request[],
): Promise<Reply>[] {
  const { repeats, absent, silent } = channel;
  const caller = randomUUID();
  const calls = new Map(
    requests.map((request, at) => [
      at === 0 ? caller : `${caller}-${at}`,
      { request, ...Promise.withResolvers<Reply>() },
    ]),
  );
  const replies = [...calls.values()].map(({ promise }) => promise);
  const settled = Promise.allSettled(replies);
  const fail = (error: unknown): void => {
    for (const { reject } of calls.values()) reject(error);
  };

  function receive(payload: Uint8Array): void {
    const { id = caller, refusal, ...reply } = decodeRecord<Envelope>(payload);
    const call = calls.get(id);
    if (call === undefined) return;
    const parsed = channel.reply.safeParse(reply);
    const { code = 'FAILED', reason, error = reason ?? '', status } = refusal ?? {};
    const refuse = (): void => call.reject(new RequestError(code, error, status));
    // An instance that cannot serve refuses at once, and must not come before one that has an answer.
    if (refusal && repeats && (refusal.code ?? 'NOT_RUN') === 'NOT_RUN') setTimeout(refuse, checkMs).unref();
    else if (refusal) refuse();
    else if (parsed.success) call.resolve(parsed.data);
    else call.reject(new RequestError('TIMEOUT', `the answer makes no sense: ${z.prettifyError(parsed.error)}`));
  }

  async function converse(): Promise<void> {
    const instance = repeats ? undefined : await channel.findServer(bus);
    const nobody = (): Error => new RequestError('NOT_RUN', bus.connected ? absent : 'NATS is not connected');
    if (!bus.connected || (!repeats && instance === undefined)) throw nobody();
    const stop = bus.subscribe(channel.replies(caller), receive);
    const timer = setTimeout(fail, channel.timeoutMs, new RequestError('TIMEOUT', silent));
    void settled.then(stop).finally(() => clearTimeout(timer));
    for (let isFirst = true; ; isFirst = false) {
      // An instance that was connecting, or that has been replaced, has not heard the request.
      for (const [id, { request, reject }] of isFirst || repeats ? calls : []) {
        const payload = encodeRecord({ ...request, id, caller, instance });
        if (payload.length <= bus.maxPayload) bus.publish(channel.requests(), payload);
        else reject(new RequestError('BAD_REQUEST', 'the request is too large for NATS'));
      }
      if (await endsWithin(settled, checkMs)) return;
      const now = await channel.findServer(bus).catch(() => (bus.connected ? instance : undefined));
      if (repeats ? now === undefined : now !== instance)
        throw repeats ? nobody() : new RequestError('TIMEOUT', silent);
    }
  }

  if (calls.size > 0) converse().catch(fail);
  return replies;
}

/** Answers until the returned function is called. With `leadership`, only what is meant for this instance. */
export function serveRequests<Request, Reply extends object>(
  { bus, log, leadership }: { readonly bus: Bus; readonly log: Logger; readonly leadership?: Leadership },
  channel: Channel<Request, Reply>,
  answer: (request: Request) => Promise<Reply>,
): () => void {
  const answering = new Set<string>();

  async function replyTo(id: string, given: unknown): Promise<Buffer> {
    try {
      const { data, error } = channel.request.safeParse(given);
      if (error) throw new RequestError('BAD_REQUEST', z.prettifyError(error));
      const payload = encodeRecord({ ...(await answer(data)), id });
      if (payload.length <= bus.maxPayload) return payload;
      throw new Error('the answer is too large for NATS');
    } catch (err) {
      if (!(err instanceof RequestError)) log.error({ err }, 'could not answer a request');
      const failed = { code: channel.repeats ? 'FAILED' : 'TIMEOUT', status: undefined } as const;
      const { code, status = Status.BadInternalError } = err instanceof RequestError ? err : failed;
      const error = messageOf(err).slice(0, longestRefusal);
      return encodeRecord({ id, refusal: { code, error, reason: error, status } } satisfies Envelope);
    }
  }

  return bus.subscribe(channel.requests(), (payload) => {
    const { id, caller = id, instance, ...request } = decodeRecord<Envelope>(payload);
    const isMine = !leadership || (instance === undefined ? leadership.active : instance === leadership.instance);
    const key = `${caller} ${id}`;
    if (!isMine || answering.has(key)) return;
    answering.add(key);
    replyTo(id, request)
      .then((reply) => bus.publish(channel.replies(caller), reply))
      .catch((err: unknown) => log.error({ err }, 'could not send an answer'))
      .finally(() => answering.delete(key));
  });
}
