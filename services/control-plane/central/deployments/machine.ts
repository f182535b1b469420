// The saga of a deployment over sites. Like a rollout's, it is pure: the runner stores a state, and only then sends
// its commands.
import type { SiteDeploymentState } from '../../../../libs/data/management/deployments.ts';
import type { Deployment, SiteStep } from './records.ts';

export type Taken = Pick<SiteStep, 'result' | 'warnings' | 'document' | 'placed'> & { readonly changed: boolean };

export type SiteEvent = { readonly site: string } & (
  | ({ readonly type: 'Applied' } & Taken)
  | { readonly type: 'Refused' | 'NotUndone'; readonly error: string }
  | { readonly type: 'Undone'; readonly generation?: number | undefined; readonly error?: string | undefined }
  | { readonly type: 'Lost' | 'Returned' | 'Kept' | 'Superseded' | 'Removed' }
);

export type DeploymentEvent =
  SiteEvent | { readonly type: 'Aborted'; readonly error: string } | { readonly type: 'Finished' };

/** Each is safe to repeat, also late and by a leader that has been deposed. */
export type DeploymentCommand =
  | { readonly type: 'Apply' | 'Undo' | 'KeepBaseline'; readonly step: SiteStep }
  | { readonly type: 'Announce' | 'Audit' };

/** A wave is this many times the sites that have proved the change. */
const growth = 4;
const largestWave = 100;
/** A site that keeps dropping out has its next turn after the others have finished. */
const mostTries = 3;

const unsettled: readonly SiteDeploymentState[] = ['Waiting', 'Deploying', 'Pending'];
const owedUndo: readonly SiteDeploymentState[] = ['Reverting', 'RevertPending'];

export const awaitsChange = ({ state }: SiteStep): boolean => unsettled.includes(state);
export const awaitsUndo = ({ state }: SiteStep): boolean => owedUndo.includes(state);
export const isUnderWay = ({ state }: SiteStep): boolean => state === 'Deploying' || state === 'Reverting';
export const hasEnded = ({ state }: Deployment): boolean => state === 'Completed' || state === 'RolledBack';
const hasTaken = ({ state }: SiteStep): boolean => state === 'Deployed' || state === 'Unchanged';

/** Whether its document is, or is to become, what the site runs, and is not its baseline yet. */
export function isAhead({ state }: Deployment, step: SiteStep): boolean {
  return awaitsChange(step) || (hasTaken(step) && !step.kept && (state === 'Deploying' || state === 'Completed'));
}

/** Whether anything is left to do at the site. */
export const isOpen = (deployment: Deployment, step: SiteStep): boolean =>
  awaitsUndo(step) || isAhead(deployment, step);

export type DeploymentPlan = Omit<Deployment, 'state' | 'wave' | 'error' | 'startedAt' | 'endedAt' | 'finished'>;

export function newDeployment(plan: DeploymentPlan, at: number): Deployment {
  return goOn({ ...plan, state: 'Deploying', wave: 0, startedAt: at, finished: false }, at);
}

/** Takes the events in their order. If they mean nothing in this state, it gives the same object back. */
export function transition(deployment: Deployment, events: readonly DeploymentEvent[], at: number): Deployment {
  const steps = new Map(deployment.sites.map((step) => [step.site, step]));
  let head = deployment;
  let cause: string | undefined;
  for (const event of events) {
    if (event.type === 'Aborted') cause ??= event.error;
    else if (event.type === 'Finished') {
      const isDone = hasEnded(head) && !commandsOf(head).some(({ type }) => type === 'KeepBaseline');
      if (isDone && !head.finished) head = { ...head, finished: true };
    } else {
      const step = steps.get(event.site);
      const next = step && advance(deployment, step, event);
      if (next === undefined) continue;
      steps.set(event.site, next);
      if (event.type === 'Refused' && head.state === 'Deploying') cause ??= `${event.site}: ${event.error}`;
    }
  }
  let sites = [...steps.values()];
  if (cause !== undefined && head.state === 'Deploying') {
    head = { ...head, state: 'RollingBack', error: cause };
    sites = sites.map((step) => (step.state === 'Deployed' || awaitsChange(step) ? stop(step) : step));
  } else if (cause !== undefined) {
    // What has completed stays. Only the sites that it has yet to reach are let off.
    sites = sites.map((step) => (awaitsChange(step) ? { ...stop(step), error: cause } : step));
  }
  const isSame = head === deployment && sites.every((step, index) => step === deployment.sites[index]);
  return isSame ? deployment : goOn({ ...head, sites }, at);
}

