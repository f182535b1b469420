import type { Bucket } from '../../../libs/platform/bus/types.ts';
import { promptly } from '../promptly.ts';

/** Where sessions and links are kept, by id. */
export interface SessionStore<T> {
  /** As last seen, the newest last. */
  known(): [id: string, record: T][];
  get(id: string): Promise<T | undefined>;
  put(id: string, record: T): Promise<void>;
  delete(id: string): Promise<void>;
  /** Deletes the record if `wanted` says so. Of all who take one record, one gets it. */
  take(id: string, wanted: (record: T) => boolean): Promise<T | undefined>;
  /** With those that another control plane has made just now. */
  list(): Promise<[id: string, record: T][]>;
  close(): void;
}

const retryMs = 1000;

/** For control planes that share their sessions. One that is known goes on without NATS; all else needs it. */
export async function openSharedStore<T extends object>(
  bucket: Bucket<T>,
  onDeleted: (id: string) => void,
  onSeen: (id: string, record: T) => void,
): Promise<SessionStore<T>> {
  const watch = bucket.watch((id, entry) => (entry === undefined ? onDeleted(id) : onSeen(id, entry.value)));
  await watch.loaded;
  return {
    known: () => [...watch.entries.values()].sort((a, b) => a.revision - b.revision).map((e) => [e.key, e.value]),
    get: async (id) => (watch.entries.get(id) ?? (await bucket.get(id)))?.value,
    put: async (id, record) => void (await bucket.put(id, record)),
    async delete(id) {
      await bucket.delete(id);
      onDeleted(id);
    },
    async take(id, wanted) {
      const entry = await bucket.get(id);
      return entry && wanted(entry.value) && (await bucket.delete(id, entry.revision)) ? entry.value : undefined;
    },
    list: async () => (await bucket.list()).map(({ key, value }) => [key, value]),
    close: () => watch.close(),
  };
}

/** For the only control plane, which decides from memory. NATS has a copy for a restart, as soon as it takes it. */
export async function openOwnStore<T extends object>(
  bucket: Bucket<T>,
  onDeleted: (id: string) => void,
): Promise<SessionStore<T>> {
  const watch = bucket.watch();
  await watch.loaded;
  watch.close();
  const records = new Map([...watch.entries].map(([id, { value }]) => [id, value]));
  const unsaved = new Set<string>();

  async function save(id: string): Promise<void> {
    const record = records.get(id);
    await (record === undefined ? bucket.delete(id) : bucket.put(id, record));
    if (records.get(id) === record) unsaved.delete(id);
  }

  async function change(id: string, record: T | undefined): Promise<void> {
    if (record === undefined) {
      records.delete(id);
      onDeleted(id);
    } else records.set(id, record);
    unsaved.add(id);
    await promptly(save(id));
  }

  const timer = setInterval(() => {
    for (const id of unsaved) save(id).catch(() => undefined);
  }, retryMs).unref();

  return {
    known: () => [...records],
    get: async (id) => records.get(id),
    put: change,
    delete: (id) => change(id, undefined),
    async take(id, wanted) {
      const record = records.get(id);
      if (record === undefined || !wanted(record)) return undefined;
      await change(id, undefined);
      return record;
    },
    list: async () => [...records],
    close: () => clearInterval(timer),
  };
}
