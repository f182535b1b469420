// Writes DDATA straight into a buffer, because the generated code makes several objects and bigints of each change.
import type { StatusCode } from '../../../libs/core/values/status.ts';
import type { TagValue } from '../../../libs/core/values/value.ts';
import { PropertySet } from '../../../libs/core/wire/gen/sparkplug/v1/payload.ts';
import { type Datatype, toWire } from './datatypes.ts';
import { changeProperties, wireTime } from './payloads.ts';

/** The most that a metric's keys, numbers and lengths take. */
const metricRoom = 64;
const lowBits = 2 ** 28;

function writeSmall(bytes: Buffer, start: number, value: number): number {
  let at = start;
  let rest = value;
  for (; rest > 127; rest >>>= 7) bytes[at++] = rest | 128;
  bytes[at] = rest;
  return at + 1;
}

/** A varint of a safe integer that is not negative. Returns where it ends. */
function writeWhole(bytes: Buffer, at: number, value: number): number {
  if (value < lowBits) return writeSmall(bytes, at, value);
  const high = Math.floor(value / lowBits);
  const low = value - high * lowBits;
  bytes[at] = low | 128;
  bytes[at + 1] = (low >>> 7) | 128;
  bytes[at + 2] = (low >>> 14) | 128;
  bytes[at + 3] = (low >>> 21) | 128;
  return writeSmall(bytes, at + 4, high);
}

function writeLong(bytes: Buffer, start: number, value: bigint): number {
  let at = start;
  let rest = value;
  for (; rest > Number.MAX_SAFE_INTEGER; rest >>= 7n) bytes[at++] = Number(rest & 127n) | 128;
  return writeWhole(bytes, at, Number(rest));
}

function writeBytes(bytes: Buffer, start: number, value: Uint8Array): number {
  const at = writeSmall(bytes, start, value.length);
  bytes.set(value, at);
  return at + value.length;
}

/** One payload at a time: `begin`, `add` for each metric, `finish`. */
export class DataWriter {
  #bytes = Buffer.allocUnsafeSlow(4096);
  #view = new DataView(this.#bytes.buffer);
  #end = 0;
  #lastStatus: { readonly status: StatusCode | undefined; readonly encoded: Uint8Array } | undefined;

  get size(): number {
    return this.#end;
  }

  begin(nowMs: number): void {
    this.#bytes[0] = 0x08;
    this.#end = writeWhole(this.#bytes, 1, nowMs);
  }

  /** The value must fit. `status` and `sequence` become properties, where they are given. */
  add(
    { alias, datatype }: { readonly alias: number; readonly datatype: Datatype },
    { value, timeMs }: { readonly value: TagValue; readonly timeMs: number },
    isHistorical: boolean,
    status?: StatusCode,
    sequence?: number,
  ): void {
    const { field } = datatype;
    const properties = status === undefined && sequence === undefined ? undefined : this.#properties(status, sequence);
    const isLong = value !== null && (field === 'stringValue' || field === 'bytesValue');
    const long = isLong ? (toWire(value, datatype).value as Buffer) : undefined;
    const bytes = this.#reserve(metricRoom + (properties?.length ?? 0) + (long?.length ?? 0));
    const start = this.#end + 2;
    bytes[start - 2] = 0x12;
    bytes[start] = 0x10;
    let at = writeWhole(bytes, start + 1, alias);
    bytes[at] = 0x18;
    at = writeWhole(bytes, at + 1, wireTime(timeMs));
    bytes[at++] = 0x20;
    bytes[at++] = datatype.code;
    if (isHistorical) at = bytes.writeUInt16BE(0x2801, at);
    if (value === null) at = bytes.writeUInt16BE(0x3801, at);
    if (properties !== undefined) {
      bytes[at] = 0x4a;
      at = writeBytes(bytes, at + 1, properties);
    }
    if (long !== undefined) {
      at = field === 'stringValue' ? bytes.writeUInt8(0x7a, at) : bytes.writeUInt16BE(0x8201, at);
      at = writeBytes(bytes, at, long);
    } else if (value !== null) at = this.#writeFixed(at, value, datatype);

    // One byte was left for the metric's length, which is nearly always enough.
    const length = at - start;
    const more = length < 128 ? 0 : Math.floor((31 - Math.clz32(length)) / 7);
    if (more > 0) bytes.copyWithin(start + more, start, at);
    writeSmall(bytes, start - 1, length);
    this.#end = at + more;
  }

  finish(seq: number): Buffer {
    const bytes = this.#reserve(metricRoom);
    bytes[this.#end] = 0x18;
    return Buffer.from(bytes.subarray(0, writeSmall(bytes, this.#end + 1, seq)));
  }

  #writeFixed(at: number, value: NonNullable<TagValue>, datatype: Datatype): number {
    const bytes = this.#bytes;
    switch (datatype.field) {
      case 'intValue':
        bytes[at] = 0x50;
        return writeWhole(bytes, at + 1, Number(value) >>> 0);
      case 'floatValue':
        bytes[at] = 0x65;
        this.#view.setFloat32(at + 1, value as number, true);
        return at + 5;
      case 'doubleValue':
        bytes[at] = 0x69;
        this.#view.setFloat64(at + 1, value as number, true);
        return at + 9;
      case 'booleanValue':
        return bytes.writeUInt16BE(value ? 0x7001 : 0x7000, at);
      default:
        bytes[at] = 0x58;
        return writeLong(bytes, at + 1, toWire(value, datatype).value as bigint);
    }
  }

  /** A lost device gives all its tags the same status. */
  #properties(status: StatusCode | undefined, sequence: number | undefined): Uint8Array {
    const last = this.#lastStatus;
    if (sequence === undefined && last !== undefined && last.status === status) return last.encoded;
    const encoded = PropertySet.encode(changeProperties(status, sequence)).finish();
    if (sequence === undefined) this.#lastStatus = { status, encoded };
    return encoded;
  }

  #reserve(room: number): Buffer {
    if (this.#end + room <= this.#bytes.length) return this.#bytes;
    const larger = Buffer.allocUnsafeSlow(2 * (this.#end + room));
    this.#bytes.copy(larger, 0, 0, this.#end);
    this.#bytes = larger;
    this.#view = new DataView(larger.buffer);
    return larger;
  }
}
