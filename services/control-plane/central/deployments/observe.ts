// Turns what the centre knows of its sites into events, and keeps deployments out of each other's way. Pure.
import { awaitsChange, awaitsUndo, isOpen, type SiteEvent } from './machine.ts';
import type { Deployment, SiteStep } from './records.ts';

export interface Part {
  readonly deployment: Deployment;
  readonly step: SiteStep;
}

/** By the site's id, oldest first. */
export type PartsBySite = ReadonlyMap<string, readonly Part[]>;

/** `Unknown` is a site that has only just gone, or that a new leader has yet to hear. */
export type Reach = 'Reachable' | 'Unknown' | 'Unreachable' | 'Removed';

/** `deployments` are oldest first. */
export function partsBySite(deployments: readonly Deployment[]): PartsBySite {
  const parts = deployments.flatMap((deployment) => deployment.sites.map((step) => ({ deployment, step })));
  return Map.groupBy(parts, ({ step }) => step.siteId);
}

export function observe(deployment: Deployment, parts: PartsBySite, reachOf: (step: SiteStep) => Reach): SiteEvent[] {
  return deployment.sites.flatMap((step) => {
    const type = isOpen(deployment, step) && eventOf({ deployment, step }, parts, reachOf(step));
    return type ? [{ type, site: step.site }] : [];
  });
}

function eventOf(
  part: Part,
  parts: PartsBySite,
  reach: Reach,
): 'Removed' | 'Superseded' | 'Lost' | 'Returned' | undefined {
  const { deployment, step } = part;
  if (reach === 'Removed') return reach;
  if ((step.state === 'Waiting' || step.state === 'Pending') && !step.superseded) {
    const newer = parts.get(step.siteId)?.filter((other) => other.deployment.number > deployment.number) ?? [];
    const hasWon = newer.some(takesItsPlace);
    // While a newer one is under way, nobody knows which of the two the site should get.
    if (hasWon || newer.some((other) => !other.deployment.finished)) {
      return step.state === 'Waiting' ? 'Lost' : hasWon ? 'Superseded' : undefined;
    }
  }
  if (step.state === 'Pending' || step.state === 'RevertPending') return reach === 'Reachable' ? 'Returned' : undefined;
  return reach === 'Unreachable' && (awaitsChange(step) || awaitsUndo(step)) ? 'Lost' : undefined;
}

function takesItsPlace({ deployment, step }: Part): boolean {
  return deployment.state === 'Completed' && !awaitsUndo(step) && !['Skipped', 'Reverted'].includes(step.state);
}

/** A site is put back, and ends an earlier deployment, before it is sent another. */
export function mustWait({ deployment, step }: Part, parts: PartsBySite): boolean {
  return (parts.get(step.siteId) ?? []).some(
    (other) =>
      awaitsUndo(other.step) || (other.step.state === 'Deploying' && other.deployment.number < deployment.number),
  );
}
