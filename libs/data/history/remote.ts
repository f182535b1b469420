// Both ends of a query's way over NATS. Every historian holds all of the history, so the first answer is taken.
import type { Logger } from 'pino';
import { z } from 'zod';
import { Status, StatusError } from '../../core/values/status.ts';
import type { FleetRecord } from '../../plant/generations/fleet-record.ts';
import { fleetBucket } from '../../plant/generations/stores.ts';
import { ask, type Channel, RequestError, serveRequests } from '../../platform/bus/request.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { AlarmEvent } from '../alarms/event.ts';
import { decodeSamples, encodeSamples } from '../journal/sample-codec.ts';
import { type EventQuery, type HistoryReader, querySchema, type SampleQuery } from './query.ts';
import { historyReplies, historyRequests } from './stores.ts';

/** A historian that has not reported to the fleet for this long is taken to be gone. */
const silentMs = 5000;
const { BadDataUnavailable } = Status;

/** The samples are encoded, in base64. */
const reply = z
  .object({
    samples: z.string(),
    events: z.array(z.custom<AlarmEvent>()).readonly(),
    next: z.string(),
    knownUntilMs: z.number(),
  })
  .partial();

const channel: Channel<{ query: SampleQuery | EventQuery }, z.infer<typeof reply>> = {
  requests: historyRequests,
  replies: historyReplies,
  request: z.object({ query: querySchema }),
  reply,
  timeoutMs: 30_000,
  repeats: true,
  absent: 'no historian is running',
  silent: 'the historian did not answer',
  /** The caller's own record is among the fleet's, so all times compared are by the clock of NATS. */
  async findServer(bus) {
    const fleet = await bus.bucket<FleetRecord>(fleetBucket).list();
    const now = fleet.toSorted((a, b) => b.revision - a.revision)[0]?.storedAt ?? 0;
    return fleet.find(({ value, storedAt }) => value.service === 'historian' && Math.abs(now - storedAt) < silentMs)
      ?.key;
  },
};

export function createHistoryReader(bus: Bus): HistoryReader {
  const send = (query: SampleQuery | EventQuery): Promise<z.infer<typeof reply>> =>
    ask(bus, channel, { query }).catch(({ code, status, message }: RequestError) => {
      throw new StatusError(status ?? (code === 'TIMEOUT' ? Status.BadTimeout : BadDataUnavailable), message);
    });
  return {
    async samples(query) {
      const { samples = '', next, knownUntilMs } = await send(query);
      return { items: decodeSamples(Buffer.from(samples, 'base64')), next, knownUntilMs };
    },
    async events(query) {
      const { events = [], next } = await send(query);
      return { items: events, next };
    },
  };
}

/** Answers queries from `reader` until the returned function is called. */
export function serveHistory(bus: Bus, reader: HistoryReader, log: Logger): () => void {
  return serveRequests({ bus, log }, channel, async ({ query }) => {
    try {
      if (query.kind === 'events')
        return await reader.events(query).then(({ items, next }) => ({ events: items, next }));
      const { items, next, knownUntilMs } = await reader.samples(query);
      return { samples: encodeSamples(items).toString('base64'), next, knownUntilMs };
    } catch (error) {
      if (!(error instanceof StatusError)) throw error;
      throw new RequestError(error.status === BadDataUnavailable ? 'NOT_RUN' : 'FAILED', error.message, error.status);
    }
  });
}
