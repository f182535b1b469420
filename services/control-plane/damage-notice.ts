import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';

/** In the data folder, from a repair by `up` until `tagbridge repair` has shown it to someone. */
export const damageNoticeFile = 'damaged/notice.txt';
const readMs = 1000;

export async function warnOfDamage(context: ServiceContext, dataFolder: string): Promise<void> {
  const read = (): Promise<string | undefined> =>
    readFile(join(dataFolder, damageNoticeFile), 'utf8').catch(() => undefined);
  let notice = await read();
  const timer = setInterval(async () => {
    notice = await read();
  }, readMs);
  context.onStop('damage notice', () => clearInterval(timer));
  context.addWarning('damage', () => notice);
}
