import { setTimeout as sleep } from 'node:timers/promises';
import type { KV, KvEntry } from 'nats';
import { messageOf } from '../../core/values/status.ts';
import { endsWithin } from '../runtime/shutdown.ts';
import { decodeRecord, unescapeToken } from './encoding.ts';
import { requestTimeoutMs, type Session } from './session.ts';
import type { BucketSpec, BucketWatch, Entry } from './types.ts';

type Use = <R>(verb: string, call: (kv: KV) => Promise<R>) => Promise<R>;

const retryMs = 200;
const auditMs = 1000;
/** A cluster never answers a request that it gave to a lost server, so a watch soon starts over, with growing patience. */
const firstPatienceMs = 1000;

export function toEntry<T>(raw: KvEntry | null): Entry<T> | undefined {
  if (raw === null || raw.operation !== 'PUT') return undefined;
  const value = decodeRecord<T>(raw.value);
  return { key: unescapeToken(raw.key), value, revision: raw.revision, storedAt: raw.created.getTime() };
}

async function promptly<T>(answer: Promise<T>, patienceMs: number): Promise<T> {
  if (patienceMs >= requestTimeoutMs || (await endsWithin(answer, patienceMs))) return answer;
  throw new Error('NATS did not answer');
}

/** Resolves, with the function that ends the stream, once every record that there is has been received. */
async function stream(kv: KV, receive: (raw: KvEntry) => void, patienceMs = requestTimeoutMs): Promise<() => void> {
  const listed = Promise.withResolvers<void>();
  const opening = kv.watch({ initializedFn: listed.resolve });
  const updates = await promptly(opening, patienceMs).catch((error: unknown) => {
    opening.then((late) => late.stop()).catch(() => undefined);
    throw error;
  });
  const timer = setTimeout(() => listed.reject(new Error('NATS stopped sending')), requestTimeoutMs);
  (async (): Promise<void> => {
    for await (const raw of updates) {
      timer.refresh();
      receive(raw);
    }
    throw new Error('NATS ended the listing');
  })().catch(listed.reject);
  try {
    await listed.promise;
    // The library may announce the end of the listing while its last entries are still queued.
    await new Promise(setImmediate);
    return () => updates.stop();
  } catch (error) {
    updates.stop();
    throw error;
  } finally {
    clearTimeout(timer);
  }
}

export async function listBucket<T>(kv: KV): Promise<Entry<T>[]> {
  const latest = new Map<string, KvEntry>();
  (await stream(kv, (raw) => latest.set(raw.key, raw)))();
  return [...latest.values()].flatMap((raw) => toEntry<T>(raw) ?? []);
}

/**
 * The library's own watch takes ten seconds to notice that its server is gone, and never notices that a memory bucket
 * was made anew. This one starts over on a reconnect, and when the bucket has moved on without it.
 */
export function watchBucket<T>(
  session: Session,
  spec: BucketSpec,
  use: Use,
  onChange?: (key: string, entry: Entry<T> | undefined) => void,
): BucketWatch<T> {
  const entries = new Map<string, Entry<T>>();
  const expiries = new Map<string, NodeJS.Timeout>();
  const loaded = Promise.withResolvers<void>();
  const closer = new AbortController();
  const closed = AbortSignal.any([closer.signal, session.signal]);
  let patienceMs = firstPatienceMs;

  function change(key: string, entry: Entry<T> | undefined): void {
    const old = entries.get(key);
    if (closed.aborted || (old?.revision === entry?.revision && old?.storedAt === entry?.storedAt)) return;
    clearTimeout(expiries.get(key));
    expiries.delete(key);
    if (entry === undefined) entries.delete(key);
    else entries.set(key, entry);
    // NATS does not announce an expiry.
    if (entry && spec.ttlMs) expiries.set(key, setTimeout(change, spec.ttlMs, key, undefined).unref());
    onChange?.(key, entry);
  }

  async function follow(restart: AbortSignal): Promise<void> {
    const state = (): Promise<{ created: string; state: { last_seq: number } }> =>
      use('watch', () => session.manager.streams.info(`KV_${spec.name}`));
    const first = await promptly(state(), patienceMs);
    const unlisted = new Set(entries.keys());
    let seen = first.state.last_seq;
    const receive = (raw: KvEntry): void => {
      if (restart.aborted) return;
      const key = unescapeToken(raw.key);
      seen = Math.max(seen, raw.revision);
      unlisted.delete(key);
      try {
        change(key, toEntry<T>(raw));
      } catch (error) {
        session.log.error({ bucket: spec.name, key }, `cannot use a stored record: ${messageOf(error)}`);
      }
    };
    const stop = await use('watch', (kv) => stream(kv, receive, patienceMs));
    patienceMs = firstPatienceMs;
    try {
      for (const key of unlisted) change(key, undefined);
      loaded.resolve();
      for (let due = seen; ; ) {
        await sleep(auditMs, undefined, { signal: restart, ref: false });
        const now = await state();
        if (seen < due || now.created !== first.created || now.state.last_seq < due) return;
        due = now.state.last_seq;
      }
    } finally {
      stop();
    }
  }

  (async (): Promise<void> => {
    while (!closed.aborted) {
      const restart = new AbortController();
      const abort = (): void => restart.abort();
      const stopListening = session.onConnectionChange(abort);
      closed.addEventListener('abort', abort);
      try {
        await follow(restart.signal);
      } catch (error) {
        if (!restart.signal.aborted) patienceMs = Math.min(2 * patienceMs, requestTimeoutMs);
        if (!closed.aborted) session.log.debug(messageOf(error));
        if (!closed.aborted) await sleep(retryMs);
      } finally {
        abort();
        stopListening();
        closed.removeEventListener('abort', abort);
      }
    }
  })();

  return { entries, loaded: loaded.promise, close: () => closer.abort() };
}
