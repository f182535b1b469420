import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { BlobStore, Bucket, Bus, Entry } from '../../../../libs/platform/bus/types.ts';
import { type PartsBySite, partsBySite } from './observe.ts';
import type { Deployment, SiteRecord } from './records.ts';
import { deploymentBlobs, deploymentsBucket } from './stores.ts';

/** The records of one kind, each under a name. */
export interface Shelf<T> {
  /** From memory. It has this process's own writes at once, and another's soon after. */
  readonly known: ReadonlyMap<string, Entry<T>>;
  /** From NATS. */
  get(name: string): Promise<Entry<T> | undefined>;
  /** False if `from` is no longer what is stored. */
  swap(name: string, value: T, from: Entry<T> | undefined): Promise<boolean>;
  delete(entry: Entry<T>): Promise<void>;
  onChange(listener: (name: string) => void): void;
}

export interface DeploymentStore {
  /** By number. One compare-and-set of the next number admits one deployment at a time. */
  readonly deployments: Shelf<Deployment>;
  /** By the site's name. */
  readonly sites: Shelf<SiteRecord>;
  /** Oldest first, from memory. */
  list(): Deployment[];
  /** From memory. The same object until a deployment changes. */
  parts(): PartsBySite;
  readonly blobs: BlobStore;
  /** From NATS. */
  latest(): Promise<Deployment | undefined>;
  /** A packed document by its content id. */
  document(id: string): Promise<Uint8Array>;
  /** Stores those that are not there. */
  keep(documents: ReadonlyMap<string, Uint8Array>): Promise<void>;
  close(): void;
}

const parallelPuts = 8;

export async function openDeploymentStore(bus: Bus): Promise<DeploymentStore> {
  const blobs = bus.blobs(deploymentBlobs);
  const deployments = createShelf(bus.bucket<Deployment>(deploymentsBucket), 'deployment:');
  const sites = createShelf(bus.bucket<SiteRecord>(deploymentsBucket), 'site:');
  const watch = bus.bucket<Deployment & SiteRecord>(deploymentsBucket).watch((key, entry) => {
    deployments.learn(key, entry);
    sites.learn(key, entry);
  });
  await watch.loaded;
  const list = (): Deployment[] =>
    [...deployments.known.values()].map(({ value }) => value).sort((a, b) => a.number - b.number);

  let parts: PartsBySite | undefined;
  deployments.onChange(() => (parts = undefined));

  /** Two puts of one name at once would leave the chunks of one behind for good. */
  const keeping = new Map<string, Promise<void>>();
  function keepOne(id: string, packed: Uint8Array): Promise<void> {
    const put = async (): Promise<void> => ((await blobs.has(id)) ? undefined : blobs.put(id, packed));
    const kept = keeping.get(id) ?? put().finally(() => keeping.delete(id));
    keeping.set(id, kept);
    return kept;
  }

  return {
    blobs,
    parts: () => (parts ??= partsBySite(list())),
    deployments,
    sites,
    list,
    async latest() {
      let latest: Deployment | undefined;
      for (let number = list().at(-1)?.number ?? 1; ; number++) {
        const entry = await deployments.get(String(number));
        if (entry === undefined) return latest;
        latest = entry.value;
      }
    },
    async document(id) {
      const packed = await blobs.get(id);
      if (packed === undefined)
        throw new ManagementError(
          'NOT_FOUND',
          `the centre has lost the document ${id}: "tagbridge deploy DIR" gives the site a new baseline`,
        );
      return packed;
    },
    async keep(documents) {
      const queue = documents.entries();
      const putRest = async (): Promise<void> => {
        for (const [id, packed] of queue) await keepOne(id, packed);
      };
      await Promise.all(Array.from({ length: parallelPuts }, putRest));
    },
    close: () => watch.close(),
  };
}

function createShelf<T extends object>(
  bucket: Bucket<T>,
  prefix: string,
): Shelf<T> & { learn(key: string, entry: Entry<T> | undefined): void } {
  const known = new Map<string, Entry<T>>();
  const listeners: ((name: string) => void)[] = [];

  function learn(key: string, entry: Entry<T> | undefined): void {
    if (!key.startsWith(prefix)) return;
    const name = key.slice(prefix.length);
    if (entry === undefined) {
      if (!known.delete(name)) return;
    } else if (entry.revision > (known.get(name)?.revision ?? 0)) known.set(name, entry);
    else return;
    for (const listener of listeners) listener(name);
  }

  async function get(name: string): Promise<Entry<T> | undefined> {
    const entry = await bucket.get(prefix + name);
    if (entry !== undefined) learn(entry.key, entry);
    return entry;
  }

  return {
    known,
    learn,
    get,
    async swap(name, value, from) {
      const key = prefix + name;
      const revision = await bucket.swap(key, value, from?.revision ?? 0);
      if (revision === undefined) await get(name);
      else learn(key, { key, value, revision, storedAt: Date.now() });
      return revision !== undefined;
    },
    async delete({ key, revision }) {
      if (await bucket.delete(key, revision)) learn(key, undefined);
    },
    onChange: (listener) => void listeners.push(listener),
  };
}