/** A site whose turn has come may have the change, whatever it has said. */
function stop(step: SiteStep): SiteStep {
  return { ...step, state: step.tries > 0 ? 'Reverting' : 'Skipped' };
}

function advance(deployment: Deployment, step: SiteStep, event: SiteEvent): SiteStep | undefined {
  const mayAnswer = awaitsChange(step) && step.tries > 0;
  switch (event.type) {
    case 'Applied': {
      const { type: _, changed, ...taken } = event;
      return mayAnswer ? { ...step, ...taken, state: changed ? 'Deployed' : 'Unchanged' } : undefined;
    }
    case 'Refused':
      return mayAnswer ? { ...step, state: 'Failed', error: event.error } : undefined;
    case 'Undone': {
      const { generation: undoneAs, error = step.error } = event;
      return awaitsUndo(step) ? { ...step, state: 'Reverted', undoneAs, error } : undefined;
    }
    case 'NotUndone':
      return awaitsUndo(step) ? { ...step, state: 'Failed', error: `not put back: ${event.error}` } : undefined;
    case 'Lost':
      if (step.state === 'Reverting') return { ...step, state: 'RevertPending' };
      return step.state === 'Waiting' || step.state === 'Deploying' ? { ...step, state: 'Pending' } : undefined;
    case 'Returned': {
      if (step.state === 'RevertPending') return { ...step, state: 'Reverting' };
      // A site that could not check the change must not stop it for the others, so it comes after them.
      const mayRejoin = deployment.state === 'Deploying' && step.checked && step.tries < mostTries;
      return step.state === 'Pending' && (deployment.finished || mayRejoin) ? { ...step, state: 'Waiting' } : undefined;
    }
    case 'Kept':
      return deployment.state === 'Completed' && hasTaken(step) && !step.kept ? { ...step, kept: true } : undefined;
    case 'Superseded':
      if (step.superseded) return awaitsChange(step) ? { ...step, state: 'Superseded' } : undefined;
      if (step.state !== 'Pending') return undefined;
      return step.tries > 0 ? { ...step, superseded: true } : { ...step, state: 'Superseded' };
    case 'Removed':
      return isOpen(deployment, step) ? { ...step, state: 'Removed' } : undefined;
  }
}

/** Begins the next wave, or ends. Sites that return after the end come in waves too. */
function goOn(deployment: Deployment, at: number): Deployment {
  const { state, sites } = deployment;
  if (state === 'RollingBack') {
    return sites.some(isUnderWay) ? deployment : { ...deployment, state: 'RolledBack', endedAt: at };
  }
  if (sites.some((step) => step.state === 'Deploying')) return deployment;
  const waiting = sites.filter((step) => step.state === 'Waiting').sort((a, b) => a.tries - b.tries);
  if (waiting.length === 0)
    return state === 'Deploying' ? { ...deployment, state: 'Completed', endedAt: at } : deployment;
  // A site that fell silent, or had nothing to change, has proved nothing.
  const proved = sites.filter((step) => step.state === 'Deployed').length;
  const chosen = new Set(waiting.slice(0, Math.min(Math.max(1, proved * growth), largestWave)));
  const wave = deployment.wave + 1;
  const begin = (step: SiteStep): SiteStep => ({ ...step, state: 'Deploying', wave, tries: step.tries + 1 });
  return { ...deployment, wave, sites: sites.map((step) => (chosen.has(step) ? begin(step) : step)) };
}

/** They follow from the stored state alone, so a new leader sends the same ones as the old. */
export function commandsOf(deployment: Deployment): DeploymentCommand[] {
  const atSites = deployment.sites.flatMap((step): DeploymentCommand[] => {
    if (step.state === 'Deploying') return [{ type: 'Apply', step }];
    if (step.state === 'Reverting') return [{ type: 'Undo', step }];
    return deployment.state === 'Completed' && hasTaken(step) && !step.kept ? [{ type: 'KeepBaseline', step }] : [];
  });
  if (deployment.finished) return atSites;
  return [{ type: 'Announce' }, ...(hasEnded(deployment) ? [{ type: 'Audit' } as const] : []), ...atSites];
}
