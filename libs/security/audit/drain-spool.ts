import { type FileHandle, open } from 'node:fs/promises';
import { hasHeldItems, type Line, readItems, readMarks, writeMark } from './spool-file.ts';

/** NATS syncs them one by one, and on a worn SD card must still answer the last in time. */
const itemsAtOnce = 3;

export async function isDrained(file: FileHandle): Promise<boolean> {
  const { written, forwarded } = await readMarks(file);
  if (written.number > 0) return written.number <= forwarded.number;
  if (await hasHeldItems(file)) for await (const _ of readItems(file, forwarded.number)) return false;
  return true;
}

/**
 * The forwarding end of a spool. `store` gets the waiting items some at a time, and resolves to the sequence that NATS
 * gave the last. After a failure or a crash it gets the same items again.
 */
export async function drainSpool<T>(path: string, store: (items: T[]) => Promise<number>): Promise<void> {
  const file = await open(path, 'r+');
  try {
    if (await isDrained(file)) return;
    const { written, forwarded } = await readMarks(file);
    let mark = forwarded;
    let part: Line<T>[] = [];
    const flush = async (atLeast = 0): Promise<void> => {
      const value = part.length > 0 ? await store(part.map((item) => item.value)) : mark.value;
      mark = { number: Math.max(part.at(-1)?.number ?? mark.number, atLeast), value };
      part = [];
      await writeMark(file, 'forwarded', mark);
    };
    for await (const item of readItems<T>(file, forwarded.number)) if (part.push(item) === itemsAtOnce) await flush();
    // An item is written before its mark, so one up to the mark that was not found is torn.
    await flush(written.number);
    await file.datasync();
  } finally {
    await file.close();
  }
}
