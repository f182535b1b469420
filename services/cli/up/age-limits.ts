import { readFile, rename, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { streamOf } from '../../../libs/platform/bus/log-stream.ts';
import type { LogSpec } from '../../../libs/platform/bus/types.ts';
import { metaSum } from './damage/stream-files.ts';

/**
 * Version 0.1.0 had NATS delete old records, which it does by the wall clock as it starts, before any client can ask
 * it not to. So the limit is taken out of the streams' files first. Files that are damaged are left as they are.
 */
export async function liftAgeLimits(streamsFolder: string, logs: readonly LogSpec[]): Promise<void> {
  for (const stream of logs.map(streamOf)) {
    const [settingsFile, sumFile] = [join(streamsFolder, stream, 'meta.inf'), join(streamsFolder, stream, 'meta.sum')];
    const [settings, sum] = await Promise.all(
      [settingsFile, sumFile].map((file) => readFile(file, 'latin1').catch(() => '')),
    );
    const lifted = settings?.replace(/"max_age":\d+/, '"max_age":0');
    if (!settings || !lifted || lifted === settings) continue;
    const sumOf = (text: string): string => metaSum(stream, Buffer.from(text, 'latin1'));
    // The sum is replaced first, so a start that was cut short between the two is finished by the next.
    if (sum !== sumOf(settings) && sum !== sumOf(lifted)) continue;
    for (const [file, text] of [
      [sumFile, sumOf(lifted)],
      [settingsFile, lifted],
    ] as const) {
      await writeFile(`${file}.new`, text, { encoding: 'latin1', mode: 0o600, flush: true });
      await rename(`${file}.new`, file);
    }
  }
}
