// At a centre, a grant may hold at some sites only. A principal's own roles are those that hold everywhere, so code
// that knows nothing of sites gives such a grant nothing.
import type { Principal, Rights, SiteScoped } from './principal.ts';
import { sumRights } from './rights.ts';

/** The rights at the centre itself, and on a plant. */
export function sumEverywhere(grants: readonly (Rights & SiteScoped)[]): Rights {
  return sumRights(grants.filter(({ sites }) => sites === undefined));
}

/** The caller as one site is to see them: the sum of the grants that hold there. Undefined if none does. */
export function principalAt(principal: Principal, site: string): Principal | undefined {
  if (principal.grants === undefined) return principal;
  const grants = principal.grants
    .filter(({ sites }) => sites?.includes(site) ?? true)
    .map(({ sites: _, ...grant }) => grant);
  const { scope: _, ...who } = principal;
  return grants.length === 0 ? undefined : { ...who, ...sumRights(grants), grants };
}

/** The sites that the caller's grants name. */
export function namedSites({ grants = [] }: Pick<Principal, 'grants'>): string[] {
  return [...new Set(grants.flatMap(({ sites = [] }) => sites))].sort();
}
