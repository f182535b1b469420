import { csvHeader, csvLines } from '../../../../../libs/data/history/csv.ts';
import type { ExportPage } from '../../../../../libs/data/history/export-page.ts';
import { now, stream } from '../../api/client.ts';
import { download } from '../../ui/files.ts';

/** A browser holds the whole file in memory. */
const mostRows = 1_000_000;

/** Saves a tag's samples of the last while, as `tagbridge history export` does. Nothing is saved unless all came. */
export async function downloadHistory(path: string, spanMs: number): Promise<void> {
  const [from, to] = [now() - spanMs, now()].map((ms) => new Date(ms).toISOString());
  const lineOf = csvLines(path);
  const parts = [csvHeader];
  const whole = new AbortController();
  let rows = 0;
  await stream<ExportPage>('ExportHistory', { paths: [path], from, to, limit: mostRows + 1 }, whole.signal, (pages) => {
    for (const { samples = [], type, last } of pages) {
      parts.push(samples.map((sample) => lineOf(sample, type === 'string' || type === 'bytes')).join(''));
      rows += samples.length;
      if (last) whole.abort();
    }
  }).catch((error: unknown) => {
    if (!whole.signal.aborted) throw error;
  });
  if (rows > mostRows)
    throw new Error('This span has over a million samples. Choose a shorter one, or use "tagbridge history export".');
  download(`${path.replaceAll('/', '-')}.csv`, new Blob(parts));
}
