import { readFile } from 'node:fs/promises';
import { decodeText } from '../../libs/core/text/decode.ts';
import { failAs } from '../../libs/core/values/status.ts';

export async function readText(path: string): Promise<string> {
  return readFile(path)
    .then((bytes) => decodeText(bytes))
    .catch(failAs(`cannot read ${path}`));
}
