import { AckPolicy, DeliverPolicy, nanos } from 'nats';
import { decodeRecord, encodeRecord } from './encoding.ts';
import { streamOf, subjectOf } from './log-stream.ts';
import { apiErrorCode, createdOf, request, type Session } from './session.ts';
import type { Log, LogEntry, LogSpec } from './types.ts';

const batchSize = 1000;
const noSuchMessage = 10037;

export function openLog<T extends object>(session: Session, spec: LogSpec): Log<T> {
  const stream = streamOf(spec);
  const reading = <R>(call: () => Promise<R>): Promise<R> => request(session, `read the ${spec.name} log`, call);

  async function* read(from: { sequence?: number } = {}): AsyncGenerator<LogEntry<T>> {
    const start = { deliver_policy: DeliverPolicy.StartSequence, opt_start_seq: Math.max(1, from.sequence ?? 1) };
    const config = { ...start, ack_policy: AckPolicy.None, mem_storage: true, inactive_threshold: nanos(60_000) };
    const info = await reading(() => session.manager.consumers.add(stream, config));
    try {
      const consumer = await reading(() => session.js.consumers.get(stream, info.name));
      for (let left = info.num_pending; left > 0; ) {
        const batch = await reading(async () => {
          const messages = [];
          for await (const message of await consumer.fetch({
            max_messages: Math.min(left, batchSize),
            expires: 5000,
          })) {
            messages.push(message);
            if (message.info.pending === 0) break;
          }
          if (messages.length === 0) throw new Error('NATS stopped sending');
          return messages;
        });
        for (const message of batch) yield { sequence: message.seq, value: decodeRecord<T>(message.data) };
        left = batch.at(-1)?.info.pending === 0 ? 0 : left - batch.length;
      }
    } finally {
      // NATS drops an idle consumer by itself, so a failure here loses nothing.
      reading(() => session.manager.consumers.delete(stream, info.name)).catch(() => undefined);
    }
  }

  return {
    append: (value, id) =>
      request(session, `append to the ${spec.name} log`, async () => {
        const options = id === undefined ? {} : { msgID: id };
        return (await session.js.publish(subjectOf(spec), encodeRecord(value), options)).seq;
      }),
    bounds: () =>
      reading(async () => {
        const info = await session.manager.streams.info(stream);
        const [state, created] = [info.state, createdOf(info)];
        return { first: state.messages === 0 ? state.last_seq + 1 : state.first_seq, last: state.last_seq, created };
      }),
    async get(seq) {
      const message = await reading(() =>
        session.manager.streams.getMessage(stream, { seq }).catch((error: unknown) => {
          if (apiErrorCode(error) !== noSuchMessage) throw error;
        }),
      );
      return message ? decodeRecord<T>(message.data) : undefined;
    },
    read,
    async dropBefore(seq) {
      await request(session, `trim the ${spec.name} log`, () => session.manager.streams.purge(stream, { seq }));
    },
  };
}
