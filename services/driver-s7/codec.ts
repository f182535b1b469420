// Values to and from the bytes of a CPU's memory. Numbers are big-endian.

import { Status, StatusError } from '../../libs/core/values/status.ts';
import { isArrayValue, type Scalar } from '../../libs/core/values/value.ts';
import { encodeNumber, readNumber } from '../../libs/hosts/driver-kit/numeric.ts';
import type { Item } from './address.ts';
import type { S7Point, S7Tag } from './point.ts';
import { decodeText, encodeText } from './text-codec.ts';
import { dayMs, decodeS5Time, decodeTime, encodeS5Time, encodeTime, invalid, type TimeType } from './time-codec.ts';

/** What one item of a write changes. The data of a bit is one byte, 0 or 1. */
export interface Patch extends Item {
  readonly data: Buffer;
}

/** `offset` is where the tag's first byte lies in `bytes`. */
export function decodeTag(tag: S7Tag, bytes: Buffer, offset: number): Scalar | Scalar[] {
  if (tag.count === undefined) return decodeElement(tag, bytes, offset, 0);
  return Array.from({ length: tag.count }, (_, index) => decodeElement(tag, bytes, offset, index));
}

/** Throws BadOutOfRange for a value that the PLC's type cannot hold. */
export function encodeTag(tag: S7Tag, value: Scalar | readonly Scalar[], firstElement = 0): Patch[] {
  const { area, db, start, bit, stride } = tag.point;
  const elements = isArrayValue(value) ? value : [value];
  if (bit !== undefined) return encodeBits(tag.point, start * 8 + bit + firstElement, elements);
  const fields = elements.map((element) => encodeElement(tag, element));
  const data = Buffer.concat(fields.map((field, at) => (at < fields.length - 1 ? padded(field, stride) : field)));
  return [{ area, db, start: start + firstElement * stride, size: data.length, data }];
}

function decodeElement(tag: S7Tag, bytes: Buffer, offset: number, index: number): Scalar {
  const { type, point } = tag;
  const at = offset + index * point.stride;
  switch (type) {
    case 'bool': {
      const bit = (point.bit ?? 0) + index;
      return (bytes.readUInt8(offset + (bit >> 3)) & (1 << (bit & 7))) !== 0;
    }
    case 'bytes':
      return Buffer.from(bytes.subarray(at, at + point.stride));
    case 'string':
      return decodeText(tag, bytes.subarray(at));
    case 'datetime':
      return decodeTime(point.plcType as TimeType, bytes.subarray(at, at + point.stride));
    default: {
      if (point.plcType === 'S5TIME') return decodeS5Time(bytes.subarray(at, at + 2));
      const number = readNumber(bytes, at, type, 'big');
      if (point.plcType === 'TOD' && number >= dayMs) throw invalid('TOD', bytes.subarray(at, at + 4));
      return number;
    }
  }
}

function encodeElement(tag: S7Tag, value: Scalar): Buffer {
  const { type, point } = tag;
  switch (type) {
    case 'bool':
      return Buffer.of(value ? 1 : 0);
    case 'bytes':
      return padded(value as Buffer, point.stride);
    case 'string':
      return encodeText(tag, value as string);
    case 'datetime':
      return encodeTime(point.plcType as TimeType, value as Date);
    default:
      if (point.plcType === 'S5TIME') return encodeS5Time(value as number);
      if (point.plcType === 'TOD' && (value as number) >= dayMs) {
        throw new StatusError(Status.BadOutOfRange, `${value} ms is out of range for TOD (0 to ${dayMs - 1})`);
      }
      return encodeNumber(value as number | bigint, type, 'big');
  }
}

/** Bits that share a byte with others go one by one, so that the CPU itself leaves those others alone. */
function encodeBits({ area, db }: S7Point, first: number, values: readonly Scalar[]): Patch[] {
  const patches: Patch[] = [];
  for (let done = 0; done < values.length; ) {
    const [start, bit] = [(first + done) >> 3, (first + done) & 7];
    const size = bit === 0 ? (values.length - done) >> 3 : 0;
    if (size === 0) {
      patches.push({ area, db, start, bit, size: 1, data: Buffer.of(values[done++] ? 1 : 0) });
      continue;
    }
    const data = Buffer.alloc(size);
    for (let at = 0; at < size * 8; at++) {
      if (values[done++]) data[at >> 3] = data.readUInt8(at >> 3) | (1 << (at & 7));
    }
    patches.push({ area, db, start, size, data });
  }
  return patches;
}

function padded(bytes: Buffer, size: number): Buffer {
  return Buffer.concat([bytes], size);
}
