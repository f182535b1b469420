import { setTimeout as sleep } from 'node:timers/promises';
import { counted } from '../../../libs/core/text/counted.ts';
import type { ManagementClient } from '../../../libs/data/management/client.ts';
import type {
  DeploymentKind,
  DeploymentRow,
  DeploymentStatus,
  DeployResult,
  SiteDeploymentRow,
  SiteDrift,
  SiteVersionRow,
} from '../../../libs/data/management/deployments.ts';
import { UsageError } from '../errors.ts';
import { printJson, printLines, printResult, printRows, printTable } from '../output.ts';
import { connect, send } from './connect.ts';
import type { GatewayOptions } from './options.ts';
import { askThroughOutage } from './progress.ts';

export interface DeployFlags extends Omit<GatewayOptions, 'site'> {
  readonly note?: string | undefined;
  readonly force?: boolean | undefined;
  readonly dryRun?: boolean | undefined;
  readonly overwrite?: boolean | undefined;
}

interface StartFlags extends DeployFlags {
  readonly site?: readonly string[] | undefined;
  readonly only?: readonly string[] | undefined;
  readonly device?: string | undefined;
}

interface DriftFlags extends DeployFlags {
  readonly adopt?: boolean | undefined;
  readonly generation?: number | undefined;
}

type Say = (line: string) => void;

const pollMs = 200;
const sayUnlessJson = ({ json }: DeployFlags): Say => (json ? () => {} : printLines);

/** Runs a command that starts a deployment, and fails unless every site comes to run it. */
export async function deploy(command: DeploymentKind, payload: object, options: DeployFlags): Promise<void> {
  const { note, force, dryRun, overwrite, json } = options;
  const say = sayUnlessJson(options);
  const client = await connect({ ...options, site: undefined });
  const result = await client.send<DeployResult>(command, { ...payload, note, force, dryRun, overwrite });
  say(describePlan(result));
  const status = result.deployment === null ? null : await follow(client, result.deployment, say);
  if (json) printJson({ ...result, status });
  if (status === null) return say('This was a dry run: nothing was changed.');

  const { deployment, state, error, sites } = status;
  if (state !== 'Completed') throw new Error(`deployment ${deployment} was rolled back: ${error}`);
  const behind = sites.filter((row) => !['Deployed', 'Unchanged'].includes(row.state));
  if (behind.length === 0) return say(`Deployment ${deployment} is live at ${counted(sites.length, 'site')}.`);
  const names = behind.map((row) => `${row.site} (${row.state})`).join(', ');
  const later = behind.some((row) => row.state === 'Pending') ? ': a pending site gets it when it returns' : '';
  throw new Error(`deployment ${deployment} is not live at ${names}${later}`);
}

/** Sites with the same change share a heading. */
function describePlan({ shared, sites }: DeployResult): string {
  const indent = (text: string): string => text.replace(/^/gm, '  ');
  const alike = Map.groupBy(sites, ({ connected, changed, summary, warnings }) =>
    [
      ...(connected ? [] : ['Offline: checked against what the centre knows of it.']),
      changed ? summary : 'No changes.',
      ...warnings.map((warning) => `warning: ${warning}`),
    ].join('\n'),
  );
  return [
    ...(shared.changed ? [`The shared definitions:\n${indent(shared.summary)}`] : []),
    ...[...alike].map(([text, rows]) => `${rows.map(({ site }) => site).join(', ')}:\n${indent(text)}`),
  ].join('\n');
}

function describeSite({ site, state, wave, generation, error }: SiteDeploymentRow): string {
  const where = state === 'Deploying' ? ` in wave ${wave}` : generation === null ? '' : `, generation ${generation}`;
  return `${site}: ${state}${where}${error === null ? '' : `: ${error}`}`;
}

