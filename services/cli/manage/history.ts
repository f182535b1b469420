import { isPattern } from '../../../libs/core/model/tag-pattern.ts';
import { toJsonSample } from '../../../libs/core/values/json-value.ts';
import { pageLimit } from '../../../libs/data/history/query.ts';
import type { HistoryPage, TagSampleRow } from '../../../libs/data/management/results.ts';
import { readPages } from '../history-export/pages.ts';
import { type HistoryFlags, parseHistoryFlags, printHistory } from '../history-output.ts';
import { connect } from './connect.ts';
import type { GatewayOptions } from './options.ts';

export async function history(paths: string[], options: GatewayOptions & HistoryFlags): Promise<void> {
  const { limit: most, ...span } = parseHistoryFlags(options);
  const client = await connect(options);
  const rows: TagSampleRow[] = [];
  const hasPatterns = paths.some(isPattern);
  if (hasPatterns) {
    const pages = readPages(client, { paths, ...span, bounds: options.bounds, limit: most });
    for await (const { path, type, samples } of pages)
      for (const sample of samples) rows.push({ path, ...toJsonSample(sample, type) });
  }
  // Plain paths are read in the way that a gateway of any release knows.
  for (const path of hasPatterns ? [] : paths) {
    let after: string | undefined;
    let left = most;
    do {
      const payload = { path, ...span, bounds: options.bounds, limit: Math.min(left, pageLimit), after };
      const page = await client.send<HistoryPage>('ReadHistory', payload);
      for (const sample of page.samples) rows.push({ path, ...sample });
      left -= page.samples.length;
      after = page.next;
    } while (after !== undefined && left > 0);
  }
  printHistory(['time', 'path', 'value', 'status'], rows, options);
}
