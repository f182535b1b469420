// A spool is a file of items that wait for NATS. One process appends to it, and another may forward from it.
// It has two marks, each in a page of its own and with one writer, and then a line for each item, numbered upwards.
// Every line has a checksum, so one that a power loss tore is passed over, and those after it still count.
import type { FileHandle } from 'node:fs/promises';
import { crc32 } from 'node:zlib';
import { takeTurn } from '../../core/helpers/turns.ts';

const pageBytes = 4096;
const markBytes = 128;
/** Where each mark is. `written` is the number of the last item, and `forwarded` that of the last one in NATS. */
const marks = { written: 0, forwarded: pageBytes } as const;
export const firstItemAt: number = 2 * pageBytes;

export interface Line<T> {
  readonly number: number;
  readonly value: T;
}

export function encodeLine({ number, value }: Line<unknown>): Buffer {
  const text = JSON.stringify([number, value]);
  // The first line break ends whatever a torn write has left.
  return Buffer.from(`\n${crc32(text).toString(16).padStart(8, '0')} ${text}\n`);
}

/** The whole lines, each with the offset at which it ends. */
function* decodeLines<T>(bytes: Buffer): Iterable<Line<T> & { readonly end: number }> {
  for (let start = 0, end = bytes.indexOf(10); end >= 0; start = end + 1, end = bytes.indexOf(10, start)) {
    const text = bytes.subarray(start + 9, end);
    if (text.length === 0 || Number.parseInt(bytes.toString('latin1', start, start + 8), 16) !== crc32(text)) continue;
    const [number, value] = JSON.parse(text.toString());
    yield { number, value, end: end + 1 };
  }
}

/** A mark that was never written, or is torn, is 0. The value of `forwarded` is the sequence that NATS gave the item. */
export async function readMarks(file: FileHandle): Promise<Record<keyof typeof marks, Line<number>>> {
  const { buffer } = await file.read(Buffer.alloc(firstItemAt), 0, firstItemAt, 0);
  const markAt = (at: number): Line<number> => {
    const [mark = { number: 0, value: 0 }] = decodeLines<number>(buffer.subarray(at, at + markBytes));
    return mark;
  };
  return { written: markAt(marks.written), forwarded: markAt(marks.forwarded) };
}

export function writeMark(file: FileHandle, mark: keyof typeof marks, line: Line<number>): Promise<void> {
  const bytes = Buffer.alloc(markBytes);
  encodeLine(line).copy(bytes);
  return writeAt(file, bytes, marks[mark]);
}

/** Tells a spool whose `written` mark is torn from one that has never been used. */
export async function hasHeldItems(file: FileHandle): Promise<boolean> {
  const { buffer } = await file.read(Buffer.alloc(1), 0, 1, firstItemAt);
  return buffer[0] !== 0;
}

/** The items numbered above `after`, in order. What a drained spool has left further on has lower numbers. */
export async function* readItems<T>(
  file: FileHandle,
  after: number,
): AsyncIterable<Line<T> & { readonly end: number }> {
  const bytes = Buffer.alloc(Math.max(0, (await file.stat()).size - firstItemAt));
  await file.read(bytes, 0, bytes.length, firstItemAt);
  let last = after;
  for (const line of decodeLines<T>(bytes)) {
    await takeTurn();
    if (line.number <= last) continue;
    last = line.number;
    yield { ...line, end: line.end + firstItemAt };
  }
}

/** A disk that fills takes a part first, and tells why it takes no more when it is given the rest. */
export async function writeAt(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}
