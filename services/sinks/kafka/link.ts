// One connection to one broker: the library's, with guards for what it leaves open.
import { createSecureContext, type SecureContext, type TLSSocket } from 'node:tls';
import {
  apiVersionsV1,
  type Callback,
  Connection,
  findErrorBy,
  ResponseError,
  type SASLOptions,
  TimeoutError,
} from '@platformatic/kafka';
import { within } from '../../../libs/core/helpers/within.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';
import { optionalSecret } from '../../../libs/plant/schema/secret.ts';
import { distrust } from '../../../libs/platform/tls/pin.ts';
import { type Address, formatBroker, type KafkaSettings } from './definition.ts';
import { Passing } from './problems.ts';

export interface LinkOptions {
  readonly clientId: string;
  readonly settings: KafkaSettings;
  readonly timeoutMs: number;
  readonly signal: AbortSignal;
}

interface Api {
  readonly key: number;
  readonly version: number;
}

async function readTls({ ca, certificate, privateKey }: KafkaSettings): Promise<SecureContext> {
  const [signers, cert, key] = await Promise.all([ca, certificate, privateKey].map(optionalSecret));
  if (signers?.includes('-----BEGIN ') === false) throw new Error('ca holds no certificate in PEM');
  try {
    return createSecureContext({ ca: signers, cert, key });
  } catch (cause) {
    throw new Error(`certificate and privateKey must be a pair in PEM, with no passphrase (${messageOf(cause)})`, {
      cause,
    });
  }
}

async function readLogin(settings: KafkaSettings): Promise<SASLOptions | undefined> {
  const { user, mechanism = 'SCRAM-SHA-512' } = settings;
  const password = await optionalSecret(settings.password);
  if (user === undefined || password === undefined) return undefined;
  return { mechanism, username: user, password, lazyReauthentication: true };
}

function deepest(error: unknown): unknown {
  const inner = error instanceof AggregateError ? error.errors[0] : (error as Error | undefined)?.cause;
  return inner === undefined ? error : deepest(inner);
}

export class Link {
  readonly address: string;
  readonly #options: LinkOptions;
  readonly #login: SASLOptions | undefined;
  readonly #connection: Connection;
  /** Aborts with the first thing that went wrong. The library would tell the calls only that it has closed. */
  readonly #end = new AbortController();
  #versions: apiVersionsV1.ApiVersionsResponse['apiKeys'] = [];
  #hasAnswered = false;

  /** Secrets are read for each connection, so a rotated file needs no restart. */
  static async open(address: Address, options: LinkOptions): Promise<Link> {
    const { settings, signal } = options;
    const [tls, login] = [settings.tls ? await readTls(settings) : undefined, await readLogin(settings)];
    signal.throwIfAborted();
    const link = new Link(address, options, tls, login);
    await link.#connect(address);
    return link;
  }

