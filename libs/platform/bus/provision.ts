import { createBlobStream } from './blob-store.ts';
import { createBucketStream } from './bucket.ts';
import { createLogStream } from './log-stream.ts';
import { apiErrorCode, type Session } from './session.ts';
import type { Layout, ProvisionOptions, StreamUsage } from './types.ts';

const insufficientStorage = 10047;

export async function provision(session: Session, layout: Layout, options: ProvisionOptions = {}): Promise<void> {
  // Every call has ended before a failure is told, so that the next try cannot be overtaken by this one.
  const results = await Promise.allSettled([
    ...layout.buckets.map((spec) => createBucketStream(session, spec, options)),
    createLogs(session, layout, options),
    ...layout.blobStores.map((name) => createBlobStream(session, name)),
  ]);
  for (const result of results) if (result.status === 'rejected') throw result.reason;
}

/**
 * One at a time: NATS checks for room before it sets any aside, so calls at once can take more than it has. It then
 * refuses every change, even one that shrinks a log. A refusal stops no other log, which may be about to give room up.
 */
async function createLogs(session: Session, { logs }: Layout, options: ProvisionOptions): Promise<void> {
  let refusal: unknown;
  for (const spec of logs) {
    await createLogStream(session, spec, options).catch((error: unknown) => {
      if (apiErrorCode(error) !== insufficientStorage) throw error;
      refusal = error;
    });
  }
  if (refusal) throw refusal;
}

/** Whether `Bus.provision` failed because NATS cannot set aside the room that the logs ask for. */
export function lacksRoom(error: unknown): boolean {
  return apiErrorCode((error as Error).cause) === insufficientStorage;
}

export async function listUsage({ manager }: Session): Promise<Map<string, StreamUsage>> {
  const streams = await Array.fromAsync(manager.streams.list());
  return new Map(streams.map(({ config, state }) => [config.name, { bytes: state.bytes, last: state.last_seq }]));
}
