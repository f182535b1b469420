// The half of a repair that comes before nats-server starts.
import { existsSync } from 'node:fs';
import { rm, truncate } from 'node:fs/promises';
import { claimsBucket } from '../../../../libs/data/tag-access/stores.ts';
import type { DataFolder } from '../data-folder.ts';
import type { Damage } from './inspect.ts';
import { bucketStream, indexFile, metaSum, streamsFolder, tombstoneBlock } from './stream-files.ts';

/**
 * How many sequences a stream skips past the last that is known of, since more may have been given out. A reader of a
 * log would miss entries that took old numbers, and a claim's revision is an epoch, which may never come twice.
 */
const skipOf = (stream: string): number => (stream === bucketStream(claimsBucket) ? 1_000_000 : 1000);

/** Copies the damaged files as they are into `keptIn`. What an earlier try kept there stays. */
export async function keepFiles(folder: DataFolder, { stream, files }: Damage, keptIn: string): Promise<void> {
  for (const { file } of files) {
    if (existsSync(folder.path(`${keptIn}/${stream}/${file}`))) continue;
    const bytes = await folder.read(`${streamsFolder}/${stream}/${file}`);
    if (bytes) await folder.write(`${keptIn}/${stream}/${file}`, bytes);
  }
}

/** Leaves files that nats-server opens with all that is whole in them. `meta` is the copy of meta.inf, if any. */
export async function mendFiles(folder: DataFolder, damage: Damage, meta: object | undefined): Promise<void> {
  const { stream, files, loss } = damage;
  const at = (file: string): string => `${streamsFolder}/${stream}/${file}`;
  const remove = (file: string): Promise<void> => rm(folder.path(at(file)), { force: true });
  const has = (name: string): boolean => files.some(({ file }) => file === name);

  if (loss) {
    const { nextBlock, lastKnown } = loss;
    await folder.write(at(`msgs/${nextBlock}.blk`), tombstoneBlock(stream, nextBlock, lastKnown + skipOf(stream)));
  }
  for (const { file, wholeBytes } of files) {
    if (wholeBytes === 0) await remove(file);
    else if (wholeBytes !== undefined) await truncate(folder.path(at(file)), wholeBytes);
  }
  if (loss || has(indexFile)) await remove(indexFile);

  if (has('meta.inf')) {
    // The copy keeps the stream's date of creation, by which readers know that their place in it still holds. Its
    // limits may be out of date, and would delete entries. Without one, provisioning makes the stream over its blocks.
    if (!meta) return void (await Promise.all([remove('meta.inf'), remove('meta.sum')]));
    const unlimited = stream.startsWith('LOG_') && { max_bytes: -1, max_age: 0 };
    await folder.write(at('meta.inf'), JSON.stringify({ ...meta, ...unlimited }));
  }
  const written = await folder.read(at('meta.inf'));
  if (written) await folder.write(at('meta.sum'), metaSum(stream, written));
}
