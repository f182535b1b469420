import { randomUUID } from 'node:crypto';
import { createWriteStream } from 'node:fs';
import { readFile, rename, rm } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { BackupLine } from '../../../libs/data/backup/format.ts';
import { checkBackup, type RestoreResult } from '../../../libs/data/backup/restore.ts';
import { layout } from '../services.ts';

/** The file gets its name only once it has been read back whole, so a failure leaves an older backup as it was. */
export async function saveBackup(lines: AsyncIterable<BackupLine>, path: string): Promise<RestoreResult> {
  const draft = `${path}.${randomUUID().slice(0, 8)}.part`;
  async function* text(): AsyncIterable<string> {
    for await (const line of lines) yield `${JSON.stringify(line)}\n`;
  }
  try {
    await pipeline(text(), createGzip(), createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }));
    const counts = await checkBackup(layout, await readFile(draft));
    await rename(draft, path);
    return counts;
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw new Error(`cannot save ${path}: ${messageOf(cause).replaceAll(draft, path)}`, { cause });
  }
}
