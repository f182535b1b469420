import { AccessError } from './error.ts';
import { managementRoles, type Rights, type Role, writeRoles } from './principal.ts';

/** What a person can be given. ReadOnly and ReadWrite are for API keys. */
export const userRoles = [...writeRoles, ...managementRoles] as const;

/** Gives the rights as they are stored. */
export function checkRights({ roles, scope }: Rights, known: readonly Role[]): Rights {
  const unknown = roles.find((role) => !known.includes(role));
  if (unknown !== undefined) throw new AccessError('INVALID', `"${unknown}" is none of the roles ${known.join(', ')}`);
  if (scope === undefined) return { roles: [...new Set(roles)], scope };
  if (!roles.includes('Deployment')) throw new AccessError('INVALID', 'a scope needs the role Deployment');
  if (scope.groups.length + scope.areas.length === 0) {
    throw new AccessError('INVALID', 'a scope needs a device group or an area');
  }
  return { roles: [...new Set(roles)], scope };
}

/** Scopes add up, and one grant of Deployment without a scope gives the whole plant. */
export function sumRights(grants: readonly Rights[]): Rights {
  const roles = [...new Set(grants.flatMap((grant) => grant.roles))];
  const scopes = grants.filter((grant) => grant.roles.includes('Deployment')).map((grant) => grant.scope);
  if (scopes.length === 0 || !scopes.every((scope) => scope !== undefined)) return { roles };
  const all = (key: 'groups' | 'areas'): string[] => [...new Set(scopes.flatMap((scope) => scope[key]))];
  return { roles, scope: { groups: all('groups'), areas: all('areas') } };
}

/** Keys that are left out stay. A null scope lifts it, and so does the loss of Deployment. */
export interface RightsChange {
  readonly roles?: Rights['roles'] | undefined;
  readonly scope?: Rights['scope'] | null;
}

export function changeRights(old: Rights, change: RightsChange): Rights {
  const roles = change.roles ?? old.roles;
  const kept = roles.includes('Deployment') ? old.scope : undefined;
  return { roles, scope: change.scope === null ? undefined : (change.scope ?? kept) };
}

/** Names that a directory takes for the same: it ignores case, width and surplus spaces. */
export function foldName(name: string): string {
  return name.normalize('NFKC').toLowerCase().replace(/\s+/g, ' ').trim();
}