/** Reports each change of a site, and resolves when the deployment has ended. */
async function follow(client: ManagementClient, deployment: number, say: Say): Promise<DeploymentStatus> {
  const unknown = `the end of deployment ${deployment} is not known (see "tagbridge deployments show")`;
  const shown = new Map<string, string>();
  for (;;) {
    const status = await askThroughOutage(
      () => client.send<DeploymentStatus>('GetDeploymentStatus', { deployment }),
      unknown,
      say,
    );
    for (const row of status.sites) {
      if (row.state === 'Waiting' || shown.get(row.site) === row.state) continue;
      shown.set(row.site, row.state);
      say(describeSite(row));
      if (row.state === 'Deployed') for (const warning of row.warnings) say(`  warning: ${warning}`);
    }
    if (status.finished) return status;
    await sleep(pollMs);
  }
}

export async function start({ site: sites, only, device, ...options }: StartFlags): Promise<void> {
  if (device === undefined) return deploy('DeployArtifacts', { sites, only }, options);
  if (sites?.length !== 1) throw new UsageError('--device needs one --site');
  return deploy('DeployInstance', { site: sites[0], device }, options);
}

export async function list(options: GatewayOptions): Promise<void> {
  const rows = await send<DeploymentRow[]>(options, 'ListDeployments');
  if (options.json) return printJson(rows);
  const sitesOf = ({ counts }: DeploymentRow): string =>
    Object.entries(counts)
      .map(([state, count]) => `${count} ${state}`)
      .join(', ');
  const columns = ['deployment', 'kind', 'state', 'shared', 'sites', 'startedAt', 'author', 'note'];
  printTable(
    columns,
    rows.map((row) => ({ ...row, sites: sitesOf(row) })),
  );
}

export async function show(number: number | undefined, options: GatewayOptions): Promise<void> {
  const status = await send<DeploymentStatus>(options, 'GetDeploymentStatus', { deployment: number });
  if (options.json) return printJson(status);
  const { deployment, kind, author, startedAt, note, state, error, sites } = status;
  printLines(`Deployment ${deployment}: ${kind} by ${author} at ${startedAt}${note === '' ? '' : `: ${note}`}`);
  printLines(error === null ? state : `${state}: ${error}`);
  printTable(['site', 'state', 'wave', 'generation', 'error'], sites);
  for (const { site, warnings } of sites) for (const warning of warnings) printLines(`warning: ${site}: ${warning}`);
}

export async function versions(options: GatewayOptions): Promise<void> {
  const rows = await send<SiteVersionRow[]>(options, 'ListSiteVersions');
  const worded = rows.map(({ awaits, ...row }) => ({
    ...row,
    awaits: awaits && `${awaits.deployment} (${awaits.state})`,
    error: awaits?.error,
  }));
  const columns = ['site', 'connected', 'deployment', 'shared', 'drift', 'awaits', 'error'];
  printRows(columns, options.json ? rows : worded, options);
}

export async function abort(number: number | undefined, options: GatewayOptions): Promise<void> {
  const client = await connect(options);
  const { deployment } = await client.send<DeploymentStatus>('AbortDeployment', { deployment: number });
  const status = await follow(client, deployment, sayUnlessJson(options));
  const end = status.state === 'Completed' ? 'goes to no more sites' : 'is rolled back';
  printResult(status, `Deployment ${deployment} ${end}.`, options);
}

export async function drift(site: string, { adopt, overwrite, generation, ...options }: DriftFlags): Promise<void> {
  if (overwrite) return deploy('OverwriteDrift', { site, generation }, options);
  if (!adopt && generation !== undefined) throw new UsageError('--generation goes with --adopt or --overwrite');
  const found = await send<SiteDrift>(options, adopt ? 'AdoptDrift' : 'GetSiteDrift', { site, generation });
  if (options.json) return printJson(found);
  if (!found.connected) printLines(`${site} is offline, so this is what the centre last learnt.`);
  if (!adopt && !found.drift) return printLines(`${site} runs its baseline.`);
  const { author, publishedAt, note, text } = found;
  const origin = `generation ${found.generation}, published by ${author} at ${publishedAt}${note ? `: ${note}` : ''}`;
  printLines(`${site} runs ${found.generation === null ? 'no plant' : origin}\n${text}`);
  const seen = found.generation === null ? '' : ` --generation ${found.generation}`;
  printLines(
    adopt
      ? 'That is now its baseline.'
      : `Keep it with "tagbridge drift ${site} --adopt${seen}", or undo it with --overwrite.`,
  );
}
