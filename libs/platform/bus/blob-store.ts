import { DiscardPolicy, type ObjectStore } from 'nats';
import { ensureStream, lazily, request, type Session, slowDiskTimeoutMs } from './session.ts';
import type { BlobStore } from './types.ts';

/** The library's own way sends a field that NATS 2.12 and later refuse, so this spells out the object store's layout. */
export function createBlobStream(session: Session, name: string): Promise<void> {
  const subjects = [`$O.${name}.C.>`, `$O.${name}.M.>`];
  const options = { discard: DiscardPolicy.New, allow_direct: true, allow_rollup_hdrs: true };
  return ensureStream(session, { name: `OBJ_${name}`, subjects, ...options });
}

export function openBlobStore(session: Session, store: string): BlobStore {
  const bound = lazily(async () => {
    // The library creates a missing store as it binds, which only the control plane may do.
    await session.manager.streams.info(`OBJ_${store}`);
    return session.js.views.os(store);
  });
  const use = <R>(what: string, call: (objects: ObjectStore) => Promise<R>): Promise<R> =>
    request(session, `${what} in ${store}`, async () => call(await bound()));

  return {
    get: (name) =>
      use(`read ${name}`, async (objects) => {
        const result = await objects.get(name);
        if (result === null) return undefined;
        const [chunks] = await Promise.all([Array.fromAsync<Uint8Array>(result.data), result.error]);
        return Buffer.concat(chunks);
      }),
    has: (name) => use(`find ${name}`, async (objects) => (await objects.info(name))?.deleted === false),
    put: (name, bytes) =>
      use(`store ${name}`, async (objects) => {
        await objects.putBlob({ name, options: { max_chunk_size: 512 * 1024 } }, bytes, { timeout: slowDiskTimeoutMs });
      }),
    delete: (name) =>
      use(`delete ${name}`, async (objects) => {
        await objects.delete(name);
      }),
    names: () => use('list names', async (objects) => (await objects.list()).map((info) => info.name)),
  };
}
