// The plant as a ConfigMap delivers it: one file, plain or gzipped, or a folder with the gzip cut into parts.
import { readdir, readFile, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { gunzip } from 'node:zlib';
import { decodeText, EncodingError } from '../../../libs/core/text/decode.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { PlantError } from '../../../libs/plant/loader/problems.ts';
import { readPlantFile, tooLarge } from '../../../libs/plant/loader/read-file.ts';
import { limits } from '../../../libs/plant/schema/limits.ts';

async function filesOf(path: string): Promise<string[]> {
  if (!(await stat(path)).isDirectory()) return [path];
  const parts = (await readdir(path)).filter((name) => /^part-\w+$/.test(name));
  return parts.sort(new Intl.Collator('en', { numeric: true }).compare).map((name) => join(path, name));
}

/** Changes whenever the content may have, and costs no reading. */
export async function stampOf(path: string): Promise<string> {
  try {
    const stats = await Promise.all((await filesOf(path)).map((file) => stat(file)));
    return stats.map(({ ino, size, ctimeMs }) => `${ino}:${size}:${ctimeMs}`).join();
  } catch (error) {
    return messageOf(error);
  }
}

/** Throws a PlantError. Gzip's checksum tells a whole set of parts from one that is half updated. */
export async function readMountedPlant(path: string): Promise<string> {
  const files = await filesOf(path).catch(() => [path]);
  if (files[0] === path && !path.endsWith('.gz')) return readPlantFile(path);
  try {
    if (files.length === 0) throw new Error('this folder holds no part-000: give the plant file, or add the parts');
    const packed = Buffer.concat(await Promise.all(files.map((file) => readFile(file))));
    return decodeText(await promisify(gunzip)(packed, { maxOutputLength: limits.fileBytes }));
  } catch (error) {
    const { code = '' } = error as NodeJS.ErrnoException;
    const broken = `this is not one whole gzip file (${messageOf(error)}): a part is missing, or of another plant`;
    const message = code === 'ERR_BUFFER_TOO_LARGE' ? tooLarge : code.startsWith('Z_') ? broken : messageOf(error);
    const line = error instanceof EncodingError ? error.line : undefined;
    throw new PlantError([{ file: path, line, path: '', message }]);
  }
}
