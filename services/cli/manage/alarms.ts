import { isGood } from '../../../libs/core/values/status.ts';
import type { Verb } from '../../../libs/data/alarms/actions.ts';
import type { AlarmList, AlarmOutcomeRow, AlarmRow } from '../../../libs/data/alarms/rows.ts';
import type { Page } from '../../../libs/data/management/results.ts';
import type { CompanyAlarms } from '../../../libs/data/management/sites.ts';
import { stateInWords } from '../alarm-state.ts';
import { optionalDuration } from '../flags.ts';
import { formatCell, printRows } from '../output.ts';
import { connect, send } from './connect.ts';
import type { GatewayOptions } from './options.ts';

interface Filters extends GatewayOptions {
  readonly path?: string;
  readonly area?: string;
  readonly minSeverity?: number;
}

const longestList = 100_000;
const longestPage = 1000;

export async function list(options: Filters & { readonly show: string }): Promise<void> {
  const payload = { ...filtersOf(options), show: options.show, limit: longestList };
  const found = await send<AlarmList | CompanyAlarms<AlarmRow>>(options, 'ListAlarms', payload);
  const columns = ['alarm', 'state', 'severity', 'raisedAt', 'quality', 'message'];
  if (!('staleSites' in found)) {
    print(columns, found.alarms, options);
    if (!found.evaluating) throw new Error('no alarms service is evaluating: these are the last known states');
    return;
  }
  print(['site', 'stale', ...columns], found.alarms, options);
  const [stale, partial] = [found.staleSites.join(', '), found.partialSites.join(', ')];
  if (partial) process.stderr.write(`Only the most severe alarms of ${partial} are listed: --site lists all.\n`);
  if (stale) throw new Error(`the present alarms of ${stale} are not known: their rows are the last known states`);
}

export async function history(
  options: Filters & { readonly from?: string; readonly to?: string; readonly limit: number },
): Promise<void> {
  const wanted = options.limit;
  const query = { ...filtersOf(options), from: options.from, to: options.to };
  const client = await connect(options);
  const rows: AlarmRow[] = [];
  for (let before: number | null | undefined; before !== null && rows.length < wanted; ) {
    const limit = Math.min(wanted - rows.length, longestPage);
    const page: Page<AlarmRow> = await client.send('QueryAlarms', { ...query, limit, before });
    rows.push(...page.entries);
    before = page.next;
  }
  print(['time', 'alarm', 'transition', 'severity', 'value', 'user', 'comment', 'message'], rows, options);
}

export async function act(
  verb: Verb,
  alarms: string[],
  options: GatewayOptions & { readonly comment?: string; readonly for?: string },
): Promise<void> {
  const durationMs = optionalDuration('--for', options.for);
  const payload = { alarms, comment: options.comment, durationMs };
  const rows = await send<AlarmOutcomeRow[]>(options, `${verb}Alarms`, payload);
  printRows(['alarm', 'status', 'reason'], rows, options);
  const failed = rows.find(({ statusCode }) => !isGood(statusCode));
  if (failed) throw new Error(formatCell([failed.alarm, failed.status, failed.reason].filter(Boolean).join(': ')));
}

function print(columns: readonly string[], rows: readonly AlarmRow[], options: GatewayOptions): void {
  printRows(
    columns,
    rows.map((row) => ({ ...row, state: stateInWords(row) })),
    options,
  );
}

function filtersOf({ path, area, minSeverity }: Filters): object {
  return { path, area, minSeverity };
}
