import type {
  Block,
  BlockReply,
  Connection,
  ConnectionEvents,
  DriverTag,
  DriverWrite,
  Operation,
  ReadRequest,
  Subscription,
} from '../../libs/core/driver-api/driver.ts';
import { chunks } from '../../libs/core/helpers/chunks.ts';
import { Status } from '../../libs/core/values/status.ts';
import { toTypedValue } from '../../libs/core/values/typed-value.ts';
import { isArrayValue, type Outcome, type Sample } from '../../libs/core/values/value.ts';
import type { VtqMessage } from '../../libs/core/wire/gen/scada/scada.ts';
import type { RequestOf, ResponseOf, UnaryMethod } from '../../libs/core/wire/scada-methods.ts';
import { planByName } from '../../libs/hosts/driver-kit/plan-by-name.ts';
import type { ScadaChannel } from '../../libs/sdk/client/channel.ts';
import { hasCode, ScadaError } from '../../libs/sdk/client/error.ts';
import { toSample } from './codec.ts';
import type { ScadaDeviceSettings, ScadaPoint } from './definition.ts';
import { namedOutcome, wordedOutcome } from './quality.ts';

type Tag = DriverTag<ScadaPoint>;
type Call = Operation<ScadaDeviceSettings>;

const tagsPerStream = 10_000;
/** Well within the 4 MB that gRPC servers take and send by default. */
const tagsPerRead = 1000;
const farewellMs = 250;
const sessionLost = 'the server has dropped the session';

/** One socket and one session. When either ends, so does the connection: the host opens and subscribes anew. */
export class ScadaConnection implements Connection<ScadaDeviceSettings, ScadaPoint> {
  readonly #channel: ScadaChannel;
  readonly #sessionId: string;
  readonly #events: ConnectionEvents;
  readonly #closing = new AbortController();
  /** What the streams have delivered since the running read was sent. */
  #overtaking: Map<string, VtqMessage> | undefined;

