// Kafka's record batch, version 2. The library's encoder makes a dozen buffers for each record; this makes one in all.
import { compressionsAlgorithms, crc32c } from '@platformatic/kafka';
import type { KafkaSettings } from './definition.ts';

export interface KafkaRecord {
  readonly key: Buffer;
  readonly value: string;
}

export interface ProducerId {
  readonly producerId: bigint;
  readonly producerEpoch: number;
}

export interface BatchOptions extends ProducerId {
  /** Of the first record. */
  readonly sequence: number;
  readonly timeMs: number;
  readonly compression: KafkaSettings['compression'];
  /** Before compression. A first record that is larger goes alone. */
  readonly maxBytes: number;
}

export interface Batch {
  readonly bytes: Buffer;
  readonly count: number;
  /** Before compression. */
  readonly size: number;
}

const headerBytes = 61;
const checkedFrom = 21;

/** Kafka's varints are zigzag-coded, which doubles a number that is not negative. */
function varintBytes(value: number): number {
  return Math.ceil((32 - Math.clz32(value * 2 + 1)) / 7);
}

function writeVarint(buffer: Buffer, value: number, offset: number): number {
  let at = offset;
  let rest = value * 2;
  for (; rest > 0x7f; rest >>>= 7) buffer[at++] = (rest & 0x7f) | 0x80;
  buffer[at] = rest;
  return at + 1;
}

/** With a byte each for the attributes, the time's offset and the count of headers, which are all 0. */
function recordBytes(index: number, keyBytes: number, valueBytes: number): number {
  return 3 + varintBytes(index) + varintBytes(keyBytes) + keyBytes + varintBytes(valueBytes) + valueBytes;
}

/** A producer's sequence is a 32-bit integer that goes on at 0: after 6 hours, at 100,000 records a second. */
export function nextSequence(sequence: number, count: number): number {
  return (sequence + count) % 2 ** 31;
}

/** Takes the records that fit, starting at `from`. */
export function encodeBatch(records: readonly KafkaRecord[], from: number, options: BatchOptions): Batch {
  const valueSizes: number[] = [];
  let size = headerBytes;
  for (let index = 0; from + index < records.length; index++) {
    const { key, value } = records[from + index] as KafkaRecord;
    const valueBytes = Buffer.byteLength(value);
    const length = recordBytes(index, key.length, valueBytes);
    const grown = size + varintBytes(length) + length;
    if (index > 0 && grown > options.maxBytes) break;
    valueSizes.push(valueBytes);
    size = grown;
  }

  let bytes = Buffer.alloc(size);
  let at = headerBytes;
  valueSizes.forEach((valueBytes, index) => {
    const { key, value } = records[from + index] as KafkaRecord;
    at = writeVarint(bytes, recordBytes(index, key.length, valueBytes), at);
    at = writeVarint(bytes, index, at + 2);
    at = writeVarint(bytes, key.length, at);
    bytes.set(key, at);
    at = writeVarint(bytes, valueBytes, at + key.length);
    at += bytes.write(value, at) + 1;
  });
  const { bitmask, compressSync } = compressionsAlgorithms[options.compression];
  if (bitmask !== 0) bytes = Buffer.concat([bytes.subarray(0, headerBytes), compressSync(bytes.subarray(headerBytes))]);

  const count = valueSizes.length;
  const [time, noLeaderEpoch, version] = [BigInt(options.timeMs), -1, 2];
  bytes.writeInt32BE(bytes.length - 12, 8);
  bytes.writeInt32BE(noLeaderEpoch, 12);
  bytes.writeInt8(version, 16);
  bytes.writeInt16BE(bitmask, 21);
  bytes.writeInt32BE(count - 1, 23);
  bytes.writeBigInt64BE(time, 27);
  bytes.writeBigInt64BE(time, 35);
  bytes.writeBigInt64BE(options.producerId, 43);
  bytes.writeInt16BE(options.producerEpoch, 51);
  bytes.writeInt32BE(options.sequence, 53);
  bytes.writeInt32BE(count, 57);
  bytes.writeUInt32BE(crc32c(bytes.subarray(checkedFrom)), 17);
  return { bytes, count, size };
}
