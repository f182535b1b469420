// Looks for damage before nats-server starts, which would trim or drop the files and go on as if they were new.
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { parseJson, unlessMissing } from '../files.ts';
import { indexFile, isWholeIndex, lastInIndex, metaSum, scanBlock } from './stream-files.ts';

/** A log can be a gigabyte, and a power loss reaches only what was being written. */
const scannedLogBlocks = 3;

export interface DamagedFile {
  /** Within the stream's folder. */
  readonly file: string;
  readonly problem: 'is cut short' | 'is missing' | 'fails its checksum';
  /** Of a block: how much of it can be used. */
  readonly wholeBytes?: number;
}

export interface Damage {
  readonly stream: string;
  readonly files: readonly DamagedFile[];
  /** Set if entries are gone. All up to `wholeUpTo` are there, and `lastKnown` is the last that is known of. */
  readonly loss?: { readonly wholeUpTo: number; readonly lastKnown: number; readonly nextBlock: number };
}

/** `lastSeen` is the stream's last sequence as `up` noted it. Only that shows a cut between two records. */
export async function inspectStream(
  folder: string,
  stream: string,
  lastSeen: number | undefined,
): Promise<Damage | undefined> {
  const read = (file: string): Promise<Buffer | undefined> => unlessMissing(readFile(join(folder, file)));
  const [meta, sum, index] = await Promise.all(['meta.inf', 'meta.sum', indexFile].map(read));
  const { cut, wholeUpTo, last, newest, isNewestEmpty } = await inspectBlocks(folder, stream);
  const lastKnown = Math.max(last, lastSeen ?? 0, index ? lastInIndex(index) : 0);
  // It was never made, or its making was interrupted.
  if (lastKnown === 0 && cut.length === 0 && !(meta && sum)) return undefined;

  const isIndexCut = index !== undefined && !isWholeIndex(stream, index);
  // An empty block is also how an empty stream looks, but then something has to vouch for it.
  const mayBeEmptied = isIndexCut && lastSeen === undefined && isNewestEmpty;
  if (cut.length === 0 && (last < lastKnown || mayBeEmptied)) {
    cut.push({ file: `msgs/${newest || 1}.blk`, problem: newest ? 'is cut short' : 'is missing' });
  }
  const files = [...cut];
  if (!meta || !parseJson(meta)) files.push({ file: 'meta.inf', problem: meta ? 'is cut short' : 'is missing' });
  else if (sum?.toString() !== metaSum(stream, meta)) files.push({ file: 'meta.sum', problem: problemOf(sum) });
  if (isIndexCut) files.push({ file: indexFile, problem: 'fails its checksum' });
  if (files.length === 0) return undefined;
  return { stream, files, ...(cut.length > 0 && { loss: { wholeUpTo, lastKnown, nextBlock: newest + 1 } }) };
}

function problemOf(sum: Buffer | undefined): DamagedFile['problem'] {
  if (!sum) return 'is missing';
  return sum.length < 16 ? 'is cut short' : 'fails its checksum';
}

async function inspectBlocks(
  folder: string,
  stream: string,
): Promise<{ cut: DamagedFile[]; wholeUpTo: number; last: number; newest: number; isNewestEmpty: boolean }> {
  const names = (await unlessMissing(readdir(join(folder, 'msgs')))) ?? [];
  const numbers = names.flatMap((name) => /^\d+(?=\.blk$)/.exec(name)?.map(Number) ?? []).sort((a, b) => a - b);
  const newest = numbers.at(-1) ?? 0;
  const scanned = stream.startsWith('LOG_') ? numbers.slice(-scannedLogBlocks) : numbers;
  const cut: DamagedFile[] = [];
  let [wholeUpTo, last, isNewestEmpty] = [0, 0, true];
  for (const number of numbers) {
    const file = `msgs/${number}.blk`;
    const { size } = await stat(join(folder, file));
    const found = scanned.includes(number)
      ? scanBlock(await readFile(join(folder, file)))
      : { wholeBytes: size, last: 0 };
    last = Math.max(last, found.last);
    isNewestEmpty = size === 0;
    if (cut.length === 0) wholeUpTo = last;
    if (found.wholeBytes < size || (size === 0 && number !== newest)) {
      cut.push({ file, problem: 'is cut short', wholeBytes: found.wholeBytes });
    }
  }
  return { cut, wholeUpTo, last, newest, isNewestEmpty };
}
