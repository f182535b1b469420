import { counted } from '../../../libs/core/text/counted.ts';
import type { FleetRow, HealthSummary, HostRow } from '../../../libs/data/management/results.ts';
import type { CentreSummary } from '../../../libs/data/management/sites.ts';
import { formatCell, printLines, printResult, printRows } from '../output.ts';
import { send } from './connect.ts';
import type { GatewayOptions } from './options.ts';

export async function status(options: GatewayOptions): Promise<void> {
  const summary = await send<HealthSummary | CentreSummary>(options, 'GetHealthSummary');
  const lines = [summary.status + subjectOf(summary), ...summary.problems.map((problem) => `  ${problem}`)];
  printResult(summary, lines.map(formatCell).join('\n'), options);
}

function subjectOf(summary: HealthSummary | CentreSummary): string {
  if (!('siteCounts' in summary)) {
    return summary.plant === null ? '' : `: plant ${summary.plant}, generation ${summary.generation}`;
  }
  const { total, ...byHealth } = summary.siteCounts;
  if (total === 0) return ': a centre with no sites';
  const counts = Object.entries(byHealth).flatMap(([health, count]) => (count > 0 ? `${count} ${health}` : []));
  return `: a centre with ${counted(total, 'site')}, ${counts.join(', ')}`;
}

export async function hosts(options: GatewayOptions & { readonly group?: string }): Promise<void> {
  const rows = await send<HostRow[]>(options, 'ListHosts', { group: options.group });
  const columns = ['device', 'group', 'host', 'state', 'stale', 'owner', 'stateChangedAt', 'lastSeenAt', 'detail'];
  printRows(columns, rows, options);
  const learned = rows.flatMap(({ device, learned = [] }) =>
    learned.map(({ what, key }) => `  ${device}: ${what}${key ? `. To make it permanent, set "${key}"` : ''}`),
  );
  if (!options.json && learned.length > 0) printLines(['', 'Learned since the driver started:', ...learned].join('\n'));
}

export async function fleet(options: GatewayOptions): Promise<void> {
  const rows = await send<FleetRow[]>(options, 'ListFleet');
  const columns = ['instance', 'service', 'group', 'pid', 'grpc', 'http', 'generation', 'status', 'stale', 'error'];
  const shown = rows.map((row) => ({ ...row, warnings: row.warnings?.join('; ') }));
  printRows([...columns, 'warnings'], options.json ? rows : shown, options);
}
