import { createWriteStream } from 'node:fs';
import { readFile } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { createGzip } from 'node:zlib';
import type { BackupLine } from '../../../libs/data/backup/format.ts';
import { checkBackup, type RestoreResult } from '../../../libs/data/backup/restore.ts';
import { layout } from '../services.ts';
import { saveWhole } from '../whole-file.ts';

/** The file gets its name only once it has been read back whole, so a failure leaves an older backup as it was. */
export function saveBackup(lines: AsyncIterable<BackupLine>, path: string): Promise<RestoreResult> {
  async function* text(): AsyncIterable<string> {
    for await (const line of lines) yield `${JSON.stringify(line)}\n`;
  }
  return saveWhole(path, async (draft) => {
    await pipeline(text(), createGzip(), createWriteStream(draft, { flags: 'wx', mode: 0o600, flush: true }));
    return checkBackup(layout, await readFile(draft));
  });
}
