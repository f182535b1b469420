import type { SiteDetail, SiteRow } from '../../../libs/data/management/sites.ts';
import { UsageError } from '../errors.ts';
import { formatCell, printLines, printResult, printRows } from '../output.ts';
import { send } from './connect.ts';
import type { GatewayOptions } from './options.ts';

const mostNamed = 5;

export async function list(options: GatewayOptions): Promise<void> {
  const rows = await send<SiteRow[]>(options, 'ListSites');
  const shown = rows.map((row) => ({ ...row, lastSeenAt: row.joined ? row.lastSeenAt : 'never joined' }));
  const columns = ['site', 'connected', 'health', 'generation', 'drift', 'version', 'lastSeenAt'];
  printRows(columns, options.json ? rows : shown, options);
  const few = (names: readonly string[]): string =>
    names.slice(0, mostNamed).join(', ') + (names.length > mostNamed ? ` and ${names.length - mostNamed} more` : '');
  const notes = rows.flatMap(({ site, lacks, extras }) => [
    ...(lacks?.length ? [`  ${site} lacks ${few(lacks)}`] : []),
    ...(extras?.length ? [`  ${site} has what this centre lacks: ${few(extras)}`] : []),
  ]);
  if (!options.json && notes.length > 0) printLines(['', 'Other releases:', ...notes.map(formatCell)].join('\n'));
}

export async function show(site: string, options: GatewayOptions): Promise<void> {
  print(await send<SiteDetail>(options, 'GetSite', { site }), options);
}

export async function update(
  site: string,
  options: GatewayOptions & { readonly description?: string; readonly area?: string[]; readonly areas: boolean },
): Promise<void> {
  const { description, area } = options;
  if (area !== undefined && !options.areas) throw new UsageError('give either --area or --no-areas');
  const areas = options.areas ? area : [];
  if (description === undefined && areas === undefined)
    throw new UsageError('give --description, --area or --no-areas');
  print(await send<SiteDetail>(options, 'UpdateSite', { site, description, areas }), options);
}

function print(site: SiteDetail, options: GatewayOptions): void {
  const indented = (title: string, items: readonly string[] | null): string[] =>
    items?.length ? [`${title}:`, ...items.map((item) => `  ${item}`)] : [];
  const more = site.problemCount - site.problems.length;
  const lines = [
    `${site.site}: ${site.health}`,
    ...site.problems.map((problem) => `  ${problem}`),
    ...(more > 0 ? [`  and ${more} more: "tagbridge status --site ${site.site}" lists them`] : []),
    ...(site.description ? [`Description: ${site.description}`] : []),
    ...(site.areas.length > 0 ? [`Areas: ${site.areas.join(', ')}`] : []),
    ...indented(`${site.stale ? 'OLD report' : 'Report'} of ${site.reportedAt}`, site.reportedAt ? figures(site) : []),
    ...indented('Its problems then', site.lastProblems),
    ...indented('It lacks', site.lacks),
    ...indented('It has what this centre lacks', site.extras),
  ];
  printResult(site, lines.map(formatCell).join('\n'), options);
}

function figures(site: SiteDetail): string[] {
  const { plant, generation, drift, devices, alarms } = site;
  return Object.entries({
    Plant: plant === null ? 'none' : `${plant}, generation ${generation}${drift ? ', changed at the site' : ''}`,
    Version: site.version + (site.version === site.centreVersion ? '' : ` (the centre has ${site.centreVersion})`),
    'The centre may': site.allow,
    Devices: devices && `${devices.total}, of which ${devices.Running} running and ${devices.Faulted} faulted`,
    Alarms: alarms && `${alarms.active} active, ${alarms.unacknowledged} unacknowledged`,
    'Parked messages': site.parkedMessages,
    'Sink backlog': site.sinkBacklog,
  }).map(([name, value]) => `${`${name}:`.padEnd(17)}${value ?? 'not known'}`);
}
