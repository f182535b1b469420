// The half of a repair that needs nats-server: what a stream lost is put back from the last good copy.
import { chunks } from '../../../../libs/core/helpers/chunks.ts';
import { claimsBucket } from '../../../../libs/data/tag-access/stores.ts';
import type { BlobStore, BucketSpec, Bus } from '../../../../libs/platform/bus/types.ts';
import { endsWithin } from '../../../../libs/platform/runtime/shutdown.ts';
import { layout } from '../../services.ts';
import type { Damage } from './inspect.ts';
import { type BucketCopy, copiedBuckets, type LastGood, type Records } from './last-good.ts';
import { blobStream, bucketStream } from './stream-files.ts';

const readMs = 30_000;
const readsAtOnce = 32;

/** Safe to repeat. Gives what became of the stream, for people. */
export async function refill(bus: Bus, damage: Damage, lastGood: LastGood, records?: Records): Promise<string> {
  const { stream, loss } = damage;
  if (!loss) return 'nothing was lost';
  const bucket = copiedBuckets.find((spec) => bucketStream(spec) === stream);
  const store = layout.blobStores.find((name) => blobStream(name) === stream);
  const copy = records?.buckets[stream];
  const name = stream.replace(/^[A-Z]+_/, '');
  if (store) await refillBlobs(bus.blobs(store), lastGood.blobs(store));
  if (bucket && copy) await refillBucket(bus, bucket, copy, loss.wholeUpTo);
  if (copy || (store && records))
    return `"${name}" was put back from the last good copy, which may lack its last seconds`;
  if (name === claimsBucket.name) return 'nothing was lost, as the drivers claim their devices again';
  if (stream.startsWith('LOG_')) return `entries of the ${name} log after number ${loss.wholeUpTo} are LOST`;
  return `the latest changes to "${name}" are LOST, and what was deleted from it may be back`;
}

/** A blob that is still listed may have lost chunks, and reading it would then never end. */
async function refillBlobs(blobs: BlobStore, copies: AsyncIterable<[name: string, bytes: Buffer]>): Promise<void> {
  const uncopied = new Set(await blobs.names());
  for await (const [name, bytes] of copies) {
    await blobs.put(name, bytes);
    uncopied.delete(name);
  }
  const check = async (name: string): Promise<void> => {
    const isWhole = await endsWithin(blobs.get(name), readMs).catch((error: Error) => {
      if (/digest|corrupt/.test(error.message)) return false;
      throw error;
    });
    if (!isWhole) await blobs.delete(name);
  };
  for (const some of chunks([...uncopied], readsAtOnce)) await Promise.all(some.map(check));
}

/** Of a record that both have, the later one stays. */
async function refillBucket(bus: Bus, spec: BucketSpec, copy: BucketCopy, wholeUpTo: number): Promise<void> {
  const bucket = bus.bucket(spec);
  const left = new Map((await bucket.list()).map(({ key, revision }) => [key, revision]));
  for (const { key, value, revision } of copy.entries) {
    const stored = left.get(key);
    left.delete(key);
    const wasDeletedSince = stored === undefined && wholeUpTo > Math.max(copy.last, revision);
    if (!wasDeletedSince && (stored ?? 0) < revision) await bucket.put(key, value);
  }
  // The cut took the mark of their deletion.
  for (const [key, revision] of left) if (revision <= copy.last) await bucket.delete(key);
}
