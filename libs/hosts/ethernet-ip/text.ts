import { Status, StatusError } from '../../core/values/status.ts';

/** Allen-Bradley strings have one byte a character. */
export function encodeLatin1(text: string): Buffer {
  const wide = /[\u{100}-\u{10ffff}]/u.exec(text);
  if (wide) throw new StatusError(Status.BadOutOfRange, `"${wide[0]}" is out of range for a Latin-1 string`);
  return Buffer.from(text, 'latin1');
}

/** The first `length` of a string's characters. A program can set that length to anything. */
export function decodeLatin1(characters: Buffer, length: number): string {
  if (length < 0 || length > characters.length) {
    throw new StatusError(Status.BadDeviceFailure, `the string holds ${characters.length} and its LEN is ${length}`);
  }
  return characters.toString('latin1', 0, length);
}
