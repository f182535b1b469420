// Values to and from an image: elements of `stride` bytes, with times in microseconds and strings as LEN and DATA.

import type { DriverTag } from '../../libs/core/driver-api/driver.ts';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import { fitsTicks } from '../../libs/core/values/ticks.ts';
import { isArrayValue, type Scalar } from '../../libs/core/values/value.ts';
import { encodeNumber, isNumericType, readNumber } from '../../libs/hosts/driver-kit/numeric.ts';
import { packBits, readBit, u32 } from '../../libs/hosts/ethernet-ip/bytes.ts';
import { decodeLatin1, encodeLatin1 } from '../../libs/hosts/ethernet-ip/text.ts';
import type { LogixPoint } from './point.ts';

export interface Patch {
  /** Elements between the start of the tag and `data`. */
  readonly first: number;
  readonly data: Buffer;
  /** The bits of `data` to write. Absent for all. */
  readonly mask?: Buffer | undefined;
}

export function decodeTag({ point, count }: DriverTag<LogixPoint>, image: Buffer, offset: number): Scalar | Scalar[] {
  const element = (at: number): Scalar =>
    point.kind === 'value'
      ? decodeElement(point, image, offset + at * point.stride)
      : readBit(image, offset * 8 + point.bit + at);
  return count === undefined ? element(0) : Array.from({ length: count }, (_, at) => element(at));
}

function decodeElement({ type, length = 0 }: LogixPoint, image: Buffer, offset: number): Scalar {
  if (isNumericType(type)) return readNumber(image, offset, type, 'little');
  if (type === 'bool') return image.readUInt8(offset) !== 0;
  if (type === 'string')
    return decodeLatin1(image.subarray(offset + 4, offset + 4 + length), image.readInt32LE(offset));
  const time = new Date(Number(image.readBigInt64LE(offset) / 1000n));
  if (fitsTicks(time.getTime())) return time;
  throw new StatusError(Status.BadDeviceFailure, 'the value, as microseconds, is no time in the years 1 to 9999');
}

/** Throws BadOutOfRange for a value that the controller's format cannot hold. */
export function encodeTag(point: LogixPoint, value: Scalar | readonly Scalar[], firstElement = 0): Patch {
  const values = isArrayValue(value) ? value : [value];
  if (point.kind === 'value') {
    return { first: firstElement, data: Buffer.concat(values.map((element) => encodeElement(point, element))) };
  }
  const bit = point.bit + firstElement;
  if (point.kind === 'bits') return { first: 0, ...packBits(values, bit, Math.ceil((bit + values.length) / 8)) };
  const size = Math.ceil(((bit % 32) + values.length) / 32) * 4;
  return { first: Math.floor(bit / 32), ...packBits(values, bit % 32, size) };
}

function encodeElement({ type, stride }: LogixPoint, value: Scalar): Buffer {
  if (isNumericType(type)) return encodeNumber(value as number | bigint, type, 'little');
  if (value instanceof Date) return encodeNumber(BigInt(value.getTime()) * 1000n, 'int64', 'little');
  if (typeof value === 'string') return Buffer.concat([u32(value.length), encodeLatin1(value)], stride);
  return Buffer.of(value ? 1 : 0);
}
