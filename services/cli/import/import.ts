import { createReadStream } from 'node:fs';
import { jsonOrText } from '../../../libs/core/text/json-or-text.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { checkedPlant, importTags } from '../../../libs/plant/import/import.ts';
import { importLimits } from '../../../libs/plant/import/limits.ts';
import type { ImportFile } from '../../../libs/plant/import/model.ts';
import { importOptions } from '../../../libs/plant/import/options.ts';
import { checkKeys } from '../../../libs/plant/loader/check-keys.ts';
import { dumpPlant } from '../../../libs/plant/loader/dump.ts';
import { UsageError } from '../errors.ts';
import { formatCell, printJson } from '../output.ts';
import { protocols } from '../protocols.ts';
import { reportLines } from './report.ts';

interface Flags {
  readonly set?: readonly string[];
  readonly strict?: boolean;
  readonly json?: boolean;
}

export async function runImport(paths: readonly string[], { set = [], strict, json, ...flags }: Flags): Promise<void> {
  const { keys: options } = checkKeys(importOptions, flags, ([flag], message) => {
    throw new UsageError(`--${flag}: ${message}`);
  });
  if (options.protocol !== undefined && !protocols.has(options.protocol)) {
    throw new UsageError(`--protocol: use one of ${[...protocols.keys()].join(', ')}`);
  }
  const deviceKeys = Object.fromEntries(set.map(keyAndValue));
  const result = await importTags({ files: await Promise.all(paths.map(read)), options, deviceKeys }, protocols);
  const { questions, tags, skipped } = result;
  const isRefused = tags.length === 0 || (strict === true && skipped.length > 0);
  const plant = isRefused ? undefined : dumpPlant(checkedPlant(result, protocols));
  const lines = questions.map(({ option, message, choices }) => {
    return `${message} Give --${option}${choices ? ` (${choices.join(', ')})` : ''}`;
  });
  if (json) printJson({ ...result, plant: plant ?? null });
  else {
    process.stdout.write(plant ?? '');
    process.stderr.write(`${(lines.length > 0 ? lines : reportLines(result)).map(formatCell).join('\n')}\n`);
  }
  if (isRefused) process.exitCode = questions.length > 0 ? 2 : 1;
}

async function read(path: string): Promise<ImportFile> {
  const name = path === '-' ? 'standard input' : path;
  const chunks: Buffer[] = [];
  let size = 0;
  try {
    for await (const chunk of path === '-' ? process.stdin : createReadStream(path)) {
      chunks.push(chunk);
      size += chunk.length;
      if (size > importLimits.bytes) break;
    }
  } catch (error) {
    const isMissing = (error as NodeJS.ErrnoException).code === 'ENOENT';
    throw new Error(`${name}: ${isMissing ? 'no such file: check the path' : messageOf(error)}`, { cause: error });
  }
  return { name, bytes: Buffer.concat(chunks) };
}

function keyAndValue(pair: string): [string, unknown] {
  const [, key, text = ''] = /^(\w+)=(.*)$/s.exec(pair) ?? [];
  if (key === undefined) throw new UsageError(`--set takes key=value, not "${pair}"`);
  return [key, jsonOrText(text)];
}
