import { connect } from 'nats';
import type { Logger } from 'pino';
import { messageOf } from '../../core/values/status.ts';

export interface LineOptions {
  /** `host:port`. */
  readonly address: string;
  readonly user: string;
  readonly password: string;
  readonly log: Logger;
}

/** A bare connection to a nats-server on this machine. It has no stores, and is never made again once it is lost. */
export interface Line {
  readonly closed: Promise<unknown>;
  /** Dropped once it has closed. */
  publish(subject: string, payload: Uint8Array): void;
  /** What `receive` returns is the answer to an `ask`. Returns the function that ends the subscription. */
  subscribe(subject: string, receive: (payload: Uint8Array) => unknown): () => void;
  /** Undefined at once if nobody listens, and after `timeoutMs` without an answer. */
  ask(subject: string, timeoutMs: number): Promise<Uint8Array | undefined>;
  /** Resolves when the server has seen all that came before. */
  flush(): Promise<void>;
  close(): void;
}

export async function openLine({ address, user, password, log }: LineOptions): Promise<Line> {
  // A frozen server keeps its sockets open.
  const pings = { pingInterval: 10_000, maxPingOut: 3 };
  const nats = await connect({
    servers: address,
    user,
    pass: password,
    reconnect: false,
    noAsyncTraces: true,
    ...pings,
  });
  return {
    closed: nats.closed(),
    publish(subject, payload) {
      if (!nats.isClosed()) nats.publish(subject, payload);
    },
    subscribe(subject, receive) {
      if (nats.isClosed()) return () => {};
      const subscription = nats.subscribe(subject, {
        callback(error, message) {
          try {
            if (error) throw error;
            const answer = receive(message.data);
            if (answer instanceof Uint8Array) message.respond(answer);
          } catch (failure) {
            log.error({ subject }, `cannot use a message: ${messageOf(failure)}`);
          }
        },
      });
      return () => subscription.unsubscribe();
    },
    async ask(subject, timeoutMs) {
      if (nats.isClosed()) return undefined;
      return (await nats.request(subject, undefined, { timeout: timeoutMs }).catch(() => undefined))?.data;
    },
    flush: () => nats.flush(),
    close: () => void nats.close().catch(() => {}),
  };
}
