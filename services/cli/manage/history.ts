import { pageLimit } from '../../../libs/data/history/query.ts';
import type { HistoryPage, TagSampleRow } from '../../../libs/data/management/results.ts';
import { type HistoryFlags, parseHistoryFlags, printHistory } from '../history-output.ts';
import { connect } from './connect.ts';
import type { GatewayOptions } from './options.ts';

export async function history(paths: string[], options: GatewayOptions & HistoryFlags): Promise<void> {
  const { limit: most, ...span } = parseHistoryFlags(options);
  const client = await connect(options);
  const rows: TagSampleRow[] = [];
  for (const path of paths) {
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
