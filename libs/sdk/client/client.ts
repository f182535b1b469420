import { chunks } from '../../core/helpers/chunks.ts';
import { messageOf } from '../../core/values/status.ts';
import type { VtqMessage, WriteBatchAndWaitResponse, WriteItem, WriteResult } from '../../core/wire/gen/scada/scada.ts';
import type { CallStats } from './call-stats.ts';
import type { CallOptions } from './channel.ts';
import { hasCode, isTransient, ScadaError } from './error.ts';
import { pause } from './pause.ts';
import { type ClientOptions, ClientSession } from './session.ts';
import { follow, type SubscribeOptions } from './subscription.ts';
import {
  decodeAs,
  encode,
  type Reading,
  type TagAssignment,
  toReading,
  type ValueOf,
  type ValueType,
} from './values.ts';

export interface WaitOptions extends CallOptions {
  /** How long the server waits for the flag, on top of the call's deadline. Default: 5000. */
  readonly waitMs?: number | undefined;
  /** Default: 100. */
  readonly pollIntervalMs?: number | undefined;
}

const chunkSize = 100;

/** Opens a session. Rejects, leaving nothing open, if the server cannot be reached or refuses the key. */
export async function connect(options: ClientOptions & Pick<CallOptions, 'signal'>): Promise<ScadaClient> {
  const session = new ClientSession(options);
  try {
    await session.id({ signal: options.signal });
  } catch (error) {
    await session.close();
    throw error;
  }
  return new ScadaClient(session, options.retryDelaysMs ?? [1000, 2000, 4000]);
}

export class ScadaClient {
  readonly #session: ClientSession;
  readonly #retryDelaysMs: readonly number[];

  /** Use `connect`. */
  constructor(session: ClientSession, retryDelaysMs: readonly number[]) {
    this.#session = session;
    this.#retryDelaysMs = retryDelaysMs;
  }

  /** A tag that is not Good is a reading too: look at `good`. */
  async read(tag: string, options: CallOptions = {}): Promise<Reading> {
    return toReading((await this.#readOne(tag, options)).vtq);
  }

  /** The bare value. Rejects unless it is Good and of this type. */
  async readValue<T extends ValueType>(tag: string, type: T, options: CallOptions = {}): Promise<ValueOf<T>> {
    const { vtq, message } = await this.#readOne(tag, options);
    const { good, status } = toReading(vtq);
    if (!good) throw new ScadaError('NOT_GOOD', `${tag}: ${message || status}`);
    return decodeAs(vtq, type) as ValueOf<T>;
  }

  /** A reading for each tag, in order. */
  async readBatch(tags: readonly string[], options: CallOptions = {}): Promise<Reading[]> {
    const readings: Reading[] = [];
    for (const chunk of chunks(tags, chunkSize)) {
      const vtqs = await this.#retry(options, async (sessionId) => {
        const response = await this.#session.call('readBatch', { sessionId, tags: chunk }, options);
        if (response.vtqs.length !== chunk.length) throw await this.#refusal(sessionId, response.message, options);
        return response.vtqs;
      });
      readings.push(...vtqs.map(toReading));
    }
    return readings;
  }

  /** Sent once. Rejects with WRITE_FAILED and the server's reason unless the device took the value. */
  async write<T extends ValueType>(tag: string, type: T, value: ValueOf<T>, options: CallOptions = {}): Promise<void> {
    const item = toItem({ tag, type, value } as TagAssignment);
    const sessionId = await this.#session.id(options);
    const { success, message } = await this.#session.call('write', { sessionId, ...item }, options);
    if (!success) throw await this.#refusal(sessionId, `${tag}: ${message}`, options, 'WRITE_FAILED');
  }

