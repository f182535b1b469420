import {
  type JetStreamClient,
  type JetStreamManager,
  type NatsError,
  StorageType,
  type StreamConfig,
  type StreamInfo,
} from 'nats';
import type { Logger } from 'pino';
import { messageOf } from '../../core/values/status.ts';

/** What buckets, blob stores and logs share of one NATS connection. */
export interface Session {
  readonly js: JetStreamClient;
  /** The same, with `slowDiskTimeoutMs`. */
  readonly patientJs: JetStreamClient;
  readonly manager: JetStreamManager;
  readonly replicas: number;
  readonly log: Logger;
  /** Aborts when the bus closes. */
  readonly signal: AbortSignal;
  /** The calls that NATS has yet to answer. */
  readonly pending: Set<Promise<unknown>>;
  isConnected(): boolean;
  onConnectionChange(listener: (connected: boolean) => void): () => void;
}

/** NATS did not do what was asked. Unless it was never sent, a write may still have been stored. */
export class BusError extends Error {
  override readonly name = 'BusError';
}

export const requestTimeoutMs = 5000;
/** For a call that waits behind many syncs, each of which takes a worn SD card over a second. */
export const slowDiskTimeoutMs = 120_000;

/** No stream limits the size of a message, except to pause a log. */
const tooLargeForStream = 10054;

export function apiErrorCode(error: unknown): number | undefined {
  return (error as NatsError | undefined)?.api_error?.err_code;
}

function isMissingStream(error: unknown): boolean {
  // 10059: stream not found. 503: nobody listens on the stream's subject.
  return apiErrorCode(error) === 10059 || (apiErrorCode(error) === undefined && (error as NatsError).code === '503');
}

/** Runs one JetStream call. It fails at once while NATS is away, and when NATS goes away under it. */
export function request<T>(session: Session, what: string, call: () => Promise<T>): Promise<T> {
  return new Promise<T>((resolve, reject) => {
    const fail = (reason: string, cause?: unknown): void =>
      reject(new BusError(`cannot ${what}: ${reason}`, { cause }));
    if (!session.isConnected()) return fail('NATS is not connected');
    const stopListening = session.onConnectionChange(() => {
      stopListening();
      fail('the connection to NATS was lost');
    });
    const answered = call()
      .then(resolve, (error: unknown) => fail(explain(error), error))
      .finally(() => {
        stopListening();
        session.pending.delete(answered);
      });
    session.pending.add(answered);
  });
}

function explain(error: unknown): string {
  if (apiErrorCode(error) === tooLargeForStream) return 'it is paused until the disk has room';
  if (isMissingStream(error)) return 'NATS does not hold it yet (the control plane creates it) or has no quorum';
  return (error as NatsError).code === 'TIMEOUT' ? 'NATS did not answer' : messageOf(error);
}

const createdKey = 'tagbridge.created';

type Limits = Partial<Pick<StreamConfig, 'max_age' | 'max_bytes' | 'max_msg_size'>>;

/** Creates a stream, by default on disk, unless it exists. One that exists keeps all but its limits. */
export async function ensureStream(
  session: Session,
  config: Partial<StreamConfig> & { name: string },
  limitsOf: (found: StreamInfo | undefined) => Limits = () => ({}),
): Promise<void> {
  const { streams } = session.manager;
  const found = await streams.info(config.name).catch((error: unknown) => {
    if (isMissingStream(error)) return undefined;
    throw error;
  });
  const limits = limitsOf(found);
  if (!found) {
    await streams.add({ storage: StorageType.File, ...config, ...limits, num_replicas: session.replicas });
  } else if (Object.entries(limits).some(([key, limit]) => found.config[key as keyof Limits] !== limit)) {
    const metadata = { ...found.config.metadata, [createdKey]: createdOf(found) };
    await streams.update(config.name, { ...limits, metadata });
  }
}

/**
 * Tells a stream from an earlier one of its name. NATS's own date does not: an update stores the time of the server's
 * last start in its place, which shows after the next. So each update keeps the true one in the stream's metadata.
 */
export function createdOf({ config, created }: StreamInfo): string {
  return config.metadata?.[createdKey] ?? created;
}

/** Opens a handle on first use, and again after a failure. */
export function lazily<T>(open: () => Promise<T>): () => Promise<T> {
  let handle: Promise<T> | undefined;
  return () => {
    handle ??= open().catch((error: unknown) => {
      handle = undefined;
      throw error;
    });
    return handle;
  };
}
