// Apart from load.ts, so that a command that only sends the file does not load the parser and the schemas.
import { createReadStream } from 'node:fs';
import { stat } from 'node:fs/promises';
import { decodeText, EncodingError } from '../../core/text/decode.ts';
import { messageOf } from '../../core/values/status.ts';
import { limits } from '../schema/limits.ts';
import { PlantError } from './problems.ts';

export const tooLarge = `the plant is larger than the limit of ${limits.fileBytes / 2 ** 20} MiB: use templates, or split it`;

const readFailures: Readonly<Record<string, string>> = {
  ENOENT: 'no such file: check the path',
  EISDIR: 'this is a folder: give the path of the plant file',
  EACCES: 'permission denied: make the file readable',
};

/** The decoded text of a file or a pipe. Throws a PlantError. */
export async function readPlantFile(path: string): Promise<string> {
  try {
    if ((await stat(path)).size > limits.fileBytes) throw new Error(tooLarge);
    // A pipe has no size, so reading ends one byte past the limit.
    const bytes = Buffer.concat(
      await createReadStream(path, { end: limits.fileBytes, highWaterMark: 2 ** 20 }).toArray(),
    );
    if (bytes.length > limits.fileBytes) throw new Error(tooLarge);
    return decodeText(bytes);
  } catch (error) {
    const line = error instanceof EncodingError ? error.line : undefined;
    const message = readFailures[(error as NodeJS.ErrnoException).code ?? ''] ?? messageOf(error);
    throw new PlantError([{ file: path, line, path: '', message }]);
  }
}
