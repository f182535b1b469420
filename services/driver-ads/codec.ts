import { Status, StatusError } from '../../libs/core/values/status.ts';
import type { Scalar } from '../../libs/core/values/value.ts';
import { encodeNumber, isNumericType, readNumber } from '../../libs/hosts/driver-kit/numeric.ts';
import type { Element } from './plc-types.ts';

export interface Format extends Element {
  /** Of a STRING, which is otherwise Windows-1252. */
  readonly utf8?: boolean;
}

const windows1252 = new TextDecoder('windows-1252');
const utf8 = new TextDecoder('utf-8', { fatal: true, ignoreBOM: true });
const byteOf = new Map(Array.from({ length: 256 }, (_, byte) => [windows1252.decode(Buffer.of(byte)), byte]));

/** `bytes` is the whole variable. */
export function decodeValue(bytes: Buffer, format: Format, count?: number, bit?: number): Scalar | Scalar[] {
  if (bit !== undefined) return ((bytes.readUInt8(bit >> 3) >> (bit & 7)) & 1) === 1;
  if (count === undefined) return decodeElement(bytes, 0, format);
  return Array.from({ length: count }, (_, index) => decodeElement(bytes, index * format.size, format));
}

function decodeElement(bytes: Buffer, at: number, format: Format): Scalar {
  const { type, size } = format;
  if (isNumericType(type)) return readNumber(bytes, at, type, 'little');
  if (type === 'bool') return bytes.readUInt8(at) !== 0;
  if (type === 'datetime') {
    return new Date(size === 4 ? bytes.readUInt32LE(at) * 1000 : Number(bytes.readBigUInt64LE(at) / 1_000_000n));
  }
  const field = bytes.subarray(at, at + size);
  return type === 'bytes' ? Buffer.from(field) : decodeText(field, format);
}

/** What follows the terminator is left over from earlier values. */
function decodeText(field: Buffer, format: Format): string {
  if (format.wide) return field.toString('utf16le').split('\0', 1)[0] ?? '';
  const end = field.indexOf(0);
  const text = end < 0 ? field : field.subarray(0, end);
  try {
    return (format.utf8 ? utf8 : windows1252).decode(text);
  } catch {
    throw new StatusError(Status.BadDataEncodingInvalid, 'the string is not UTF-8: check its encoding');
  }
}

/** Exactly `format.size` bytes. Throws BadOutOfRange for what they cannot hold. */
export function encodeElement(value: Scalar, format: Format): Buffer {
  const { type, size } = format;
  if (isNumericType(type)) return encodeNumber(value as number | bigint, type, 'little');
  if (type === 'bool') return Buffer.of(value ? 1 : 0);
  if (type === 'datetime') return encodeTime(value as Date, size);
  if (type === 'bytes') {
    const bytes = value as Buffer;
    if (bytes.length !== size) throw unfit(`the variable has ${size} bytes, not ${bytes.length}`);
    return bytes;
  }
  const text = encodeText(value as string, format);
  const room = size - (format.wide ? 2 : 1);
  if (text.length > room) throw unfit(`the string takes ${text.length} bytes, and the variable holds ${room}`);
  return Buffer.concat([text], size);
}

function encodeTime(time: Date, size: number): Buffer {
  const ms = BigInt(time.getTime());
  const ticks = size === 4 ? ms / 1000n : ms * 1_000_000n;
  if (ms < 0n || ticks >= 1n << BigInt(size * 8)) {
    throw unfit(`the variable holds times from 1970 to ${size === 4 ? 2106 : 2554}`);
  }
  return encodeNumber(ticks, size === 4 ? 'uint32' : 'uint64', 'little');
}

function encodeText(text: string, format: Format): Buffer {
  if (text.includes('\0')) throw unfit('a NUL character would end the string early');
  if (format.wide) return Buffer.from(text, 'utf16le');
  if (format.utf8 && !text.isWellFormed()) throw unfit('the string holds half a surrogate pair');
  if (format.utf8) return Buffer.from(text);
  return Buffer.from(
    [...text].map((character) => {
      const byte = byteOf.get(character);
      if (byte === undefined) throw unfit(`Windows-1252 has no "${character}": use a WSTRING, or encoding utf-8`);
      return byte;
    }),
  );
}

function unfit(reason: string): StatusError {
  return new StatusError(Status.BadOutOfRange, reason);
}
