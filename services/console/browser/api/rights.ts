// Why a command would be refused, so that its button can say so beforehand. The gateway decides.
import { allows, type CentreRight } from '../../../../libs/data/link/site.ts';
import type { Explanation } from '../../../../libs/data/management/explanation.ts';
import type { CommandRow } from '../../../../libs/data/management/results.ts';
import type { SiteRow } from '../../../../libs/data/management/sites.ts';
import { managementRoles } from '../../../../libs/security/auth/principal.ts';

/** A site that a command is for, with as much as is known of it. */
export interface Target extends Pick<SiteRow, 'site'>, Partial<Pick<SiteRow, 'allow' | 'connected' | 'joined'>> {
  /** A `routed` command runs there, and a `deployment` changes it. With neither, the command stays at the centre. */
  readonly way?: 'routed' | 'deployment';
}

type Account = Pick<Explanation, 'roles' | 'sites'>;

export const rightMeanings: Readonly<Record<CentreRight, string>> = {
  watch: 'only watch',
  deploy: 'watch and deploy, but not write',
  write: 'watch, deploy and write',
};

function hasRole(roles: readonly string[], role: string): boolean {
  if (role === 'Viewer') return managementRoles.some((any) => roles.includes(any));
  return role === 'User' || roles.includes(role);
}

function sitesWith({ sites = [] }: Account, role: string): string[] {
  return sites.flatMap(({ site, roles }) => (hasRole(roles, role) ? site : []));
}

/** What the user may do nowhere is left out of the console. */
export function isOffered(account: Account, { role }: Pick<CommandRow, 'role'>): boolean {
  return hasRole(account.roles, role) || sitesWith(account, role).length > 0;
}

/** For a command that is offered. */
export function whyNot(
  account: Account,
  { role, centreRight = 'write' }: Pick<CommandRow, 'role' | 'centreRight'>,
  target: Target | undefined,
): string | undefined {
  if (!hasRole(account.roles, role)) {
    const own = sitesWith(account, role);
    const holds = target ? own.includes(target.site) : role === 'Viewer';
    if (!holds) return `You have the role ${role} only at ${own.join(', ')}.`;
  }
  if (target?.way === undefined) return undefined;
  const { site, way, allow, connected, joined } = target;
  const needed = way === 'deployment' ? 'deploy' : centreRight;
  if (needed === 'never') return `This can be done only at ${site} itself, not through the centre.`;
  if (joined === false) return `${site} has not joined yet.`;
  if (allow && !allows(allow, needed)) return `${site} lets the centre ${rightMeanings[allow]}.`;
  // A deployment waits for a site that is offline.
  return way === 'routed' && connected === false && needed !== 'watch' ? `${site} is offline.` : undefined;
}
