import { createWriteStream, existsSync } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream/promises';
import { formatCount } from '../../../libs/plant/schema/limits.ts';
import { stopSignal } from '../../../libs/platform/runtime/stop-signal.ts';
import { UsageError } from '../errors.ts';
import { type HistoryFlags, parseHistoryFlags } from '../history-output.ts';
import { connect } from '../manage/connect.ts';
import type { GatewayOptions } from '../manage/options.ts';
import { printResult } from '../output.ts';
import { saveWhole } from '../whole-file.ts';
import { toCsvText } from './csv.ts';
import { readPages } from './pages.ts';
import { Tally } from './tally.ts';

type Format = 'csv' | 'parquet';

export interface ExportOptions extends GatewayOptions, HistoryFlags {
  readonly output?: string | undefined;
  readonly format?: Format | undefined;
  readonly force?: boolean | undefined;
  readonly verbatim?: boolean | undefined;
}

/** The historian is about a second behind at the best of times, which is worth no warning. */
const usualLagMs = 10_000;

const counted = (count: number, what: string): string => `${formatCount(count)} ${what}${count === 1 ? '' : 's'}`;

function formatOf(file: string | undefined, { format: given, csv, json }: ExportOptions): Format {
  const ending = file === undefined ? 'csv' : /\.(csv|parquet)$/i.exec(file)?.[1]?.toLowerCase();
  const format = given ?? (csv ? 'csv' : (ending as Format | undefined));
  if (format === undefined)
    throw new UsageError(`${file} does not end in .csv or .parquet: rename it, or give --format`);
  if (file === undefined && json) throw new UsageError('--json prints what was saved, so it needs --output FILE');
  if (file === undefined && format === 'parquet' && process.stdout.isTTY)
    throw new UsageError('Parquet is not text: give --output FILE');
  return format;
}

export async function exportHistory(paths: string[], options: ExportOptions): Promise<void> {
  const file = options.output === '-' ? undefined : options.output;
  const format = formatOf(file, options);
  const startedMs = Date.now();
  const span = parseHistoryFlags(options);
  if (file !== undefined && !options.force && existsSync(file))
    throw new Error(`${file} exists: choose another name, or pass --force`);
  const client = await connect(options);
  const tally = new Tally(span, process.stderr.isTTY && (file !== undefined || !process.stdout.isTTY));
  // Only a file needs clearing up after Ctrl-C.
  const signal = file === undefined ? undefined : stopSignal();
  const pages = tally.count(readPages(client, { paths, ...span, bounds: options.bounds }, signal));
  const content: AsyncIterable<string | Uint8Array> =
    format === 'csv'
      ? toCsvText(pages, options.verbatim ?? false)
      : (await import('./parquet.ts')).toParquetBytes(pages);
  try {
    if (file === undefined) await pipeline(content, process.stdout, { end: false });
    else await saveWhole(file, (draft) => pipeline(content, createWriteStream(draft, { flags: 'wx', flush: true })));
  } finally {
    tally.clear();
  }
  const { from, to, aggregate } = span;
  const { tags, rows, emptyTags, knownUntil } = tally;
  if (file !== undefined) {
    const result = { file, format, from, to, tags, emptyTags, rows, bytes: (await stat(file)).size, knownUntil };
    printResult(result, `Saved ${file}: ${counted(rows, 'row')} of ${counted(tags, 'tag')}`, options);
  }
  if (emptyTags > 0 && aggregate === undefined)
    process.stderr.write(`${counted(emptyTags, 'tag')} had no sample in this time: --bounds adds the value in force\n`);
  const endMs = Math.min(Math.max(from.getTime(), to.getTime()), startedMs);
  if (knownUntil !== undefined && Date.parse(knownUntil) < endMs - usualLagMs)
    process.stderr.write(`the historian is behind: changes after ${knownUntil} may be missing\n`);
}
