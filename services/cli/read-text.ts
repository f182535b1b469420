import { readFile } from 'node:fs/promises';
import { decodeText } from '../../libs/core/text/decode.ts';
import { messageOf } from '../../libs/core/values/status.ts';

export async function readText(path: string): Promise<string> {
  try {
    return decodeText(await readFile(path));
  } catch (cause) {
    throw new Error(`cannot read ${path}: ${messageOf(cause)}`, { cause });
  }
}
