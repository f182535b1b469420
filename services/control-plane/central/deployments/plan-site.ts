// Works out one site's step, and checks it: at the site if that is online, and else against what the centre knows.
import { requireCentreRight, toWirePrincipal } from '../../../../libs/data/link/caller.ts';
import type { Site } from '../../../../libs/data/link/site.ts';
import type { DeployOptions, PlannedSite } from '../../../../libs/data/management/deployments.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { getKey } from '../../../../libs/plant/schema/document.ts';
import type { Principal } from '../../../../libs/security/auth/principal.ts';
import { principalAt } from '../../../../libs/security/auth/site-rights.ts';
import type { Parts } from '../../control-plane.ts';
import { authorizePublish, requireWholePlant } from '../../management/authorize.ts';
import { summarize } from '../../publish.ts';
import { applyStep, type Checked, checkStep, type Replaceable } from '../../site/deploy-methods.ts';
import type { SitePlant } from '../../workshop/shared-jobs.ts';
import type { Centre } from '../centre.ts';
import { type Baselines, isUnanswered } from './baselines.ts';
import { addBlobs, type Base, compareDocuments, readBase } from './documents.ts';
import { awaitsUndo, isAhead } from './machine.ts';
import type { SiteRecord, SiteStep } from './records.ts';
import { planReplaceable, replaceableNow } from './replaceable.ts';
import { fewWarnings } from './site-steps.ts';
import type { DeploymentStore } from './store.ts';

export interface Planning {
  readonly plane: Parts<'workshop'>;
  readonly centre: Pick<Centre, 'calls' | 'health'>;
  readonly store: DeploymentStore;
  readonly baselines: Baselines;
}

export interface SiteRequest extends Pick<DeployOptions, 'overwrite'> {
  readonly principal: Principal;
  readonly signal: AbortSignal;
  /** The site's next document, from the one that it runs or awaits. */
  make(site: string, readBase: () => Promise<Base>): Promise<SitePlant>;
  /** For a site that has never told what it runs: whether `make` holds without that, waits for it, or cannot work. */
  readonly unheard: 'make' | 'wait' | 'refuse';
  /** For each site's summary. */
  readonly mostLines: number | undefined;
  /** Where the documents go that are to be stored. */
  readonly blobs: Map<string, Uint8Array>;
}

export interface SitePlan {
  /** Its `shared` is that of the document which it builds on. */
  readonly step: SiteStep;
  readonly row: PlannedSite;
  /** Absent if its document has to wait. */
  readonly misfits?: SitePlant['misfits'];
}

const checkMs = 120_000;
const notHeard = 'It has not told the centre what it runs yet.';

export async function planSite(planning: Planning, request: SiteRequest, site: Site): Promise<SitePlan> {
  const { centre, store, baselines } = planning;
  const { name } = site;
  const lack = centre.health.lacks(name, { methods: [applyStep.name] });
  if (lack !== undefined) throw new ManagementError('UNSUPPORTED', lack);
  const { record, connected } = await baselines.learn(site);
  const principal = toWirePrincipal(request.principal, name);
  const pending = { site: name, siteId: site.id, principal, state: 'Pending', checked: false, tries: 0 } as const;
  const unchecked = { site: name, connected: false, changed: true, summary: notHeard, warnings: [] };

  const parts = store.parts().get(site.id) ?? [];
  // What an earlier deployment has yet to bring there is not lost, unless the baseline has since been replaced.
  const ahead = parts.filter(({ deployment, step }) => {
    const fits = record === undefined || (step.replaces?.includes(record.baseline.document) ?? true);
    const isLater = deployment.number > (record?.baseline.deployment ?? 0);
    return isLater && isAhead(deployment, step) && step.document !== undefined && fits;
  });
  const earlier = ahead.map(({ step }) => step);
  if (principal.scope !== undefined) requireJudgeable(request.principal, name, record, earlier);
  const from = earlier.at(-1) ?? record?.baseline;
  if (from === undefined && request.unheard !== 'make') {
    if (request.unheard === 'wait') return { step: pending, row: unchecked };
    throw new ManagementError('SITE_OFFLINE', 'it has not told the centre what it runs yet: join it first');
  }
  const plant = await request.make(name, () => readBase(store, name, from ?? {}));
  const misfits = plant.misfits.map(({ message }) => message);
  const made = { ...pending, ...addBlobs(request.blobs, plant), shared: from?.shared, warnings: fewWarnings(misfits) };
  if (record === undefined) return { step: made, row: { ...unchecked, warnings: misfits }, misfits: plant.misfits };

  const { baseline, drift } = record;
  const runs = drift?.content ?? null;
  const overwritten = drift !== undefined && choosesToOverwrite(request, name, record) ? [runs] : [];
  const replaceable = replaceableNow(planReplaceable(baseline, ahead, overwritten), baseline, parts);
  const drifted = drift !== undefined && !replaceable.replaces.includes(runs) ? driftRefusal(name, record) : undefined;
  // An undo that is owed comes first, so until then the site runs what that deployment put there.
  const canCheck = connected && !parts.some(({ step }) => awaitsUndo(step));

  const step = { ...made, ...replaceable };
  const atSite = canCheck ? await checkAtSite(planning, request, step, plant, drifted) : undefined;
  const {
    changed,
    summary,
    warnings = [],
  } = atSite ?? (await checkHere(planning, request, name, record, plant, drifted));
  const row = { site: name, connected: atSite !== undefined, changed, summary, warnings: [...misfits, ...warnings] };
  if (atSite === undefined) return { step, row, misfits: plant.misfits };
  const { running } = atSite;
  const isDone = !changed && running !== null && ahead.length === 0;
  const outcome = isDone
    ? ({ state: 'Unchanged', result: { generation: running.generation, content: running.content } } as const)
    : ({ state: 'Waiting' } as const);
  return {
    step: { ...step, ...outcome, checked: true, warnings: fewWarnings(row.warnings) },
    row,
    misfits: plant.misfits,
  };
}

