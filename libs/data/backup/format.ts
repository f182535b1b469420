// A backup file is gzip over lines of JSON: a header, the stored things, and an end that counts them.
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { z } from 'zod';
import { messageOf } from '../../core/values/status.ts';
import { splitLines } from '../management/lines.ts';

export const backupFormat = 1;

const value = z.record(z.string(), z.unknown());

const header = z.object({
  kind: z.literal('tagbridge-backup'),
  format: z.number(),
  version: z.string(),
  time: z.string(),
  /** Only a centre's backup has it. Its sites dial that port. */
  centre: z.object({ sitePort: z.number().optional() }).optional(),
});
const end = z.object({ kind: z.literal('end'), items: z.number() });
const item = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('record'), store: z.string(), key: z.string(), value }),
  z.object({ kind: z.literal('blob'), store: z.string(), name: z.string(), base64: z.string() }),
  z.object({ kind: z.literal('entry'), store: z.string(), sequence: z.number(), value }),
]);

export type BackupHeader = z.infer<typeof header>;
export type BackupItem = z.infer<typeof item>;
export type BackupLine = BackupHeader | BackupItem | z.infer<typeof end>;

/** The file cannot be restored, or not here. Nothing has been changed. */
export class BackupError extends Error {
  override readonly name = 'BackupError';
}

/** Throws a BackupError, at the latest after the last item, unless the file is whole. */
export async function* readBackup(
  file: Uint8Array,
  onHeader?: (header: BackupHeader) => void,
): AsyncIterable<BackupItem> {
  let lines = 0;
  let ended = false;
  try {
    for await (const text of splitLines(pipeline(Readable.from([file]), createGunzip(), () => {}))) {
      const line = JSON.parse(text);
      if (ended) throw new Error('it goes on past its end');
      if (lines++ === 0) {
        const read = header.parse(line);
        checkHeader(read);
        onHeader?.(read);
      } else if (line.kind !== 'end') yield item.parse(line);
      else if (end.parse(line).items === lines - 2) ended = true;
      else throw new Error('lines are missing');
    }
    if (!ended) throw new Error('it ends early');
  } catch (cause) {
    if (cause instanceof BackupError) throw cause;
    const why =
      cause instanceof z.ZodError || cause instanceof SyntaxError ? 'a line makes no sense' : messageOf(cause);
    throw new BackupError(`the file is not a whole Tagbridge backup: ${why}`, { cause });
  }
}

function checkHeader({ format, version }: BackupHeader): void {
  if (format === backupFormat) return;
  throw new BackupError(
    `the backup has format ${format}, from Tagbridge ${version}; this one reads ${backupFormat}: upgrade`,
  );
}
