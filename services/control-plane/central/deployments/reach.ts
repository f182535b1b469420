// Whether a deployment should wait for a site, or go on without it.
import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { Centre } from '../centre.ts';
import type { Reach } from './observe.ts';
import type { SiteStep } from './records.ts';

export interface Reaches {
  /** `isResumed` is for a deployment that another leader began. */
  of(step: SiteStep, isResumed: boolean): Reach;
  /** A call ended without an answer. The site is left alone for a while, and for longer each time. */
  failed(site: string): void;
  answered(site: string): void;
}

/** For a site to dial again after a short break. */
const redialMs = 3000;
/** For all sites to find a centre that has just started. */
const gatherMs = 35_000;
const longestRestMs = 5 * 60_000;

/** For one term as leader. */
export function createReaches({ sites, calls }: Pick<Centre, 'sites' | 'calls'>): Reaches {
  const began = performance.now();
  const goneSince = new Map<string, number>();
  const rests = new Map<string, { readonly ms: number; readonly until: number }>();
  const removed = new Set<string>();

  /** A site that another control plane has just made may not be in memory yet, so NATS is asked. */
  async function confirmRemoval({ site, siteId }: SiteStep): Promise<void> {
    try {
      if ((await sites.get(site)).id !== siteId) removed.add(siteId);
    } catch (error) {
      if (error instanceof ManagementError && error.code === 'NOT_FOUND') removed.add(siteId);
    }
  }

  return {
    of(step, isResumed) {
      const { site, siteId } = step;
      if (removed.has(siteId)) return 'Removed';
      if (sites.find(site)?.id !== siteId) {
        void confirmRemoval(step);
        return 'Unknown';
      }
      const now = performance.now();
      if (calls.presence(site).connected) {
        goneSince.delete(site);
        return now < (rests.get(site)?.until ?? 0) ? 'Unreachable' : 'Reachable';
      }
      const since = goneSince.get(site) ?? now;
      goneSince.set(site, since);
      if (now - since < redialMs || (isResumed && now - began < gatherMs)) return 'Unknown';
      rests.delete(site);
      return 'Unreachable';
    },
    failed(site) {
      const last = rests.get(site)?.ms;
      // Once may be a link that broke and is back.
      const ms = last === undefined ? 0 : Math.min(Math.max(2 * last, redialMs), longestRestMs);
      rests.set(site, { ms, until: performance.now() + ms });
    },
    answered: (site) => void rests.delete(site),
  };
}
