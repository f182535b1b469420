// Who asks a site through its centre, and whether the site lets the centre ask that.
import { z } from 'zod';
import { type Principal, roles } from '../../security/auth/principal.ts';
import { principalAt } from '../../security/auth/site-rights.ts';
import { ManagementError } from '../management/error.ts';
import { allows, type CentreRight } from './site.ts';

export const wirePrincipal = z.object({
  name: z.string(),
  kind: z.string(),
  roles: z.array(z.string()),
  scope: z.object({ groups: z.array(z.string()), areas: z.array(z.string()) }).optional(),
  /** Of the caller's own channel to the centre. That the link is signed does not count. */
  signed: z.boolean(),
});

export type WirePrincipal = z.infer<typeof wirePrincipal>;

/** At the centre: the caller with the rights that hold at this site. Refuses one who has none there. */
export function toWirePrincipal(principal: Principal, site: string): WirePrincipal {
  const there = principalAt(principal, site);
  if (there === undefined) throw new ManagementError('UNAUTHORIZED', `${principal.name} has no rights at ${site}`);
  const { name, kind, roles, scope, signed } = there;
  const own = scope && { groups: [...scope.groups], areas: [...scope.areas] };
  return { name, kind, roles: [...roles], scope: own, signed };
}

const kinds = ['anonymous', 'user', 'certificate', 'key'] as const;

/** At the site. A role of a newer release gives nothing, and a kind of one is held to the rules for keys. */
export function fromWirePrincipal({ name, kind, scope, signed, ...given }: WirePrincipal): Principal {
  const rights = { roles: roles.filter((role) => given.roles.includes(role)), scope };
  const grants = [{ source: 'the centre', ...rights }];
  return { name, kind: kinds.find((known) => known === kind) ?? 'key', ...rights, grants, via: 'centre', signed };
}

/** At the site, before anything is done for the centre. */
export function requireCentreRight(
  agent: { readonly site: string; rights(): CentreRight },
  needed: CentreRight,
  action: string,
): void {
  const given = agent.rights();
  if (allows(given, needed)) return;
  throw new ManagementError(
    'UNAUTHORIZED',
    `${action} needs the right "${needed}", and ${agent.site} gives its centre "${given}": an administrator at the site can change that with "tagbridge centre allow ${needed}"`,
  );
}
