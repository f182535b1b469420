// Samples as bytes, the same in the stream, on disk and in an answer. Stored data depends on every number here.
//
// A sample is its time as a signed varint, counted from the sample before; a kind, with the top bit set if a status
// follows; that status as a uint32; and the value. A whole number or a float32 takes no more bytes than it needs.
import { isArrayValue, type Sample, type Scalar, type TagValue } from '../../core/values/value.ts';

const kinds = {
  none: 0,
  false: 1,
  true: 2,
  whole: 3,
  float32: 4,
  float64: 5,
  int64: 6,
  uint64: 7,
  string: 8,
  bytes: 9,
  datetime: 10,
  array: 11,
} as const;

const hasStatus = 0x80;
/** Room for a sample without its text, bytes or elements. */
const fixedBytes = 24;

/** No less than what a value takes when encoded as a sample. */
export function sizeOf(value: TagValue): number {
  if (typeof value === 'string') return fixedBytes + Buffer.byteLength(value);
  if (typeof value !== 'object' || value === null || value instanceof Date) return fixedBytes;
  if (!isArrayValue(value)) return fixedBytes + value.length;
  return value.reduce<number>((sum, element) => sum + sizeOf(element) - fixedBytes / 2, fixedBytes);
}

/** Encodes samples as they come, so that a waiting sample is a few bytes and no object. */
export class SampleWriter {
  count = 0;
  size = 0;
  #bytes: Buffer;
  #previousMs = 0;

  constructor(capacity = 2 * fixedBytes) {
    this.#bytes = Buffer.allocUnsafe(capacity);
  }

  /** Later additions leave these bytes as they are. */
  get bytes(): Buffer {
    return this.#bytes.subarray(0, this.size);
  }

  /** Begins again in the same memory, which overwrites what `bytes` has given. */
  clear(): void {
    this.count = this.size = this.#previousMs = 0;
  }

  /** The time must be a whole millisecond. */
  add(value: TagValue, status: number, timeMs: number): void {
    const needed = this.size + sizeOf(value);
    if (needed > this.#bytes.length) {
      const larger = Buffer.allocUnsafe(Math.max(needed, 2 * this.#bytes.length));
      this.#bytes.copy(larger, 0, 0, this.size);
      this.#bytes = larger;
    }
    this.#varint(timeMs - this.#previousMs);
    this.#previousMs = timeMs;
    this.#put(value, status);
    this.count++;
  }

  #varint(signed: number): void {
    let rest = signed < 0 ? -2 * signed - 1 : 2 * signed;
    for (; rest > 127; rest = Math.floor(rest / 128)) this.#bytes[this.size++] = (rest % 128) | 128;
    this.#bytes[this.size++] = rest;
  }

  #put(value: TagValue, status: number): void {
    const bytes = this.#bytes;
    const kind = kindOf(value);
    bytes[this.size++] = status === 0 ? kind : kind | hasStatus;
    if (status !== 0) this.size = bytes.writeUInt32LE(status, this.size);
    if (typeof value === 'number') {
      if (kind === kinds.whole) this.#varint(value);
      else if (kind === kinds.float32) this.size = bytes.writeFloatLE(value, this.size);
      else this.size = bytes.writeDoubleLE(value, this.size);
    } else if (typeof value === 'bigint') this.size = bytes.writeBigUInt64LE(BigInt.asUintN(64, value), this.size);
    else if (value instanceof Date) this.size = bytes.writeDoubleLE(value.getTime(), this.size);
    else if (isArrayValue(value)) {
      this.#varint(value.length);
      for (const element of value) this.#put(element, 0);
    } else if (value !== null && typeof value !== 'boolean') {
      const content = typeof value === 'string' ? Buffer.from(value) : value;
      this.#varint(content.length);
      this.size += content.copy(bytes, this.size);
    }
  }
}

/** Times must be whole milliseconds. A sample's `reason` is not kept. */
export function encodeSamples(samples: readonly Sample[]): Buffer {
  const writer = new SampleWriter(samples.reduce((sum, { value }) => sum + sizeOf(value), 0));
  for (const { value, status, timeMs } of samples) writer.add(value, status, timeMs);
  return writer.bytes;
}

/** Throws on bytes that are cut short or of an unknown kind. */
export function decodeSamples(encoded: Uint8Array): Sample[] {
  const bytes = Buffer.from(encoded.buffer, encoded.byteOffset, encoded.length);
  let at = 0;

  function advance(size: number): number {
    if (size < 0 || at + size > bytes.length) throw new Error('the samples are cut short');
    at += size;
    return at - size;
  }

  const byte = (): number => bytes[advance(1)] as number;

  function varint(): number {
    let sum = 0;
    for (let scale = 1, next = 128; next > 127; scale *= 128) {
      next = byte();
      sum += (next & 127) * scale;
    }
    return sum % 2 === 0 ? sum / 2 : -(sum + 1) / 2;
  }

  function take(kind: number): TagValue {
    switch (kind) {
      case kinds.none:
        return null;
      case kinds.false:
      case kinds.true:
        return kind === kinds.true;
      case kinds.whole:
        return varint();
      case kinds.float32:
        return bytes.readFloatLE(advance(4));
      case kinds.float64:
        return bytes.readDoubleLE(advance(8));
      case kinds.int64:
        return bytes.readBigInt64LE(advance(8));
      case kinds.uint64:
        return bytes.readBigUInt64LE(advance(8));
      case kinds.string:
        return bytes.toString('utf8', advance(varint()), at);
      case kinds.bytes:
        return Buffer.from(bytes.subarray(advance(varint()), at));
      case kinds.datetime:
        return new Date(bytes.readDoubleLE(advance(8)));
      case kinds.array: {
        const elements: Scalar[] = [];
        for (let left = varint(); left > 0; left--) elements.push(take(byte()) as Scalar);
        return elements;
      }
      default:
        throw new Error(`a sample is of the unknown kind ${kind}`);
    }
  }

  const samples: Sample[] = [];
  for (let timeMs = 0; at < bytes.length; ) {
    timeMs += varint();
    const head = byte();
    const status = head & hasStatus ? bytes.readUInt32LE(advance(4)) : 0;
    samples.push({ value: take(head & ~hasStatus), status, timeMs });
  }
  return samples;
}

function kindOf(value: TagValue): number {
  switch (typeof value) {
    case 'number':
      if (Object.is(value | 0, value)) return kinds.whole;
      return Object.is(Math.fround(value), value) ? kinds.float32 : kinds.float64;
    case 'boolean':
      return value ? kinds.true : kinds.false;
    case 'bigint':
      return value < 0n ? kinds.int64 : kinds.uint64;
    case 'string':
      return kinds.string;
    default:
      if (value === null) return kinds.none;
      return isArrayValue(value) ? kinds.array : value instanceof Date ? kinds.datetime : kinds.bytes;
  }
}
