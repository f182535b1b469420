// The one way in for a deployment: every site is checked, and only then is anything stored.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { counted } from '../../../../libs/core/text/counted.ts';
import type { Site } from '../../../../libs/data/link/site.ts';
import type { DeploymentKind, DeployOptions, DeployResult } from '../../../../libs/data/management/deployments.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { fitsNowhere } from '../../../../libs/plant/shared/misfit.ts';
import { hasRoleAt } from '../../management/authorize.ts';
import type { Call } from '../../management/command.ts';
import type { Centre } from '../centre.ts';
import { findClashes } from './clashes.ts';
import { newDeployment } from './machine.ts';
import { type Planning, planSite, type SitePlan, type SiteRequest } from './plan-site.ts';
import type { Deployment } from './records.ts';
import { fewWarnings } from './site-steps.ts';
import { statusOf } from './views.ts';

export type Caller = Pick<Call, 'principal' | 'signal'>;

export interface Order extends Pick<SiteRequest, 'make' | 'unheard'>, Pick<Deployment, 'only'> {
  readonly kind: DeploymentKind;
  readonly sites: readonly Site[];
  readonly shared: DeployResult['shared'];
  /** Whether each site gets all of the shared definitions. */
  readonly isWhole: boolean;
  /** Called once all is valid. Resolves to the centre's generation that it made. */
  publishShared?(): Promise<number>;
  /** Adds a file and lines to what a site itself refuses. */
  locate?(site: string, refusal: ManagementError): Promise<ManagementError>;
}

export interface Starting extends Planning {
  readonly centre: Planning['centre'] & Pick<Centre, 'sites'>;
}

const mostAtOnce = 64;
/** A dry run is for reading, so its sites share this many lines of differences. */
const dryRunLines = 50_000;
const pollMs = 50;

export async function startDeployment(
  starting: Starting,
  caller: Caller,
  options: DeployOptions,
  order: Order,
): Promise<DeployResult> {
  const { store } = starting;
  const { principal, signal } = caller;
  const { note = '', force = false, dryRun, overwrite, wait } = options;
  const { kind, only, make, unheard } = order;
  const last = await store.latest();
  if (last?.finished === false && !dryRun) throw inProgress(last.number);

  const mostLines = dryRun ? Math.max(40, Math.floor(dryRunLines / order.sites.length)) : undefined;
  const blobs = new Map<string, Uint8Array>();
  const plans = await planAll(starting, order, { principal, signal, overwrite, make, unheard, blobs, mostLines });
  const rows = plans.map(({ row }) => row);
  const changed = order.shared.changed || rows.some((row) => row.changed);
  if (dryRun) return { deployment: null, changed, shared: order.shared, sites: rows, status: null };

  await store.keep(blobs);
  signal.throwIfAborted();
  const number = (last?.number ?? 0) + 1;
  if (await store.deployments.get(String(number))) throw inProgress(number);
  const shared = (await order.publishShared?.()) ?? order.shared.generation ?? undefined;
  const sites = plans.map(({ step }) => (order.isWhole ? { ...step, shared } : step));
  const plan = { number, id: randomUUID(), kind, author: principal.name, note, force, shared, only, sites };
  let deployment = newDeployment(plan, Date.now());
  if (!(await store.deployments.swap(String(number), deployment, undefined))) throw inProgress(number);

  // It has begun, so it must be audited as such, whatever becomes of the wait.
  while (wait && !deployment.finished && !signal.aborted) {
    await sleep(pollMs);
    deployment = store.deployments.known.get(String(number))?.value ?? deployment;
  }
  const status = statusOf(deployment, principal);
  return { deployment: number, changed, shared: { ...order.shared, generation: shared ?? null }, sites: rows, status };
}

function inProgress(number: number): ManagementError {
  const mend = 'wait for it, or end it with "tagbridge deployments abort"';
  return new ManagementError('ROLLOUT_IN_PROGRESS', `deployment ${number} came first: ${mend}`);
}

async function planAll(starting: Starting, order: Order, request: SiteRequest): Promise<SitePlan[]> {
  const plans: SitePlan[] = [];
  const refusals = new Map<string, ManagementError>();
  const queue = order.sites.entries();
  async function planRest(): Promise<void> {
    for (const [index, site] of queue) {
      request.signal.throwIfAborted();
      try {
        plans[index] = await planSite(starting, request, site);
      } catch (error) {
        if (!(error instanceof ManagementError)) throw error;
        refusals.set(site.name, (await order.locate?.(site.name, error)) ?? error);
      }
    }
  }
  await Promise.all(Array.from({ length: mostAtOnce }, planRest));
  if (refusals.size > 0) throw refusalOf(refusals);

  const laid = plans.flatMap(({ misfits }) => (misfits === undefined ? [] : [{ misfits }]));
  const isEverywhere = order.isWhole && laid.length === starting.centre.sites.list().length;
  const mistakes = isEverywhere ? fitsNowhere(laid) : [];
  if (mistakes.length > 0) throw new ManagementError('INVALID_PLANT', mistakes.join('\n'));
  return withClashes(starting, plans, request);
}

async function withClashes(starting: Starting, plans: SitePlan[], request: SiteRequest): Promise<SitePlan[]> {
  const nameOf = (site: string): string => (hasRoleAt(request.principal, site, 'Viewer') ? site : 'another site');
  const steps = plans.map(({ step }) => step);
  const clashes = await findClashes(starting, steps, request.blobs, nameOf);
  const refusals = new Map<string, ManagementError>();
  for (const [site, found] of clashes) {
    const lines = found.flatMap(({ refused, message }) => (refused ? message : []));
    if (lines.length > 0) refusals.set(site, new ManagementError('INVALID_PLANT', lines.join('\n')));
  }
  if (refusals.size > 0) throw refusalOf(refusals);
  return plans.map(({ step, row, ...plan }) => {
    const warnings = [...(clashes.get(row.site) ?? []).map(({ message }) => message), ...row.warnings];
    return { ...plan, step: { ...step, warnings: fewWarnings(warnings) }, row: { ...row, warnings } };
  });
}

/** Sites that refuse in the same words share a line. */
function refusalOf(refusals: ReadonlyMap<string, ManagementError>): ManagementError {
  const sorted = [...refusals].sort(([a], [b]) => a.localeCompare(b));
  const alike = [...Map.groupBy(sorted, ([, { message }]) => message)];
  const lines = alike.flatMap(([message, sites]) =>
    message.split('\n').map((line) => `${sites.map(([site]) => site).join(', ')}: ${line}`),
  );
  const problems = sorted.flatMap(([site, refusal]) =>
    (refusal.problems ?? []).map((problem) => ({ ...problem, file: problem.file ?? site })),
  );
  const head = `nothing was deployed, since ${counted(refusals.size, 'site')} cannot take it:`;
  const code = sorted[0]?.[1].code ?? 'FAILED';
  // A fault of one site is none of the centre.
  return new ManagementError(
    code === 'INTERNAL' ? 'FAILED' : code,
    [head, ...lines].join('\n'),
    problems.length > 0 ? problems : undefined,
  );
}
