import { DiscardPolicy, type ObjectResult, type ObjectStore } from 'nats';
import { ensureStream, lazily, request, type Session, slowDiskTimeoutMs } from './session.ts';
import type { BlobStore } from './types.ts';

const replacedCheckMs = 500;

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
        for (;;) {
          const result = await objects.get(name);
          if (result === null) return undefined;
          const [bytes] = await Promise.all([readUnlessReplaced(objects, result), result.error]);
          if (bytes !== undefined) return bytes;
        }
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

/** To store a blob again, or to delete it, purges its chunks, and the library's reader would wait for them forever. */
async function readUnlessReplaced(objects: ObjectStore, { info, data }: ObjectResult): Promise<Buffer | undefined> {
  const reader = data.getReader();
  let isReplaced = false;
  const checking = setInterval(async () => {
    const now = await objects.info(info.name).catch(() => null);
    if (now?.nuid === info.nuid && !now.deleted) return;
    isReplaced = true;
    await reader.cancel().catch(() => undefined);
  }, replacedCheckMs).unref();
  try {
    const chunks: Uint8Array[] = [];
    for (let next = await reader.read(); !next.done; next = await reader.read()) chunks.push(next.value);
    return isReplaced ? undefined : Buffer.concat(chunks);
  } finally {
    clearInterval(checking);
  }
}
