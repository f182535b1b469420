// Both ends of a query's way over NATS. Every historian holds all of the history, so the first answer is taken.
import { randomUUID } from 'node:crypto';
import { messageOf, Status, StatusError } from '../../core/values/status.ts';
import type { FleetRecord } from '../../plant/generations/fleet-record.ts';
import { fleetBucket } from '../../plant/generations/stores.ts';
import { decodeRecord, encodeRecord } from '../../platform/bus/encoding.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { AlarmEvent } from '../alarms/event.ts';
import type { EventQuery, HistoryReader, SampleQuery } from './query.ts';
import { decodeSamples, encodeSamples } from './sample-codec.ts';
import { HistoryStatus } from './status.ts';
import { historyReplies, historyRequests } from './stores.ts';

interface Request {
  readonly caller: string;
  readonly id: number;
  readonly query: SampleQuery | EventQuery;
}

interface Reply {
  readonly id: number;
  readonly refusal?: { readonly status: number; readonly reason: string };
  /** Encoded, in base64. */
  readonly samples?: string;
  readonly events?: readonly AlarmEvent[];
  readonly next?: string | undefined;
}

const timeoutMs = 30_000;
/** How often a caller that waits looks whether any historian is there, and asks again. */
const checkMs = 1000;
/** A historian that has not reported to the fleet for this long is taken to be gone. */
const silentMs = 5000;

export function createHistoryReader(bus: Bus): HistoryReader {
  const caller = randomUUID();
  const waiting = new Map<number, PromiseWithResolvers<Reply> & { readonly payload: Buffer }>();
  let lastId = 0;
  let checking = false;
  const unavailable = (reason: string): StatusError => new StatusError(HistoryStatus.BadDataUnavailable, reason);

  bus.subscribe(historyReplies(caller), (payload) => {
    const reply = decodeRecord<Reply>(payload);
    const take = (): void => waiting.get(reply.id)?.resolve(reply);
    // A replica without its database refuses at once, and must not come before one that has an answer.
    if (reply.refusal?.status === HistoryStatus.BadDataUnavailable) setTimeout(take, checkMs).unref();
    else take();
  });

  async function check(): Promise<void> {
    const calls = [...waiting.values()];
    const reason = calls.length === 0 ? undefined : await whyNoAnswer(bus).catch(messageOf);
    if (reason !== undefined) for (const call of calls) call.reject(unavailable(reason));
    // A historian that was connecting, or that has been replaced, has not heard the request.
    else for (const { payload } of waiting.values()) bus.publish(historyRequests(), payload);
    checking = waiting.size > 0;
    if (checking) setTimeout(check, checkMs).unref();
  }

  async function ask(query: Request['query']): Promise<Reply> {
    if (!bus.connected) throw unavailable('NATS is not connected');
    const id = ++lastId;
    const call = { ...Promise.withResolvers<Reply>(), payload: encodeRecord({ caller, id, query } satisfies Request) };
    bus.publish(historyRequests(), call.payload);
    waiting.set(id, call);
    if (!checking) setTimeout(check, checkMs).unref();
    checking = true;
    const timer = setTimeout(
      () => call.reject(new StatusError(Status.BadTimeout, 'the historian did not answer')),
      timeoutMs,
    ).unref();
    try {
      const reply = await call.promise;
      if (reply.refusal) throw new StatusError(reply.refusal.status, reply.refusal.reason);
      return reply;
    } finally {
      clearTimeout(timer);
      waiting.delete(id);
    }
  }

  return {
    async samples(query) {
      const { samples = '', next } = await ask(query);
      return { items: decodeSamples(Buffer.from(samples, 'base64')), next };
    },
    async events(query) {
      const { events = [], next } = await ask(query);
      return { items: events, next };
    },
  };
}

/** Answers queries from `reader` until the returned function is called. */
export function serveHistory(bus: Bus, reader: HistoryReader, onError: (error: unknown) => void): () => void {
  async function answer(query: Request['query']): Promise<Omit<Reply, 'id'>> {
    try {
      if (query.kind === 'events') {
        const { items, next } = await reader.events(query);
        return { events: items, next };
      }
      const { items, next } = await reader.samples(query);
      return { samples: encodeSamples(items).toString('base64'), next };
    } catch (error) {
      if (!(error instanceof StatusError)) onError(error);
      const status = error instanceof StatusError ? error.status : Status.BadInternalError;
      return { refusal: { status, reason: messageOf(error) } };
    }
  }
  const answering = new Set<string>();
  return bus.subscribe(historyRequests(), (payload) => {
    const { caller, id, query } = decodeRecord<Request>(payload);
    const key = `${caller} ${id}`;
    if (answering.has(key)) return;
    answering.add(key);
    answer(query)
      .then((reply) => bus.publish(historyReplies(caller), encodeRecord({ ...reply, id })))
      .catch(onError)
      .finally(() => answering.delete(key));
  });
}

/** The caller's own record is among the fleet's, so all times compared are by the clock of NATS. */
async function whyNoAnswer(bus: Bus): Promise<string | undefined> {
  const fleet = await bus.bucket<FleetRecord>(fleetBucket).list();
  const now = Math.max(...fleet.map(({ storedAt }) => storedAt));
  const alive = fleet.some(({ value, storedAt }) => value.service === 'historian' && now - storedAt < silentMs);
  return alive ? undefined : 'no historian is running';
}
