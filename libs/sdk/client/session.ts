import { randomUUID } from 'node:crypto';
import type { SubscribeRequest, VtqMessage } from '../../core/wire/gen/scada/scada.ts';
import type { RequestOf, ResponseOf, UnaryMethod } from '../../core/wire/scada-methods.ts';
import { CallRecorder } from './call-stats.ts';
import { type CallOptions, type ChannelOptions, ScadaChannel } from './channel.ts';
import { isTransient, ScadaError } from './error.ts';

export interface ClientOptions extends ChannelOptions {
  readonly apiKey: string;
  /** How the server lists this client. */
  readonly clientId?: string | undefined;
  /** The deadline of each call. Default: 30 s. */
  readonly timeoutMs?: number | undefined;
  /** Default: 30 s. */
  readonly keepAliveMs?: number | undefined;
  /** The pauses before a read's retries, and before a subscription resumes. Default: 1 s, 2 s, 4 s. */
  readonly retryDelaysMs?: readonly number[] | undefined;
  /** For calls that give none. Default: a new UUID for each call. */
  readonly correlationId?: string | undefined;
}

const disconnectTimeoutMs = 2000;

/** Keeps a channel and a session on it alive, and makes either anew when it is lost. */
export class ClientSession {
  readonly recorder = new CallRecorder();
  readonly timeoutMs: number;
  readonly #options: ClientOptions;
  readonly #closing = new AbortController();
  readonly #keepAlive: NodeJS.Timeout;
  #channel: ScadaChannel;
  #id: string | undefined;
  /** Set while the session is known, or being made, to be good on the present connection. */
  #confirmed: Promise<string> | undefined;
  #probing = false;

  constructor(options: ClientOptions) {
    const { timeoutMs = 30_000, keepAliveMs = 30_000 } = options;
    for (const [name, value] of Object.entries({ timeoutMs, keepAliveMs })) {
      if (!(value >= 1 && value < 2 ** 31)) {
        throw new ScadaError('INVALID_ARGUMENT', `${name} must be a positive number of milliseconds, not ${value}`);
      }
    }
    this.#options = options;
    this.timeoutMs = timeoutMs;
    this.#channel = new ScadaChannel(options);
    this.#keepAlive = setInterval(() => void this.#probe(), keepAliveMs).unref();
  }

  /** Aborts when the client is closed. */
  get closed(): AbortSignal {
    return this.#closing.signal;
  }

  /** The id of a session that was good when last heard of. After a reconnect the server is asked first. */
  async id({ signal, timeoutMs }: CallOptions = {}): Promise<string> {
    this.closed.throwIfAborted();
    signal?.throwIfAborted();
    this.#confirmed ??= this.#confirm();
    // Callers share the one attempt, so each may stop waiting for it, but none may cancel it.
    const { promise: givenUp, reject } = Promise.withResolvers<never>();
    const abort = (): void => reject(signal?.reason);
    const expire = (): void => reject(new ScadaError('DEADLINE_EXCEEDED', `no session within ${timeoutMs} ms`));
    const timer = timeoutMs === undefined ? undefined : setTimeout(expire, timeoutMs);
    signal?.addEventListener('abort', abort);
    try {
      return await Promise.race([this.#confirmed, givenUp]);
    } finally {
      clearTimeout(timer);
      signal?.removeEventListener('abort', abort);
    }
  }

  /** Asks whether the server has dropped a session. If so, the next call opens another. */
  async isLost(sessionId: string, options?: CallOptions): Promise<boolean> {
    const { isConnected } = await this.call('getConnectionState', { sessionId }, options);
    if (!isConnected && this.#id === sessionId) this.#id = this.#confirmed = undefined;
    return !isConnected;
  }

  async call<M extends UnaryMethod>(method: M, request: RequestOf<M>, options?: CallOptions): Promise<ResponseOf<M>> {
    const startedAt = performance.now();
    const channel = this.#channel;
    let succeeded = false;
    try {
      const response = await channel.call(method, request, this.#complete(options));
      succeeded = (response as { success?: boolean }).success !== false;
      return response;
    } catch (error) {
      throw this.#explain(error, channel);
    } finally {
      const name = method.charAt(0).toUpperCase() + method.slice(1);
      this.recorder.record(name, succeeded, performance.now() - startedAt);
    }
  }

  /** Its recorded latency is the time to the first value. */
  async *subscribe(request: SubscribeRequest, options: CallOptions): AsyncGenerator<VtqMessage, void> {
    const startedAt = performance.now();
    const channel = this.#channel;
    let answered = false;
    try {
      for await (const vtq of channel.subscribe(request, this.#complete(options))) {
        if (!answered) this.recorder.record('Subscribe', true, performance.now() - startedAt);
        answered = true;
        yield vtq;
      }
    } catch (error) {
      if (!answered) this.recorder.record('Subscribe', false, performance.now() - startedAt);
      throw this.#explain(error, channel);
    }
  }

  async close(): Promise<void> {
    if (this.closed.aborted) return;
    this.#closing.abort(new ScadaError('CLOSED', 'the client is closed'));
    clearInterval(this.#keepAlive);
    if (this.#id !== undefined && this.#channel.connected) {
      // If this fails, the server drops the session once it is idle.
      await this.call('disconnect', { sessionId: this.#id }, { timeoutMs: disconnectTimeoutMs }).catch(() => undefined);
    }
    this.#channel.close();
  }

  #confirm(): Promise<string> {
    const doubt = (): void => {
      if (this.#confirmed === attempt) this.#confirmed = undefined;
    };
    const attempt = this.#open();
    attempt.then(() => this.#channel.onDisconnect(doubt), doubt);
    return attempt;
  }

  async #open(): Promise<string> {
    const sessionId = this.#id;
    if (sessionId !== undefined && (await this.call('getConnectionState', { sessionId })).isConnected) return sessionId;
    const { clientId = `tagbridge-client-${process.pid}`, apiKey } = this.#options;
    const response = await this.call('connect', { clientId, apiKey });
    if (!response.success) throw new ScadaError('REFUSED', `the server refused the session: ${response.message}`);
    this.#id = response.sessionId;
    return response.sessionId;
  }

  async #probe(): Promise<void> {
    if (this.#probing) return;
    this.#probing = true;
    try {
      await this.isLost(await this.id());
    } catch (error) {
      // A connection that has gone silent reports nothing, and its streams would wait for ever. Other faults show
      // themselves on the next call.
      if (isTransient(error) && error.code === 'DEADLINE_EXCEEDED' && !this.closed.aborted) {
        this.#channel.close();
        this.#channel = new ScadaChannel(this.#options);
        this.#confirmed = undefined;
      }
    } finally {
      this.#probing = false;
    }
  }

  #explain(error: unknown, channel: ScadaChannel): unknown {
    if (channel === this.#channel || !(error instanceof ScadaError) || error.code !== 'CLOSED') return error;
    return new ScadaError('UNAVAILABLE', 'the server stopped answering', { cause: error });
  }

  #complete(options: CallOptions = {}): CallOptions {
    return {
      signal: options.signal,
      timeoutMs: options.timeoutMs ?? this.timeoutMs,
      correlationId: options.correlationId ?? this.#options.correlationId ?? randomUUID(),
    };
  }
}