/**
 * A scope is judged against what the site runs. The newest deployment also replaces those that the site awaits, so it
 * could take back what lies outside the scope.
 */
function requireJudgeable(
  { name }: Principal,
  site: string,
  record: SiteRecord | undefined,
  ahead: readonly SiteStep[],
): void {
  const isOwn = ({ principal }: SiteStep): boolean => principal.name === name && principal.scope !== undefined;
  if (record !== undefined && ahead.every(isOwn)) return;
  const why = record === undefined ? 'has not told the centre what it runs yet' : 'awaits a deployment by someone else';
  throw new ManagementError(
    'UNAUTHORIZED',
    `${site} ${why}, so this needs Deployment for the whole plant, which ${name} lacks`,
  );
}

export function requireSeen(site: string, { drift }: SiteRecord, seen: unknown): void {
  if (seen === undefined || seen === drift?.generation) return;
  const runs = drift ? `generation ${drift.generation}, by ${drift.author}` : 'no plant';
  throw new ManagementError(
    'STALE',
    `${site} now runs ${runs}, not generation ${seen}: look at "tagbridge drift ${site}" again`,
  );
}

function choosesToOverwrite({ overwrite }: SiteRequest, site: string, record: SiteRecord): boolean {
  const seen = getKey(overwrite, site);
  requireSeen(site, record, seen);
  return overwrite === true || seen !== undefined;
}

function driftRefusal(site: string, { drift }: SiteRecord): ManagementError {
  const what = drift ? `${drift.author} changed it there (generation ${drift.generation})` : 'it has lost its plant';
  return new ManagementError(
    'STALE',
    `it has drift: ${what}. See "tagbridge drift ${site}", then adopt or overwrite that`,
  );
}

/** Undefined if the site does not answer. */
async function checkAtSite(
  { plane, centre }: Planning,
  { signal, mostLines }: SiteRequest,
  { site, principal, replaces, follows }: Omit<SiteStep, 'replaces'> & Replaceable,
  { source }: SitePlant,
  drifted: ManagementError | undefined,
): Promise<Checked | undefined> {
  const document = await plane.workshop.run('unpack', source);
  try {
    return await centre.calls.call(
      site,
      checkStep,
      { principal, document, replaces, follows, mostLines },
      { timeoutMs: checkMs, signal },
    );
  } catch (error) {
    if (isUnanswered(error)) return undefined;
    throw error instanceof ManagementError && error.code === 'STALE' ? (drifted ?? error) : error;
  }
}

async function checkHere(
  { plane, centre, store }: Planning,
  request: SiteRequest,
  site: string,
  { baseline, drift, deployable }: SiteRecord,
  { source }: SitePlant,
  drifted: ManagementError | undefined,
): Promise<Omit<Checked, 'running'>> {
  const runs = drift === undefined ? baseline.document : drift?.document;
  const before = runs ? await store.document(runs) : undefined;
  const { changed, text, comparison } = await compareDocuments(plane, before, source);
  if (!changed) return { changed, summary: '' };
  requireCentreRight({ site, rights: () => (deployable ? 'deploy' : 'watch') }, 'deploy', 'a deployment');
  if (drifted !== undefined) throw drifted;

  const outline = async (packed: Uint8Array) =>
    (await plane.workshop.run('compile', { packed, as: 'plant' }, new Set())).plant;
  const after = await outline(source);
  const needs = {
    protocols: after.groups.map(({ protocol }) => protocol),
    sinkTypes: (after.sinks ?? []).map(({ type }) => type),
  };
  const lack = centre.health.lacks(site, needs);
  if (lack !== undefined) throw new ManagementError('UNSUPPORTED', lack);
  const there = principalAt(request.principal, site);
  if (there?.scope !== undefined) {
    if (comparison === undefined) requireWholePlant(there);
    else authorizePublish(there, { before: before && (await outline(before)), after, diff: comparison.diff });
  }
  return { changed, summary: comparison === undefined ? text : summarize(comparison, request.mostLines) };
}