  /** A result for each item, in order. If a chunk's call fails, the later ones are not sent. */
  async writeBatch(writes: readonly TagAssignment[], options: CallOptions = {}): Promise<WriteResult[]> {
    const results: WriteResult[] = [];
    for (const items of chunks(writes.map(toItem), chunkSize)) {
      try {
        const sessionId = await this.#session.id(options);
        const response = await this.#session.call('writeBatch', { sessionId, items }, options);
        if (response.results.length !== items.length) throw await this.#refusal(sessionId, response.message, options);
        results.push(...response.results);
      } catch (cause) {
        if (results.length === 0) throw cause;
        const message = `the batch broke off after ${results.length} of ${writes.length} writes: ${messageOf(cause)}`;
        throw new ScadaError(cause instanceof ScadaError ? cause.code : 'CANCELLED', message, { cause, results });
      }
    }
    return results;
  }

  /** Writes in one call, then waits for the flag. Running out of time is `success` without `flagReached`. */
  async writeAndWait(
    writes: readonly TagAssignment[],
    flag: TagAssignment,
    options: WaitOptions = {},
  ): Promise<WriteBatchAndWaitResponse> {
    const { waitMs = 0, pollIntervalMs = 0, timeoutMs = this.#session.timeoutMs } = options;
    const wait = { flagTag: flag.tag, flagValue: encode(flag), timeoutMs: waitMs > 0 ? waitMs : 5000, pollIntervalMs };
    const items = writes.map(toItem);
    const sessionId = await this.#session.id(options);
    const response = await this.#session.call(
      'writeBatchAndWait',
      { sessionId, items, ...wait },
      { ...options, timeoutMs: timeoutMs + wait.timeoutMs },
    );
    if (response.success || response.writeResults.length > 0) return response;
    throw await this.#refusal(sessionId, response.message, options);
  }

  /** Each tag's current value, then its changes. While the server is away each tag is BadNoCommunication. */
  subscribe(tags: readonly string[], options: SubscribeOptions = {}): AsyncGenerator<Reading, void> {
    return follow(this.#session, [...tags], options, this.#retryDelaysMs);
  }

  /** Whether the server knows another key. */
  async checkApiKey(apiKey: string, options: CallOptions = {}): Promise<boolean> {
    return (await this.#retry(options, () => this.#session.call('checkApiKey', { apiKey }, options))).isValid;
  }

  /** By the call's name in the proto. */
  stats(): Record<string, CallStats> {
    return this.#session.recorder.report();
  }

  /** Ends the session and its subscriptions. */
  close(): Promise<void> {
    return this.#session.close();
  }

  #readOne(tag: string, options: CallOptions): Promise<{ vtq: VtqMessage; message: string }> {
    return this.#retry(options, async (sessionId) => {
      const { success, message, vtq } = await this.#session.call('read', { sessionId, tag }, options);
      if (!success || vtq === undefined) throw await this.#refusal(sessionId, `${tag}: ${message}`, options);
      return { vtq, message };
    });
  }

  /** For calls that change nothing. */
  async #retry<T>(options: CallOptions, attempt: (sessionId: string) => Promise<T>): Promise<T> {
    let renewed = false;
    for (let retries = 0; ; ) {
      try {
        return await attempt(await this.#session.id(options));
      } catch (error) {
        if (hasCode(error, 'SESSION_LOST') && !renewed) {
          renewed = true;
          continue;
        }
        const delayMs = this.#retryDelaysMs[retries++];
        if (delayMs === undefined || !isTransient(error)) throw error;
        await pause(delayMs, options.signal, this.#session.closed);
      }
    }
  }

  /** The protocol has no code for an unknown session, and servers word it differently, so the server is asked. */
  async #refusal(
    sessionId: string,
    message: string,
    options: CallOptions,
    code: 'REFUSED' | 'WRITE_FAILED' = 'REFUSED',
  ): Promise<ScadaError> {
    const lost = await this.#session.isLost(sessionId, options).catch(() => false);
    return new ScadaError(lost ? 'SESSION_LOST' : code, message);
  }
}

function toItem(write: TagAssignment): WriteItem {
  return { tag: write.tag, value: encode(write) };
}
