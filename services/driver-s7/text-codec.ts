// STRING and CHAR in Latin-1, WSTRING and WCHAR in UTF-16.
import { Status, StatusError } from '../../libs/core/values/status.ts';
import { hasHeader, plcTypes } from './plc-types.ts';
import type { S7Tag } from './point.ts';

/** `bytes` starts at the text. */
export function decodeText(tag: S7Tag, bytes: Buffer): string {
  const { plcType } = tag.point;
  const width = plcTypes[plcType].size;
  if (!hasHeader(plcType)) return toText(bytes.subarray(0, tag.point.stride), width).split('\0', 1)[0] ?? '';
  checkCapacity(tag, bytes);
  const used = bytes.readUIntBE(width, width);
  if (used > (tag.length ?? 0)) {
    const reason = `the ${plcType} claims ${used} characters and has room for ${tag.length}: check the address`;
    throw new StatusError(Status.BadDataEncodingInvalid, reason);
  }
  return toText(bytes.subarray(headerSize(tag), usedSize(tag, bytes)), width);
}

/** A STRING or WSTRING ends with its last character. Characters without a header are filled up with NUL. */
export function encodeText({ point, length = 0 }: S7Tag, text: string): Buffer {
  const wide = plcTypes[point.plcType].size === 2;
  if (!wide && /[\u0100-\uffff]/.test(text)) {
    throw new StatusError(Status.BadOutOfRange, `a ${point.plcType} holds only Latin-1 characters`);
  }
  if (!hasHeader(point.plcType) && text.includes('\0')) {
    throw new StatusError(Status.BadOutOfRange, `NUL ends a run of ${point.plcType}, so the text cannot hold it`);
  }
  const stored = hasHeader(point.plcType) ? String.fromCharCode(length, text.length) + text : text.padEnd(length, '\0');
  return wide ? Buffer.from(stored, 'utf16le').swap16() : Buffer.from(stored, 'latin1');
}

/**
 * Throws unless the header has the capacity that the plant file says, or the zero of memory that nothing has set up.
 * Any other means a wrong address or length, and a write would then run over the variables that follow.
 */
export function checkCapacity({ point, length }: S7Tag, header: Buffer): void {
  const capacity = header.readUIntBE(0, plcTypes[point.plcType].size);
  if (capacity === length || capacity === 0) return;
  throw new StatusError(
    Status.BadConfigurationError,
    `the PLC has a ${point.plcType}[${capacity}] here and the tag's length is ${length}: change the length or the address`,
  );
}

export function headerSize({ point }: S7Tag): number {
  return 2 * plcTypes[point.plcType].size;
}

/** The bytes of a STRING or WSTRING that count now, by its header. */
export function usedSize({ point }: S7Tag, header: Buffer): number {
  const width = plcTypes[point.plcType].size;
  return (2 + header.readUIntBE(width, width)) * width;
}

function toText(bytes: Buffer, width: number): string {
  return width === 1 ? bytes.toString('latin1') : Buffer.from(bytes).swap16().toString('utf16le');
}
