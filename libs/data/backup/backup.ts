import { isDeepStrictEqual } from 'node:util';
import type { BucketSpec, Bus, Layout } from '../../platform/bus/types.ts';
import { version } from '../../platform/runtime/product.ts';
import { serverCertificateBucket } from '../../security/opcua-certificates/stores.ts';
import { type BackupHeader, type BackupItem, type BackupLine, backupFormat } from './format.ts';

export function durableBuckets({ buckets }: Layout): BucketSpec[] {
  return buckets.filter(({ storage, local }) => storage === 'file' && !local);
}

type Value = Record<string, unknown>;

const snapshotTries = 10;

export interface BackupOptions {
  /** Adds the generated OPC UA certificate with its private key. */
  readonly serverKey?: boolean | undefined;
  /** Given if it is a centre that is backed up. */
  readonly centre?: BackupHeader['centre'];
}

/** Everything durable in the layout, so a new store is backed up with no more ado. */
export async function* backUp(
  bus: Bus,
  layout: Layout,
  { serverKey, centre }: BackupOptions = {},
): AsyncIterable<BackupLine> {
  yield {
    kind: 'tagbridge-backup',
    format: backupFormat,
    version,
    time: new Date().toISOString(),
    ...(centre && { centre }),
  };
  let items = 0;
  for await (const item of storedItems(bus, layout)) {
    if (item.store === serverCertificateBucket.name && !serverKey) continue;
    items++;
    yield item;
  }
  yield { kind: 'end', items };
}

async function* storedItems(bus: Bus, layout: Layout): AsyncIterable<BackupItem> {
  // Records first: a blob is stored before the record that names it.
  const buckets = durableBuckets(layout);
  yield* await snapshotRecords(
    bus,
    buckets.filter(({ blobs }) => blobs === undefined),
  );
  for (const spec of buckets) if (spec.blobs !== undefined) yield* withBlobs(bus, spec, spec.blobs);
  for (const store of layout.blobStores.filter((name) => !buckets.some(({ blobs }) => blobs === name))) {
    const blobs = bus.blobs(store);
    for (const name of await blobs.names()) {
      const bytes = await blobs.get(name);
      if (bytes !== undefined) yield { kind: 'blob', store, name, base64: bytes.toString('base64') };
    }
  }
  for (const spec of layout.logs.filter(({ transit }) => !transit)) {
    for await (const { sequence, value } of bus.log<Value>(spec).read()) {
      yield { kind: 'entry', store: spec.name, sequence, value };
    }
  }
}

/** An edit deletes the blob of the revision before it, so each record is taken together with its own. */
async function* withBlobs(bus: Bus, spec: BucketSpec, store: string): AsyncIterable<BackupItem> {
  const bucket = bus.bucket<{ readonly blob?: string }>(spec);
  const blobs = bus.blobs(store);
  for (let entry of await bucket.list()) {
    for (let name = entry.value.blob; name !== undefined; name = entry.value.blob) {
      const bytes = await blobs.get(name);
      if (bytes !== undefined) {
        yield { kind: 'blob', store, name, base64: bytes.toString('base64') };
        break;
      }
      const newer = await bucket.get(entry.key);
      if (newer === undefined || newer.revision === entry.revision) break;
      entry = newer;
    }
    yield { kind: 'record', store: spec.name, key: entry.key, value: entry.value };
  }
}

/**
 * NATS has no snapshot across buckets. Two equal readings in a row are one: what a crash between them would have
 * left, from which a rollout goes on as it does after any crash. A bucket that never rests is taken as last read.
 */
async function snapshotRecords(bus: Bus, buckets: readonly BucketSpec[]): Promise<BackupItem[]> {
  const read = async (): Promise<BackupItem[]> => {
    const lists = buckets.map(async (spec) =>
      (await bus.bucket<Value>(spec).list()).map(
        ({ key, value }): BackupItem => ({ kind: 'record', store: spec.name, key, value }),
      ),
    );
    return (await Promise.all(lists)).flat();
  };
  let reading = await read();
  for (let tries = 0; tries < snapshotTries; tries++) {
    const before = reading;
    reading = await read();
    if (isDeepStrictEqual(before, reading)) break;
  }
  return reading;
}
