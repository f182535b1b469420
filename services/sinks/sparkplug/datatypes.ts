// Tag values as Sparkplug's datatypes, and back.
import { isUtf8 } from 'node:buffer';
import { Status, StatusError } from '../../../libs/core/values/status.ts';
import {
  integerRanges,
  isArrayValue,
  type Scalar,
  type TagType,
  type TagValue,
  tagTypes,
} from '../../../libs/core/values/value.ts';
import type { Metric } from '../../../libs/core/wire/gen/sparkplug/v1/payload.ts';

export type WireValue = NonNullable<Metric['value']>;

export interface Datatype {
  /** Its number in the specification. */
  readonly code: number;
  readonly type: TagType;
  readonly isArray: boolean;
  /** The field of a metric that holds it. */
  readonly field: WireValue['$case'];
  /** Whether a value, or an element of an array, is of this type. */
  holds(element: unknown): boolean;
}

/** Sparkplug has no array of byte strings, so that is an array of strings in base64. */
const table: Record<TagType, readonly [scalar: number, array: number, field: WireValue['$case']]> = {
  int8: [1, 22, 'intValue'],
  int16: [2, 23, 'intValue'],
  int32: [3, 24, 'intValue'],
  int64: [4, 25, 'longValue'],
  uint8: [5, 26, 'intValue'],
  uint16: [6, 27, 'intValue'],
  uint32: [7, 28, 'intValue'],
  uint64: [8, 29, 'longValue'],
  float32: [9, 30, 'floatValue'],
  float64: [10, 31, 'doubleValue'],
  bool: [11, 32, 'booleanValue'],
  string: [12, 33, 'stringValue'],
  datetime: [13, 34, 'longValue'],
  bytes: [17, 33, 'bytesValue'],
};
const textCode = 14;

/** The suffix of Buffer's `read` and `write` methods for an array's elements, and their size. */
const packings = {
  int8: ['Int8', 1],
  int16: ['Int16LE', 2],
  int32: ['Int32LE', 4],
  int64: ['BigInt64LE', 8],
  uint8: ['UInt8', 1],
  uint16: ['UInt16LE', 2],
  uint32: ['UInt32LE', 4],
  uint64: ['BigUInt64LE', 8],
  float32: ['FloatLE', 4],
  float64: ['DoubleLE', 8],
  datetime: ['BigInt64LE', 8],
} as const;

function testFor(type: TagType, isArray: boolean): Datatype['holds'] {
  if (type === 'bool') return (value) => typeof value === 'boolean';
  if (type === 'bytes') return Buffer.isBuffer;
  if (type === 'string') return (value) => typeof value === 'string' && !(isArray && value.includes('\0'));
  if (type === 'datetime') return (value) => value instanceof Date && !Number.isNaN(value.getTime());
  if (type === 'float64') return (value) => typeof value === 'number';
  if (type === 'float32') return (value) => typeof value === 'number' && Object.is(Math.fround(value), value);
  const range = integerRanges[type] ?? [0n, 0n];
  const [low, high] = table[type][2] === 'intValue' ? [Number(range[0]), Number(range[1])] : range;
  return (value) =>
    (Number.isInteger(value) || typeof value === 'bigint') && (value as number) >= low && (value as number) <= high;
}

const datatypes: readonly Datatype[] = [false, true].flatMap((isArray) =>
  tagTypes.map((type) => ({
    code: table[type][isArray ? 1 : 0],
    type,
    isArray,
    field: isArray ? 'bytesValue' : table[type][2],
    holds: testFor(type, isArray),
  })),
);

export function datatypeOf(type: TagType, isArray = false): Datatype {
  return datatypes[tagTypes.indexOf(type) + (isArray ? tagTypes.length : 0)] as Datatype;
}

/** False for a value from before the tag's type changed, and for a NUL in an array of strings. */
export function fits(value: TagValue, datatype: Datatype): boolean {
  if (value === null) return true;
  return datatype.isArray ? isArrayValue(value) && value.every(datatype.holds) : datatype.holds(value);
}

const toBigInt = (value: Scalar): bigint => BigInt(value instanceof Date ? value.getTime() : (value as number));

