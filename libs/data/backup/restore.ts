import { controlBucket } from '../../plant/generations/stores.ts';
import type { BucketSpec, Bus, Layout } from '../../platform/bus/types.ts';
import { serverCertificateBucket } from '../../security/opcua-certificates/stores.ts';
import type { Site } from '../link/site.ts';
import { sitesBucket } from '../link/stores.ts';
import { durableBuckets } from './backup.ts';
import { BackupError, type BackupHeader, type BackupItem, readBackup } from './format.ts';

export interface RestoreResult {
  readonly records: number;
  readonly blobs: number;
  readonly entries: number;
}

/** Writes on one connection are stored in the order sent, so a log keeps its order. */
const parallelWrites = 64;

/** Reads the whole file, and throws a BackupError unless all of it can be restored. */
export async function checkBackup(
  layout: Layout,
  file: Uint8Array,
  onHeader?: (header: BackupHeader) => void,
): Promise<RestoreResult> {
  const known: Record<BackupItem['kind'], readonly string[]> = {
    record: durableBuckets(layout).map(({ name }) => name),
    blob: layout.blobStores,
    entry: layout.logs.map(({ name }) => name),
  };
  const counts = { record: 0, blob: 0, entry: 0 };
  for await (const { kind, store } of readBackup(file, onHeader)) {
    if (!known[kind].includes(store))
      throw new BackupError(`the backup holds "${store}", which this Tagbridge lacks: upgrade`);
    counts[kind]++;
  }
  return { records: counts.record, blobs: counts.blob, entries: counts.entry };
}

/** A centre's generations are no plant, and a plant's are no shared definitions. */
export function checkRoleOfBackup({ centre }: BackupHeader, role: 'plant' | 'central'): void {
  if (Boolean(centre) === (role === 'central')) return;
  const [own, other] = centre ? ['centre', 'plant'] : ['plant', 'centre'];
  throw new BackupError(
    `the backup is a ${own}'s, and this is a ${other}: restore it into an empty data folder, or a new ${own}`,
  );
}

/**
 * Fills a NATS in which no plant has been published: two histories of generation numbers and namespace indexes
 * cannot be merged. A record that is there already, such as the administrator's key, is kept.
 */
export async function restore(
  bus: Bus,
  layout: Layout,
  file: Uint8Array,
  role: 'plant' | 'central' = 'plant',
): Promise<RestoreResult> {
  const result = await checkBackup(layout, file, (header) => checkRoleOfBackup(header, role));
  if ((await bus.bucket(controlBucket).list()).length > 0) {
    const what = role === 'central' ? 'this centre has a generation' : 'this gateway has a plant';
    throw new BackupError(`${what} already: restore into an empty data folder, or a new installation`);
  }
  await refuseOtherSites(bus, file);
  const records: (BackupItem & { kind: 'record' })[] = [];
  let writes: Promise<unknown>[] = [];
  const drain = async (): Promise<void> => {
    await Promise.all(writes);
    writes = [];
  };
  const start = async (write: Promise<unknown>): Promise<void> => {
    write.catch(() => undefined);
    if (writes.push(write) >= parallelWrites) await drain();
  };

  const streams = new Map(layout.logs.map((spec) => [spec.name, bus.log(spec)]));
  const stores = new Map(layout.blobStores.map((name) => [name, bus.blobs(name)]));
  for await (const item of readBackup(file)) {
    if (item.kind === 'record') records.push(item);
    else if (item.kind === 'blob') await stores.get(item.store)?.put(item.name, Buffer.from(item.base64, 'base64'));
    else await start(streams.get(item.store)?.append(item.value, `restore-${item.sequence}`) ?? Promise.resolve());
  }
  // The live generation is named last: services act on it at once, and until then a failed restore can be repeated.
  records.sort((a, b) => Number(a.key === 'target') - Number(b.key === 'target'));
  // And a centre's CA just before that: sites come in as soon as it is there, and must find their baselines.
  const turnOf = (spec: BucketSpec): number => (spec === controlBucket ? 2 : spec.selfMade ? 1 : 0);
  for (const spec of durableBuckets(layout).sort((a, b) => turnOf(a) - turnOf(b))) {
    await drain();
    const bucket = bus.bucket(spec);
    for (const { key, value } of records.filter(({ store }) => store === spec.name)) {
      // Clients trust the certificate of the backup, not the one that a service made while it waited for this.
      const replace = spec === serverCertificateBucket || spec.selfMade?.includes(key);
      await start(replace ? bucket.put(key, value) : bucket.swap(key, value, 0));
    }
  }
  await drain();
  return result;
}

/** Those of the backup itself are what an interrupted restore left. */
async function refuseOtherSites(bus: Bus, file: Uint8Array): Promise<void> {
  const others = new Map((await bus.bucket<Site>(sitesBucket).list()).map(({ value }) => [value.id, value.name]));
  if (others.size === 0) return;
  for await (const item of readBackup(file)) {
    if (item.kind === 'record' && item.store === sitesBucket.name) others.delete(String(item.value.id));
  }
  if (others.size === 0) return;
  const names = [...others.values()].join(', ');
  throw new BackupError(`this centre has sites of its own, which the backup's CA would cut off: remove ${names} first`);
}
