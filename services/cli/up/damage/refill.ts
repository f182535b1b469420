// The half of a repair that needs nats-server: what a stream lost is put back from the last good copy.
import { chunks } from '../../../../libs/core/helpers/chunks.ts';
import { sitesBucket } from '../../../../libs/data/link/stores.ts';
import { claimsBucket } from '../../../../libs/data/tag-access/stores.ts';
import type { BlobStore, BucketSpec, Bus } from '../../../../libs/platform/bus/types.ts';
import { endsWithin } from '../../../../libs/platform/runtime/shutdown.ts';
import {
  apiKeysBucket,
  directoryBucket,
  roleMappingsBucket,
  usersBucket,
} from '../../../../libs/security/auth/stores.ts';
import { certificatesBucket } from '../../../../libs/security/opcua-certificates/stores.ts';
import { joiningBucket } from '../../../control-plane/stores.ts';
import { layout } from '../../services.ts';
import type { Damage } from './inspect.ts';
import { type BucketCopy, copiedBuckets, type LastGood, type Records } from './last-good.ts';
import { blobStream, bucketStream } from './stream-files.ts';

const readMs = 30_000;
const readsAtOnce = 32;
/** A cut can take a revocation that the copy never saw, and leave no trace of it. */
const accessBuckets = [
  apiKeysBucket,
  usersBucket,
  roleMappingsBucket,
  directoryBucket,
  certificatesBucket,
  sitesBucket,
  joiningBucket,
];

/** Safe to repeat. Gives what became of the stream, for people. */
export async function refill(bus: Bus, damage: Damage, lastGood: LastGood, records?: Records): Promise<string> {
  const { stream, loss } = damage;
  if (!loss) return 'nothing was lost';
  const bucket = copiedBuckets.find((spec) => bucketStream(spec) === stream);
  const store = layout.blobStores.find((name) => blobStream(name) === stream);
  const copy = records?.buckets[stream];
  const name = stream.replace(/^[A-Z]+_/, '');
  const gone = store ? await refillBlobs(bus.blobs(store), lastGood.blobs(store)) : [];
  if (bucket && copy) await refillBucket(bus, bucket, copy, loss.wholeUpTo);
  const putBack = `"${name}" was put back from the last good copy`;
  if (gone.length > 0) return `of "${name}", these have no whole copy and are LOST: ${gone.join(', ')}`;
  if (bucket && accessBuckets.includes(bucket)) {
    const lost = copy ? `${putBack}, and any later changes are LOST` : `the latest changes to "${name}" are LOST`;
    return `${lost}, so check that what was revoked, disabled or deleted is not back`;
  }
  if (copy && loss.lastKnown > copy.last) return `${putBack}, and the later changes are LOST`;
  if (copy || (store && records)) return `${putBack}, which may lack its last seconds`;
  if (name === claimsBucket.name) return 'nothing was lost, as the drivers claim their devices again';
  if (stream.startsWith('LOG_')) return `entries of the ${name} log after number ${loss.wholeUpTo} are LOST`;
  return `the latest changes to "${name}" are LOST, and what was deleted from it may be back`;
}

/** Gives the names that are gone. A blob that is still listed may have lost chunks, and reading it then never ends. */
async function refillBlobs(blobs: BlobStore, copies: ReturnType<LastGood['blobs']>): Promise<string[]> {
  const uncopied = new Set(await blobs.names());
  const gone: string[] = [];
  for await (const [name, bytes] of copies) {
    if (bytes) {
      await blobs.put(name, bytes);
      uncopied.delete(name);
    } else if (!uncopied.has(name)) gone.push(name);
  }
  const check = async (name: string): Promise<void> => {
    const isWhole = await endsWithin(blobs.get(name), readMs).catch((error: Error) => {
      if (/digest|corrupt/.test(error.message)) return false;
      throw error;
    });
    if (isWhole) return;
    await blobs.delete(name);
    gone.push(name);
  };
  for (const some of chunks([...uncopied], readsAtOnce)) await Promise.all(some.map(check));
  return gone;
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
