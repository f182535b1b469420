// Deployments as a caller may see them: with the sites where the caller has a role, and no others.
import type { Site } from '../../../../libs/data/link/site.ts';
import type {
  DeploymentStatus,
  SiteDeploymentRow,
  SiteDeploymentState,
  SiteVersionRow,
} from '../../../../libs/data/management/deployments.ts';
import { isoTime } from '../../../../libs/data/management/results.ts';
import type { Principal } from '../../../../libs/security/auth/principal.ts';
import { visibleSites } from '../../management/authorize.ts';
import { isOpen } from './machine.ts';
import type { Part } from './observe.ts';
import type { Deployment, SiteRecord, SiteStep } from './records.ts';

export function statusOf(deployment: Deployment, principal: Principal): DeploymentStatus {
  const { number, kind, state, finished, author, note, shared = null, startedAt, endedAt, error = null } = deployment;
  const sites = visibleSites(principal, deployment.sites).map(rowOf);
  const counts: Partial<Record<SiteDeploymentState, number>> = {};
  for (const row of sites) counts[row.state] = (counts[row.state] ?? 0) + 1;
  const isHidden = ({ site }: SiteStep): boolean =>
    error?.startsWith(`${site}: `) === true && !sites.some((row) => row.site === site);
  return {
    ...{ deployment: number, kind, state, finished, author, note, shared },
    startedAt: isoTime(startedAt),
    endedAt: endedAt === undefined ? null : isoTime(endedAt),
    error: deployment.sites.some(isHidden) ? 'it failed at another site' : error,
    counts,
    sites,
  };
}

function rowOf({ site, state, wave, result, undoneAs, error, warnings = [] }: SiteStep): SiteDeploymentRow {
  const generation = undoneAs ?? result?.generation ?? null;
  return { site, state, wave: wave ?? null, generation, error: error ?? null, warnings };
}

export function versionOf(
  { name }: Site,
  connected: boolean,
  record: SiteRecord | undefined,
  parts: readonly Part[],
): SiteVersionRow {
  const { deployment = null, shared = null } = record?.baseline ?? {};
  const later = parts.filter((part) => part.deployment.number > (deployment ?? 0));
  const last = later.findLast((part) => isOpen(part.deployment, part.step) || part.step.state === 'Failed');
  const awaits = last && {
    deployment: last.deployment.number,
    shared: last.step.shared ?? null,
    state: last.step.state,
    error: last.step.error ?? null,
  };
  return { site: name, connected, drift: record?.drift !== undefined, deployment, shared, awaits: awaits ?? null };
}
