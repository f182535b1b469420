import { isDeepStrictEqual } from 'node:util';
import { blobStores, buckets, logs } from '../../platform/bus/layout.ts';
import type { BucketSpec, Bus, LogSpec } from '../../platform/bus/types.ts';
import { version } from '../../platform/runtime/product.ts';
import { type BackupItem, type BackupLine, backupFormat } from './format.ts';

/** Claims name running processes, so they mean nothing in another NATS. */
export const durableBuckets: readonly BucketSpec[] = Object.values<BucketSpec>(buckets).filter(
  (spec) => spec.storage === 'file' && spec !== buckets.claims,
);

type Value = Record<string, unknown>;

const snapshotTries = 10;

export interface BackupOptions {
  /** Adds the generated OPC UA certificate with its private key, the one stored secret that is no hash. */
  readonly serverKey?: boolean | undefined;
}

/** Everything durable in `layout.ts`, so a store that is added there is backed up with no more ado. */
export async function* backUp(bus: Bus, { serverKey }: BackupOptions = {}): AsyncIterable<BackupLine> {
  yield { kind: 'tagbridge-backup', format: backupFormat, version, time: new Date().toISOString() };
  let items = 0;
  for await (const item of storedItems(bus)) {
    if (item.store === buckets.serverCertificate.name && !serverKey) continue;
    items++;
    yield item;
  }
  yield { kind: 'end', items };
}

async function* storedItems(bus: Bus): AsyncIterable<BackupItem> {
  // Records first: a blob is stored before the record that names it.
  yield* await snapshotRecords(bus);
  yield* drafts(bus);
  for (const store of Object.values(blobStores).filter((name) => name !== blobStores.drafts)) {
    const blobs = bus.blobs(store);
    for (const name of await blobs.names()) {
      const bytes = await blobs.get(name);
      if (bytes !== undefined) yield { kind: 'blob', store, name, base64: bytes.toString('base64') };
    }
  }
  for (const spec of Object.values<LogSpec>(logs).filter(({ transit }) => !transit)) {
    for await (const { sequence, value } of bus.log<Value>(spec).read()) {
      yield { kind: 'entry', store: spec.name, sequence, value };
    }
  }
}

/** An edit deletes the blob of the revision before it, so each draft is taken together with its own. */
async function* drafts(bus: Bus): AsyncIterable<BackupItem> {
  const bucket = bus.bucket<{ readonly blob?: string }>(buckets.drafts);
  const store = blobStores.drafts;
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
    yield { kind: 'record', store: buckets.drafts.name, key: entry.key, value: entry.value };
  }
}

/**
 * NATS has no snapshot across buckets. Two equal readings in a row are one: what a crash between them would have
 * left, from which a rollout goes on as it does after any crash. A bucket that never rests is taken as last read.
 */
async function snapshotRecords(bus: Bus): Promise<BackupItem[]> {
  const read = async (): Promise<BackupItem[]> => {
    const lists = durableBuckets
      .filter((spec) => spec !== buckets.drafts)
      .map(async (spec) =>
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
