import { DriverClient } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import type { Bucket, BucketWatch, Bus, Entry } from '../../platform/bus/types.ts';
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
import { claimsBucket } from './stores.ts';

/** The call reached no pod that owns the device, so nothing was done. */
export class NoOwner extends Error {
  override readonly name = 'NoOwner';
}

export type Invoke<Response> = (
  client: DriverClient,
  rest: [Metadata, Partial<CallOptions>, (error: ServiceError | null, response: Response) => void],
  epoch: bigint,
) => ClientUnaryCall;

const connectMs = 1000;
/** How long the answer of a pod that has handed its device on may still be under way. */
const graceMs = 250;
const idleMs = 60_000;

/** Finds the pod that owns a device, and calls it. Only a call that was refused unread is sent again. */
export class Owners {
  readonly #claims: Bucket<Claim>;
  readonly #metadata: Metadata;
  readonly #tls: Tls | undefined;
  readonly #clients = new Map<string, { client: DriverClient; idle: NodeJS.Timeout; calls: number }>();
  readonly #pending = new Map<string, Set<{ revision: number; call: ClientUnaryCall }>>();
  #watch: BucketWatch<Claim> | undefined;

  constructor(bus: Bus, token: string, tls?: Tls) {
    this.#tls = tls;
    this.#claims = bus.bucket<Claim>(claimsBucket);
    this.#metadata = tokenMetadata(token);
  }

  /** Rejects with NoOwner if nothing was done. After any other error, the owner may have acted. */
  async call<Response>(device: string, timeoutMs: number, invoke: Invoke<Response>): Promise<Response> {
    this.#watch ??= this.#claims.watch((key, entry) => this.#cancelOutdated(key, entry));
    const known = this.#watch.entries.get(device);
    let failure = new NoOwner('no driver pod has claimed the device');
    try {
      if (known !== undefined) return await this.#send(known, timeoutMs, invoke);
    } catch (error) {
      if (!(error instanceof NoOwner)) throw error;
      failure = error;
    }
    const latest = await this.#lookUp(device).catch((cause: unknown) => {
      throw known === undefined ? new NoOwner("NATS cannot tell the device's owner", { cause }) : failure;
    });
    if (latest === undefined || latest.revision === known?.revision) throw failure;
    return this.#send(latest, timeoutMs, invoke);
  }

  /** For a call that needs no ownership. */
  callPod<Response>(instance: string, grpc: string, timeoutMs: number, invoke: Invoke<Response>): Promise<Response> {
    return this.#send({ key: '', revision: 0, storedAt: 0, value: { member: '', instance, grpc } }, timeoutMs, invoke);
  }

  close(): void {
    this.#watch?.close();
    for (const address of this.#clients.keys()) this.#disconnect(address);
  }

  /** Gives up early: a write must not wait out an election in NATS, to be sent when its sender no longer expects it. */
  #lookUp(device: string): Promise<Entry<Claim> | undefined> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => setImmediate(reject, new Error('NATS did not answer')), connectMs);
      this.#claims
        .get(device)
        .then(resolve, reject)
        .finally(() => clearTimeout(timer));
    });
  }

  async #send<Response>(claim: Entry<Claim>, timeoutMs: number, invoke: Invoke<Response>): Promise<Response> {
    const { key: device, revision, value } = claim;
    const connection = this.#connect(value.grpc);
    const calls = this.#pending.get(device) ?? new Set();
    this.#pending.set(device, calls);
    connection.calls++;
    try {
      if (!(await becomesReady(connection.client))) {
        // A failed channel would sit out its back-off, while the pod may be back at any moment.
        if (connection.calls === 1) this.#disconnect(value.grpc);
        throw new NoOwner(
          `its driver pod ${value.instance} cannot be reached at ${value.grpc}${this.#tls ? ' over TLS' : ''}`,
        );
      }
      return await new Promise<Response>((resolve, reject) => {
        const answered = (error: ServiceError | null, response: Response): void => {
          calls.delete(entry);
          if (error === null) resolve(response);
          else reject(explain(error, value.instance));
        };
        const options = { deadline: Date.now() + timeoutMs };
        const call = invoke(connection.client, [this.#metadata, options, answered], BigInt(revision));
        const entry = { revision, call };
        calls.add(entry);
      });
    } finally {
      connection.calls--;
      if (this.#clients.get(value.grpc) === connection) connection.idle.refresh();
    }
  }

  /** A frozen pod never answers, and what waits behind the call could go to the new owner. */
  #cancelOutdated(device: string, claim: Entry<Claim> | undefined): void {
    for (const { revision, call } of this.#pending.get(device) ?? []) {
      if (claim !== undefined && claim.revision > revision) setTimeout(() => call.cancel(), graceMs).unref();
    }
  }

  #connect(address: string): { client: DriverClient; idle: NodeJS.Timeout; calls: number } {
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
    return new NoOwner(`${instance}: ${details}`);
  if (code === status.UNIMPLEMENTED) return new NoOwner(`its driver pod ${instance} has yet to be upgraded`);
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
