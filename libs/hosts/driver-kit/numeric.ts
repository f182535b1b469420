// Numbers as controllers store them: two's complement integers and IEEE 754 floats, in either byte order.
import type { TagType } from '../../core/values/value.ts';

export type Endianness = 'big' | 'little';

/** In bytes. */
export const numericSizes = {
  int8: 1,
  uint8: 1,
  int16: 2,
  uint16: 2,
  int32: 4,
  uint32: 4,
  int64: 8,
  uint64: 8,
  float32: 4,
  float64: 8,
} as const satisfies Partial<Record<TagType, number>>;

export type NumericType = keyof typeof numericSizes;

export function isNumericType(type: TagType): type is NumericType {
  return type in numericSizes;
}

/** Throws a RangeError when the bytes end before the number does. */
export function readNumber(bytes: Buffer, offset: number, type: NumericType, endianness: Endianness): number | bigint {
  const big = endianness === 'big';
  switch (type) {
    case 'int8':
      return bytes.readInt8(offset);
    case 'uint8':
      return bytes.readUInt8(offset);
    case 'int16':
      return big ? bytes.readInt16BE(offset) : bytes.readInt16LE(offset);
    case 'uint16':
      return big ? bytes.readUInt16BE(offset) : bytes.readUInt16LE(offset);
    case 'int32':
      return big ? bytes.readInt32BE(offset) : bytes.readInt32LE(offset);
    case 'uint32':
      return big ? bytes.readUInt32BE(offset) : bytes.readUInt32LE(offset);
    case 'int64':
      return big ? bytes.readBigInt64BE(offset) : bytes.readBigInt64LE(offset);
    case 'uint64':
      return big ? bytes.readBigUInt64BE(offset) : bytes.readBigUInt64LE(offset);
    case 'float32':
      return big ? bytes.readFloatBE(offset) : bytes.readFloatLE(offset);
    case 'float64':
      return big ? bytes.readDoubleBE(offset) : bytes.readDoubleLE(offset);
  }
}

/** Throws a RangeError when an integer type cannot hold the value. */
export function encodeNumber(value: number | bigint, type: NumericType, endianness: Endianness): Buffer {
  const bytes = Buffer.alloc(numericSizes[type]);
  if (type === 'float32') bytes.writeFloatBE(Number(value));
  else if (type === 'float64') bytes.writeDoubleBE(Number(value));
  else if (type === 'int64') bytes.writeBigInt64BE(BigInt(value));
  else if (type === 'uint64') bytes.writeBigUInt64BE(BigInt(value));
  else if (type.startsWith('u')) bytes.writeUIntBE(Number(value), 0, bytes.length);
  else bytes.writeIntBE(Number(value), 0, bytes.length);
  return endianness === 'big' ? bytes : bytes.reverse();
}
