import { randomUUID } from 'node:crypto';
import { realpath, rename, rm, stat } from 'node:fs/promises';
import { messageOf } from '../../libs/core/values/status.ts';

/** `write` makes the file under another name. It gets its own only then, so a failure leaves an older one as it was. */
export async function saveWhole<Result>(path: string, write: (draft: string) => Promise<Result>): Promise<Result> {
  const target = await realpath(path).catch(() => path);
  const draft = `${target}.${randomUUID().slice(0, 8)}.part`;
  try {
    // The rename would replace a device or a pipe, and not write to it.
    if ((await stat(target).catch(() => undefined))?.isFile() === false) throw new Error('it is not a plain file');
    const result = await write(draft);
    await rename(draft, target);
    return result;
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => undefined);
    throw new Error(`cannot save ${path}: ${messageOf(cause).replaceAll(draft, path)}`, { cause });
  }
}