  constructor(address: Address, options: LinkOptions, tls: SecureContext | undefined, login: SASLOptions | undefined) {
    this.address = formatBroker(address);
    this.#options = options;
    this.#login = login;
    this.#connection = new Connection(options.clientId, {
      connectTimeout: options.timeoutMs,
      requestTimeout: options.timeoutMs,
      ...(tls && { tls: { secureContext: tls, rejectUnauthorized: false } }),
      ...(login && { sasl: login }),
    });
    this.#connection.on('error', (error) => this.#fail(error));
    this.#connection.on('close', () => this.#fail(new Error('it closed the connection')));
    options.signal.addEventListener('abort', () => this.#drop(options.signal.reason), { signal: this.ended });
  }

  get ended(): AbortSignal {
    return this.#end.signal;
  }

  speaks({ key, version }: Api): boolean {
    return this.#versions.some((api) => api.apiKey === key && api.minVersion <= version && version <= api.maxVersion);
  }

  /** Resolves to the broker's answer, with any error codes in it. Without an answer the link ends. */
  async ask<Response>(request: (connection: Connection, done: Callback<Response>) => void): Promise<Response> {
    this.ended.throwIfAborted();
    const { promise, resolve } = Promise.withResolvers<Response>();
    request(this.#connection, (error, response) => {
      if (!error) resolve(response as Response);
      else if (error instanceof ResponseError) resolve(error.response as Response);
      else this.#fail(error);
    });
    const response = await within(this.ended, promise);
    if (this.#versions.length > 0) this.#hasAnswered = true;
    return response;
  }

  async #connect({ host, port }: Address): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    try {
      void this.#connection.connect(host, port, (error) => (error ? this.#fail(error) : resolve()));
      this.#guardSocket();
    } catch (error) {
      this.#fail(error);
    }
    await within(this.ended, promise);
    const { apiKeys } = await this.ask<apiVersionsV1.ApiVersionsResponse>((connection, done) =>
      apiVersionsV1.api(connection, '', '', done),
    );
    this.#versions = apiKeys;
  }

  #guardSocket(): void {
    const { socket } = this.#connection;
    // Before the library's own listener, which would send the login.
    socket.prependOnceListener('secureConnect', () => {
      const flaw = distrust(socket as TLSSocket, this.#options.settings.trust);
      if (flaw) this.#drop(new Error(`${this.address}: ${flaw.message}`));
    });
    // The library throws from its listener at a short frame or a garbled SCRAM message, which would end the process.
    const emit = socket.emit.bind(socket);
    socket.emit = (event: string, ...args: unknown[]): boolean => {
      try {
        return emit(event, ...args);
      } catch (cause) {
        this.#drop(new Error(`${this.address} does not answer as a Kafka broker does`, { cause }));
        return true;
      }
    };
  }

  #fail(error: unknown): void {
    if (!this.ended.aborted) this.#drop(this.#explain(error as Error));
  }

  #drop(reason: unknown): void {
    if (this.ended.aborted) return;
    this.#end.abort(reason);
    // `close` stops the library's timers, but would wait until a dead peer has taken all that is unsent.
    if (!this.#connection.socket) return;
    this.#connection.close(() => {});
    this.#connection.socket.on('error', () => {}).destroy();
  }

  #explain(cause: Error): Error {
    const { settings, timeoutMs } = this.#options;
    const { mechanism, username } = this.#login ?? {};
    const tell = (problem: string): Error => new Error(`${this.address} ${problem}`, { cause });
    const has = (property: string, value: string): boolean => findErrorBy(cause, property, value) !== null;
    const root = deepest(cause) as NodeJS.ErrnoException;
    const { code = '', message } = root;

    if (root instanceof TimeoutError) return tell(`did not answer within ${formatDuration(timeoutMs)}`);
    if (has('apiId', 'SASL_AUTHENTICATION_FAILED')) {
      return tell(`refused the login of "${username}" by ${mechanism}: check user, password and mechanism`);
    }
    if (has('apiId', 'UNSUPPORTED_SASL_MECHANISM')) {
      const { response } = findErrorBy(cause, 'code', ResponseError.code) as unknown as ResponseError;
      const { mechanisms } = response as { mechanisms: string[] };
      return tell(`does not offer ${mechanism}: set mechanism to one of ${mechanisms.join(', ')}`);
    }
    if (has('apiId', 'ILLEGAL_SASL_STATE')) return tell('takes no login on this port: remove user and password');
    if (message === 'Broker requires TLS.') return tell('wants TLS: set tls: true');
    if (code === 'ERR_SSL_WRONG_VERSION_NUMBER' || message.includes('before secure TLS connection')) {
      return tell('ended the TLS handshake: check that this port is for TLS');
    }
    if (/ALERT_.*(CERTIFICATE|UNKNOWN_CA)/.test(code)) {
      return tell(settings.certificate ? `refused the client certificate (${code})` : 'wants a client certificate');
    }
    if (root.syscall === 'connect' || root.syscall === 'getaddrinfo') {
      return new Passing(`cannot reach ${this.address} (${code})`, { cause });
    }
    const wanted = [!settings.tls && 'TLS', !username && 'a login', settings.tls && 'another client certificate'];
    const hint = this.#hasAnswered ? '' : `. If it is up, it may want ${wanted.filter(Boolean).join(' or ')}`;
    return new Passing(`the connection to ${this.address} ended: ${message}${hint}`, { cause });
  }
}