  constructor(channel: ScadaChannel, sessionId: string, events: ConnectionEvents) {
    this.#channel = channel;
    this.#sessionId = sessionId;
    this.#events = events;
    channel.onDisconnect(() => this.#fail(new Error('the connection to the server was lost')));
  }

  /** Also what keeps a session without streams from idling out. */
  async ping(operation: Call): Promise<void> {
    if (!(await this.#hasSession(operation))) throw new Error(sessionLost);
  }

  plan(groups: readonly (readonly DriverTag<ScadaPoint>[])[]): ReadRequest<Block<ScadaPoint>>[] {
    return planByName(groups, tagsPerRead);
  }

  async read(request: ReadRequest<Block<ScadaPoint>>, operation: Call): Promise<BlockReply[]> {
    const replies: BlockReply[] = [];
    for (const { slots } of request.blocks) {
      const tags = slots.map(({ tag }) => tag.point);
      // A change that overtakes the reply is not sent again, so the older reply must not replace it.
      const overtaking = new Map<string, VtqMessage>();
      this.#overtaking = overtaking;
      const { message, vtqs } = await this.#ask('readBatch', { sessionId: this.#sessionId, tags }, operation);
      this.#overtaking = undefined;
      if (vtqs.length !== tags.length || vtqs.some((vtq, index) => vtq.tag !== tags[index])) {
        throw new Error(message ? `the server refused a read: ${message}` : 'the server answered for other tags');
      }
      replies.push(
        slots.map(({ tag }, index) => toSample(overtaking.get(tag.point) ?? (vtqs[index] as VtqMessage), tag)),
      );
    }
    return replies;
  }

  /** One write a call: the protocol does not promise that a server makes a batch's writes in order. */
  async write(writes: readonly DriverWrite<ScadaPoint>[], operation: Call): Promise<Outcome[]> {
    const { tag, value } = writes[0] as DriverWrite<ScadaPoint>;
    if (isArrayValue(value) && value.length !== tag.count) {
      return [{ status: Status.BadNotSupported, reason: 'ScadaService writes an array whole, never a part of it' }];
    }
    if (!this.#channel.connected) return [{ status: Status.BadNotConnected, reason: 'the connection is down' }];
    const request = { sessionId: this.#sessionId, tag: tag.point, value: toTypedValue(value, tag.type) };
    let response: ResponseOf<'write'>;
    try {
      operation.sendingWrite();
      response = await this.#channel.call('write', request, { signal: this.#signalOf(operation) });
    } catch (error) {
      if (!hasCode(error, 'PERMISSION_DENIED', 'UNAUTHENTICATED')) throw explain(error);
      return [{ status: Status.BadUserAccessDenied, reason: `the server says: ${error.message}` }];
    }
    if (response.success) return [{ status: Status.Good }];
    const named = namedOutcome(response.message);
    if (named !== undefined) return [named];
    const worded = wordedOutcome(response.message);
    if (worded.status === Status.BadTimeout || (await this.#hasSession(operation))) return [worded];
    // The host learns of it from its next ping, which cannot cost this write its outcome.
    return [{ status: Status.BadNotConnected, reason: sessionLost }];
  }

  async subscribe(
    tags: readonly Tag[],
    intervalMs: number,
    deliver: (tag: Tag, sample: Sample) => void,
    operation: Call,
  ): Promise<Subscription> {
    const byName = Map.groupBy(tags, (tag) => tag.point);
    const ended = new AbortController();
    const { signal } = ended;
    const receive = (vtq: VtqMessage): void => {
      if (signal.aborted || this.#closing.signal.aborted) return;
      this.#overtaking?.set(vtq.tag, vtq);
      for (const tag of byName.get(vtq.tag) ?? []) deliver(tag, toSample(vtq, tag));
    };
    try {
      for (const names of chunks([...byName.keys()], tagsPerStream)) {
        operation.sending();
        const request = { sessionId: this.#sessionId, tags: names, samplingMs: Math.round(intervalMs) };
        const stream = this.#channel.subscribe(request, { signal });
        // The first value is the only sign that the server has accepted the stream.
        const first = await stream.next();
        if (first.done) throw new Error('the server ended the subscription at once');
        receive(first.value);
        void this.#follow(stream, receive, signal);
      }
    } catch (error) {
      ended.abort();
      throw explain(error);
    }
    return { close: async () => ended.abort() };
  }

  async close(): Promise<void> {
    if (this.#closing.signal.aborted) return;
    this.#closing.abort(new Error('the connection was closed'));
    if (this.#channel.connected) {
      // Without this the server keeps the session, and its subscriptions, for five minutes.
      await this.#channel.call('disconnect', { sessionId: this.#sessionId }, { timeoutMs: farewellMs }).catch(() => {});
    }
    this.#channel.close();
  }

  async #follow(
    stream: AsyncIterable<VtqMessage>,
    receive: (vtq: VtqMessage) => void,
    ended: AbortSignal,
  ): Promise<void> {
    let reason = new Error('the server ended the subscription');
    try {
      for await (const vtq of stream) receive(vtq);
    } catch (error) {
      reason = explain(error);
    }
    if (!ended.aborted) this.#fail(reason);
  }

  async #hasSession(operation: Call): Promise<boolean> {
    return (await this.#ask('getConnectionState', { sessionId: this.#sessionId }, operation)).isConnected;
  }

  async #ask<M extends UnaryMethod>(method: M, request: RequestOf<M>, operation: Call): Promise<ResponseOf<M>> {
    operation.sending();
    try {
      return await this.#channel.call(method, request, { signal: this.#signalOf(operation) });
    } catch (error) {
      throw explain(error);
    }
  }

  #signalOf(operation: Call): AbortSignal {
    return AbortSignal.any([operation.signal, this.#closing.signal]);
  }

  #fail(reason: Error): void {
    if (!this.#closing.signal.aborted) this.#events.closed(reason);
  }
}

/** Words a gRPC failure as the device's `lastError`. */
export function explain(error: unknown): Error {
  if (!(error instanceof ScadaError)) return error instanceof Error ? error : new Error(String(error));
  const said = error.message.replace(/\.? Resolution note:.*$/s, '');
  if (hasCode(error, 'UNAUTHENTICATED', 'PERMISSION_DENIED')) {
    return new Error(`the server refused access (${said}): check apiKey`, { cause: error });
  }
  const advice = hasCode(error, 'UNAVAILABLE', 'UNIMPLEMENTED') ? ': check host, port and tls' : '';
  return new Error(`the call to the server failed (${said})${advice}`, { cause: error });
}
