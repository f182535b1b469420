import { DriverClient } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import {
  type CallOptions,
  type ClientUnaryCall,
  connectivityState,
  type Metadata,
  type ServiceError,
  status,
} from '../../platform/grpc/index.ts';
import { tokenMetadata } from '../../platform/grpc/internal-token.ts';
import { channelCredentials } from '../../platform/grpc/tls.ts';
import type { Tls } from '../../platform/tls/service-tls.ts';
import type { Claim } from '../frames/claim.ts';

/** The call reached no pod that owns the device, so nothing was done. */
export class NoOwner extends Error {
  override readonly name = 'NoOwner';
}

export type Pod = Pick<Claim, 'instance' | 'grpc'>;

export type CallRest<Response> = [
  Metadata,
  Partial<CallOptions>,
  (error: ServiceError | null, response: Response) => void,
];

interface Connection {
  readonly client: DriverClient;
  readonly idle: NodeJS.Timeout;
  calls: number;
}

export const connectMs = 1000;
const idleMs = 60_000;

/** This process's gRPC connections to driver pods. */
export class Pods {
  readonly #metadata: Metadata;
  readonly #tls: Tls | undefined;
  readonly #clients = new Map<string, Connection>();

  constructor(token: string, tls?: Tls) {
    this.#tls = tls;
    this.#metadata = tokenMetadata(token);
  }

  /** Rejects with NoOwner if nothing was done. After any other error, the pod may have acted. */
  async call<Response>(
    { instance, grpc }: Pod,
    timeoutMs: number,
    invoke: (client: DriverClient, rest: CallRest<Response>) => ClientUnaryCall,
  ): Promise<Response> {
    const connection = this.#connect(grpc);
    connection.calls++;
    try {
      if (!(await becomesReady(connection.client))) {
        // A failed channel would sit out its back-off, while the pod may be back at any moment.
        if (connection.calls === 1) this.#disconnect(grpc);
        throw new NoOwner(`its driver pod ${instance} cannot be reached at ${grpc}${this.#tls ? ' over TLS' : ''}`);
      }
      return await new Promise<Response>((resolve, reject) => {
        const answered = (error: ServiceError | null, response: Response): void =>
          error === null ? resolve(response) : reject(explain(error, instance));
        invoke(connection.client, [this.#metadata, { deadline: Date.now() + timeoutMs }, answered]);
      });
    } finally {
      connection.calls--;
      if (this.#clients.get(grpc) === connection) connection.idle.refresh();
    }
  }

  close(): void {
    for (const address of this.#clients.keys()) this.#disconnect(address);
  }

  #connect(address: string): Connection {
    const known = this.#clients.get(address);
    if (known !== undefined) return known;
    const client = new DriverClient(address, channelCredentials(this.#tls), {
      ...(this.#tls?.serverName && { 'grpc.ssl_target_name_override': this.#tls.serverName }),
      'grpc.enable_retries': 0,
      'grpc.enable_http_proxy': 0,
      'grpc.service_config_disable_resolution': 1,
      'grpc.use_local_subchannel_pool': 1,
      'grpc.max_receive_message_length': -1,
      'grpc.initial_reconnect_backoff_ms': 100,
      'grpc.max_reconnect_backoff_ms': 500,
      'grpc.keepalive_time_ms': 10_000,
      'grpc.keepalive_timeout_ms': 10_000,
    });
    const idle = setTimeout(() => connection.calls === 0 && this.#disconnect(address), idleMs).unref();
    const connection = { client, idle, calls: 0 };
    this.#clients.set(address, connection);
    return connection;
  }

  #disconnect(address: string): void {
    const connection = this.#clients.get(address);
    clearTimeout(connection?.idle);
    connection?.client.close();
    this.#clients.delete(address);
  }
}

function explain(error: ServiceError, instance: string): Error {
  const { code, details } = error;
  if (code === status.FAILED_PRECONDITION || code === status.UNAUTHENTICATED)
    return new NoOwner(`${instance}: ${details}`, { cause: error });
  if (code === status.UNIMPLEMENTED)
    return new NoOwner(`its driver pod ${instance} has yet to be upgraded`, { cause: error });
  const silent = `its driver pod ${instance} did not answer (${status[code]})`;
  return new Error(code === status.UNKNOWN ? details : silent, { cause: error });
}

/** A call is made on a ready channel alone, so that one that fails is known not to have been sent. */
async function becomesReady(client: DriverClient): Promise<boolean> {
  const channel = client.getChannel();
  const deadline = Date.now() + connectMs;
  for (let late = false; ; ) {
    const state = channel.getConnectivityState(true);
    if (state === connectivityState.READY) return true;
    if (late || state === connectivityState.TRANSIENT_FAILURE || state === connectivityState.SHUTDOWN) return false;
    late = await new Promise((resolve) => channel.watchConnectivityState(state, deadline, (error) => resolve(!!error)));
  }
}
