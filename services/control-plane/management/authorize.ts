import type { DeviceConfig } from '../../../libs/core/model/device.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { PlantOutline } from '../../../libs/plant/generations/pack.ts';
import { managementRoles, type Principal, type Scope } from '../../../libs/security/auth/principal.ts';
import { namedSites, principalAt } from '../../../libs/security/auth/site-rights.ts';
import type { Comparison } from '../workshop/jobs.ts';
import type { CommandRole, Described } from './command.ts';

/** No role implies another, except that whoever manages anything may view. */
export function hasRole({ kind, roles }: Principal, role: CommandRole): boolean {
  // A key without a role has the methods that it is allowed, and nothing else.
  if (role === 'User') return kind !== 'key' || roles.length > 0;
  return role === 'Viewer' ? managementRoles.some((any) => roles.includes(any)) : roles.includes(role);
}

export function requireRole(principal: Principal, role: CommandRole, action: string): void {
  if (hasRole(principal, role)) return;
  const sites = visibleSites(principal, namedSites(principal), role);
  const lack = sites.length === 0 ? 'lacks' : `has only at ${sites.join(', ')}`;
  const where = sites.length === 0 ? '' : ' for all sites';
  throw new ManagementError(
    'UNAUTHORIZED',
    `${action} needs the role ${role}${where}, which ${principal.name} ${lack}`,
  );
}

type Guarded = Pick<Described<unknown>, 'role' | 'bySite'>;

/** A role at some sites opens what only looks at the centre, and the commands that check each site themselves. */
export function mayRun(principal: Principal, { role, bySite }: Guarded): boolean {
  if (hasRole(principal, role)) return true;
  const isOpen = bySite || role === 'Viewer' || role === 'User';
  return isOpen && visibleSites(principal, namedSites(principal), role).length > 0;
}

export function requireCommand(principal: Principal, command: Guarded & { readonly name: string }): void {
  if (!mayRun(principal, command)) requireRole(principal, command.role, command.name);
}

type NamedSite = string | { readonly name: string } | { readonly site: string };

const nameOf = (site: NamedSite): string => (typeof site === 'string' ? site : 'site' in site ? site.site : site.name);

export function hasRoleAt(principal: Principal, site: NamedSite, role: CommandRole): boolean {
  const there = principalAt(principal, nameOf(site));
  return there !== undefined && hasRole(there, role);
}

/** Call it before the site is looked up, so that a refusal does not tell whether it exists. */
export function requireSite(principal: Principal, site: NamedSite, role: CommandRole): void {
  if (hasRoleAt(principal, site, role)) return;
  const needed = role === 'User' ? 'rights' : `role ${role}`;
  throw new ManagementError('UNAUTHORIZED', `${principal.name} has no ${needed} at the site ${nameOf(site)}`);
}

/** Those where the caller has the role. They may be names, sites, or rows with a `site`. */
export function visibleSites<Each extends NamedSite>(
  principal: Principal,
  sites: readonly Each[],
  role: CommandRole = 'Viewer',
): Each[] {
  return sites.filter((site) => hasRoleAt(principal, site, role));
}

export interface PlantChange {
  readonly before: PlantOutline['plant'] | undefined;
  readonly after: PlantOutline['plant'];
  readonly diff: Comparison['diff'];
}

/** Every publish passes here before anything is stored, whether it is a file, a draft, a rollback or a scale. */
export function authorizePublish(principal: Principal, change: PlantChange): void {
  requireRole(principal, 'Deployment', `publishing ${change.after.name}`);
  const { name, scope } = principal;
  if (scope === undefined) return;
  const outside = changesOutside(scope, change);
  if (outside.length === 0) return;
  const listed = outside.slice(0, 10).join(', ') + (outside.length > 10 ? ` and ${outside.length - 10} more` : '');
  throw new ManagementError('UNAUTHORIZED', `${name} may deploy only to ${inWords(scope)}, and this changes ${listed}`);
}

/** For what is done to one device with the role Deployment, and no generation. */
export function requireScope({ name, scope }: Principal, device: DeviceConfig): void {
  if (scope === undefined || isWithin(scope, device)) return;
  throw new ManagementError(
    'UNAUTHORIZED',
    `${name} may deploy only to ${inWords(scope)}, and ${device.name} is not there`,
  );
}

/** For what reaches all of the plant: a sink, or a script, whichever device it is on. */
export function requireWholePlant({ name, scope }: Principal): void {
  if (scope)
    throw new ManagementError('UNAUTHORIZED', `this needs Deployment for the whole plant, which ${name} lacks`);
}

function inWords({ groups, areas }: Scope): string {
  return [...groups.map((group) => `group ${group}`), ...areas.map((area) => `area ${area}`)].join(', ');
}

function isWithin({ groups, areas }: Scope, { group, area }: DeviceConfig): boolean {
  return groups.includes(group) || (area !== undefined && areas.some((own) => `${area}/`.startsWith(`${own}/`)));
}

function changesOutside(scope: Scope, { before, after, diff }: PlantChange): string[] {
  if (before === undefined) return ['the whole plant'];
  // Both sides count, or a device could be pulled into the scope, or pushed out of it.
  const foreign = new Set(
    [...before.devices, ...after.devices].flatMap((device) => (isWithin(scope, device) ? [] : device.name)),
  );
  const templates = [...(before.templates ?? []), ...(after.templates ?? [])];
  const ownsTemplate = ({ name, change }: PlantChange['diff']['templates'][number]): boolean => {
    const users = templates.flatMap((template) => (template.name === name ? template.devices : []));
    if (users.length > 0) return !users.some((device) => foreign.has(device));
    // A centre's template has no devices here, yet replaces the one of its name at every site.
    return change === 'added' && after.library === undefined;
  };
  return [
    ...Object.keys({ ...diff.plant.before, ...diff.plant.after }).map((key) => `the key ${key}`),
    ...diff.groups.flatMap(({ name }) => (scope.groups.includes(name) ? [] : `group ${name}`)),
    ...diff.templates.flatMap((template) => (ownsTemplate(template) ? [] : `template ${template.name}`)),
    ...diff.devices.flatMap(({ name }) => (foreign.has(name) ? `device ${name}` : [])),
    // A script reaches all of the plant, whichever device it is on.
    ...diff.devices.flatMap(({ name, scripts }) => (scripts ? `the scripts of ${name}` : [])),
  ];
}
