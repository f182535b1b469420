// The files in which nats-server 2.14 keeps a stream: meta.inf with meta.sum, msgs/N.blk, and msgs/index.db.

import { createHash } from 'node:crypto';
import { streamOf } from '../../../../libs/platform/bus/log-stream.ts';
import { layout } from '../../services.ts';
import { highwayHash64 } from '../highway-hash.ts';

export const streamsFolder = 'nats/jetstream/PLANT/streams';
export const indexFile = 'msgs/index.db';

export const bucketStream = ({ name }: { readonly name: string }): string => `KV_${name}`;
export const blobStream = (store: string): string => `OBJ_${store}`;

/** The streams that outlast a run. */
export const durableStreams: readonly string[] = [
  ...layout.buckets.filter(({ storage }) => storage === 'file').map(bucketStream),
  ...layout.blobStores.map(blobStream),
  ...layout.logs.map(streamOf),
];

// A record is its length (4 bytes), sequence (8), time (8), its subject's length (2), its content, and a checksum (8).
const headerBytes = 22;
const checksumBytes = 8;
const hasHeadersBit = 2 ** 31;
const tombstoneBit = 1n << 62n;

const checksum = (keyName: string, data: Buffer): Buffer =>
  highwayHash64(createHash('sha256').update(keyName).digest(), data);

/** How much of a block is whole records, and the highest sequence among them. */
export function scanBlock(block: Buffer): { wholeBytes: number; last: number } {
  let [wholeBytes, last] = [0, 0];
  while (wholeBytes + headerBytes <= block.length) {
    const length = block.readUInt32LE(wholeBytes) % hasHeadersBit;
    const end = wholeBytes + length;
    if (length < headerBytes + checksumBytes || end > block.length) break;
    // Some file systems keep a file's length through a power loss, and fill what was not written with zeros.
    if (block.readBigUInt64LE(end - checksumBytes) === 0n) break;
    last = Math.max(last, Number(block.readBigUInt64LE(wholeBytes + 4) % tombstoneBit));
    wholeBytes = end;
  }
  return { wholeBytes, last };
}

/** A block that says that `sequence` was given out and deleted. It is how nats-server itself remembers a lost tail. */
export function tombstoneBlock(stream: string, blockNumber: number, sequence: number): Buffer {
  const header = Buffer.alloc(headerBytes);
  header.writeUInt32LE(headerBytes + checksumBytes);
  header.writeBigUInt64LE(BigInt(sequence) | tombstoneBit, 4);
  header.writeBigUInt64LE(BigInt(Date.now()) * 1_000_000n, 12);
  return Buffer.concat([header, checksum(`${stream}-${blockNumber}`, header.subarray(4, 20))]);
}

export function metaSum(stream: string, meta: Buffer): string {
  return checksum(stream, meta).toString('hex');
}

const indexMagic = 11;
/** A larger index is left to nats-server, which checks it too, and says so when it builds it anew. */
const checkedIndexBytes = 2 ** 18;

export function isWholeIndex(stream: string, index: Buffer): boolean {
  if (index.length > checkedIndexBytes) return true;
  return checksum(stream, index.subarray(0, -checksumBytes)).equals(index.subarray(-checksumBytes));
}

/** The fifth varint after the magic and the version. 0 if the file does not reach that far. */
export function lastInIndex(index: Buffer): number {
  const numbers: number[] = [];
  let [value, weight] = [0, 1];
  for (const byte of index[0] === indexMagic ? index.subarray(2, 52) : []) {
    value += (byte & 0x7f) * weight;
    weight *= 0x80;
    if (byte >= 0x80) continue;
    numbers.push(value);
    [value, weight] = [0, 1];
  }
  return numbers[4] ?? 0;
}