function pack(elements: readonly Scalar[], type: TagType): Buffer {
  if (type === 'string' || type === 'bytes')
    return Buffer.from(elements.map((one) => `${Buffer.isBuffer(one) ? one.toString('base64') : one}\0`).join(''));
  if (type === 'bool') {
    const bytes = Buffer.alloc(4 + Math.ceil(elements.length / 8));
    bytes.writeUInt32LE(elements.length);
    for (const [at, bit] of elements.entries())
      if (bit) bytes[4 + (at >> 3)] = bytes.readUInt8(4 + (at >> 3)) | (0x80 >> (at & 7));
    return bytes;
  }
  const [suffix, size] = packings[type];
  const bytes = Buffer.allocUnsafe(elements.length * size);
  const write = bytes[`write${suffix}`] as (value: number | bigint, offset: number) => number;
  const isBig = suffix.startsWith('Big');
  for (const [at, one] of elements.entries()) write.call(bytes, isBig ? toBigInt(one) : Number(one), at * size);
  return bytes;
}

/** The value must fit. A negative number is its two's complement, in all of the field's bits. */
export function toWire(value: NonNullable<TagValue>, { type, field }: Datatype): WireValue {
  if (isArrayValue(value)) return { $case: 'bytesValue', value: pack(value, type) };
  if (field === 'intValue') return { $case: field, value: BigInt(Number(value) >>> 0) };
  if (field === 'longValue') return { $case: field, value: BigInt.asUintN(64, toBigInt(value)) };
  if (field === 'stringValue') return { $case: field, value: Buffer.from(value as string) };
  return { $case: field, value } as WireValue;
}

const mismatch = (reason: string): StatusError => new StatusError(Status.BadTypeMismatch, reason);

function textOf(bytes: Buffer): string {
  if (!isUtf8(bytes)) throw mismatch('the text is not UTF-8');
  return bytes.toString();
}

function bytesOf(base64: string): Buffer {
  const bytes = Buffer.from(base64, 'base64');
  if (bytes.toString('base64') !== base64) throw mismatch('an element is not base64');
  return bytes;
}

function unpack(bytes: Buffer, type: TagType): Scalar[] {
  if (type === 'string' || type === 'bytes') {
    const texts = textOf(bytes).split('\0');
    if (texts.pop() !== '') throw mismatch("the array's last string does not end with a NUL");
    return type === 'bytes' ? texts.map(bytesOf) : texts;
  }
  if (type === 'bool') {
    const length = bytes.length < 4 ? 0 : bytes.readUInt32LE();
    if (bytes.length !== 4 + Math.ceil(length / 8)) throw mismatch("the array's bits do not match its count");
    return Array.from({ length }, (_, at) => (bytes.readUInt8(4 + (at >> 3)) & (0x80 >> (at & 7))) !== 0);
  }
  const [suffix, size] = packings[type];
  if (bytes.length % size !== 0) throw mismatch(`${bytes.length} bytes are no array of ${type}`);
  return Array.from({ length: bytes.length / size }, (_, at) => {
    const element = bytes[`read${suffix}`](at * size);
    return type === 'datetime' ? new Date(Number(element)) : element;
  });
}

function scalarOf(wire: WireValue, { type, field }: Datatype): Scalar {
  if (wire.$case === 'stringValue') return textOf(wire.value);
  if (typeof wire.value !== 'bigint') return wire.value;
  if (type === 'datetime') return new Date(Number(BigInt.asIntN(64, wire.value)));
  const isSigned = type.startsWith('int');
  const whole = isSigned
    ? BigInt.asIntN(field === 'intValue' && wire.value < 2n ** 32n ? 32 : 64, wire.value)
    : wire.value;
  return field === 'intValue' ? Number(whole) : whole;
}

/**
 * A command's value, read as the datatype that it declares, or else as the tag's. Whether the tag can take that value is
 * for the write to say. Throws a StatusError.
 */
export function fromWire({ datatype: code, value: wire, isNull }: Metric, own: Datatype): Scalar | Scalar[] {
  const wanted = code === textCode ? table.string[0] : code;
  const datatype = !wanted || wanted === own.code ? own : datatypes.find((one) => one.code === wanted);
  if (datatype === undefined) throw mismatch(`no tag takes the datatype ${code}`);
  if (wire === undefined || isNull) throw mismatch('the metric has no value');
  const name = `${datatype.type}${datatype.isArray ? '[]' : ''}`;
  // Hosts differ on the field of a UInt32.
  if (wire.$case !== datatype.field && !(name === 'uint32' && wire.$case === 'longValue'))
    throw mismatch(`${name} belongs in ${datatype.field}, not in ${wire.$case}`);
  const value = datatype.isArray ? unpack(wire.value as Buffer, datatype.type) : scalarOf(wire, datatype);
  if (!fits(value, datatype)) throw new StatusError(Status.BadOutOfRange, `the value is out of range for ${name}`);
  return value;
}
