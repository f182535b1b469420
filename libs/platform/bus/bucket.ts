import { DiscardPolicy, type KV, type KvEntry, nanos, StorageType } from 'nats';
import { listBucket, toEntry, watchBucket } from './bucket-watch.ts';
import { encodeRecord, escapeToken } from './encoding.ts';
import { leaseMs } from './layout.ts';
import { apiErrorCode, ensureStream, lazily, request, type Session } from './session.ts';
import type { Bucket, BucketSpec, ProvisionOptions } from './types.ts';

/** JetStream's two codes for "wrong last sequence"; a cluster gives the second while another write is in flight. */
const conflictCodes: readonly (number | undefined)[] = [10071, 10164];

/**
 * Whoever may create a stream can have it republish into any other, so drivers may not, and a memory bucket has to
 * outlast a restart of NATS by itself. A cluster remembers its memory streams. A lone server does not: there the
 * bucket is a file that no write waits for, though the server holds it while it syncs it, every two minutes.
 */
export function createBucketStream(session: Session, spec: BucketSpec, options: ProvisionOptions): Promise<void> {
  const inMemory = session.replicas > 1 || (options.leasesInMemory && spec.ttlMs === leaseMs);
  const passing = inMemory ? { storage: StorageType.Memory } : { persist_mode: 'async' };
  return ensureStream(session, {
    name: `KV_${spec.name}`,
    subjects: [`$KV.${spec.name}.>`],
    max_msgs_per_subject: 1,
    max_age: nanos(spec.ttlMs ?? 0),
    discard: DiscardPolicy.New,
    deny_delete: true,
    allow_rollup_hdrs: true,
    // A direct get may be answered by a replica that lags. Leases and claims need the leader's word.
    allow_direct: false,
    ...(spec.storage === 'memory' && passing),
  });
}

export function openBucket<T extends object>(session: Session, spec: BucketSpec): Bucket<T> {
  // A cluster drops calls during an election. A lone server answers each, unless the connection is lost too.
  const js = spec.bursty && session.replicas === 1 ? session.patientJs : session.js;
  const bound = lazily(() => js.views.kv(spec.name, { bindOnly: true, allow_direct: false }));

  const use = <R>(verb: string, call: (kv: KV) => Promise<R>): Promise<R> =>
    request(session, `${verb} ${spec.name}`, async () => call(await bound()));

  return {
    get: (key) => use('read', async (kv) => toEntry<T>(await kv.get(escapeToken(key)))),
    list: () => use('list', (kv) => listBucket<T>(kv)),
    put: (key, value) => use('write', (kv) => kv.put(escapeToken(key), encodeRecord(value))),
    swap: (key, value, expected) => use('write', (kv) => swap(kv, escapeToken(key), encodeRecord(value), expected)),
    delete: (key, expected) =>
      use('write', async (kv) => {
        const options = expected === undefined ? {} : { previousSeq: expected };
        return (await unlessConflict(kv.delete(escapeToken(key), options).then(() => true))) ?? false;
      }),
    watch: (onChange) => watchBucket<T>(session, spec, use, onChange),
  };
}

async function swap(kv: KV, key: string, bytes: Uint8Array, expected: number): Promise<number | undefined> {
  const revision = await unlessConflict(kv.put(key, bytes, { previousSeq: expected }));
  if (revision !== undefined || expected !== 0) return revision;
  // A deleted key leaves a marker with a revision of its own.
  const last: KvEntry | null = await kv.get(key);
  if (last === null || last.operation === 'PUT') return undefined;
  return unlessConflict(kv.put(key, bytes, { previousSeq: last.revision }));
}

async function unlessConflict<R>(write: Promise<R>): Promise<R | undefined> {
  try {
    return await write;
  } catch (error) {
    if (conflictCodes.includes(apiErrorCode(error))) return undefined;
    throw error;
  }
}
