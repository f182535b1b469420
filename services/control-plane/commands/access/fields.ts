// What the commands on users, keys and mappings share.
import { z } from 'zod';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { isoTime } from '../../../../libs/data/management/results.ts';
import { createApiKeyStore } from '../../../../libs/security/auth/api-keys.ts';
import { foldName, userRoles } from '../../../../libs/security/auth/rights.ts';
import { createUserStore, type UserInfo } from '../../../../libs/security/auth/users.ts';
import { centreOf } from '../../central/require.ts';
import type { Parts } from '../../control-plane.ts';
import type { Call } from '../../management/command.ts';

const names = z.array(z.string().min(1).max(1024)).max(1000).default([]);

export const scope = z
  .strictObject({ groups: names, areas: names })
  .describe('`{ groups, areas }`: the part of the plant that Deployment is narrowed to.');

export const sites = z
  .array(z.string().min(1).max(256))
  .min(1)
  .max(10_000)
  .optional()
  .describe('At a centre: the only sites where the roles hold. Each becomes a scope rule.');

/** Gives them as they are stored, and refuses one that does not exist. */
export async function checkSites(plane: Parts<'centre'>, given: string[] | undefined): Promise<string[] | undefined> {
  for (const site of given ?? []) await centreOf(plane).sites.get(site);
  return given && [...new Set(given)].sort();
}

export const rolesOfUsers = z.array(z.enum(userRoles)).describe(`Any of ${userRoles.join(', ')}.`);

export function withTime<T extends { readonly createdAt: number }>(info: T): object {
  return { ...info, createdAt: isoTime(info.createdAt) };
}

/**
 * Refuses to take Admin from the last user or key that has it for everything, unless the caller has it from the
 * directory. The centre may not take it either: nobody at the site could then change what the centre may do.
 */
export async function keepAnAdmin(
  { plane, principal }: Call<'bus'>,
  kind: 'user' | 'key',
  name: string,
): Promise<void> {
  const isNamed = (other: { readonly name: string }): boolean => foldName(other.name) === foldName(name);
  if (principal.via !== 'centre' && !(principal.kind === kind && isNamed(principal))) return;
  const [user, key] = await Promise.all([createUserStore(plane.bus).list(), createApiKeyStore(plane.bus).list()]);
  const isAdmin = ({ enabled, roles, sites }: UserInfo): boolean => enabled && roles.includes('Admin') && !sites;
  const isLast = [...user, ...key].filter(isAdmin).length === 1 && { user, key }[kind].filter(isAdmin).some(isNamed);
  if (!isLast) return;
  throw new ManagementError(
    'FAILED',
    `${name} is the last local administrator: give Admin to another user or key first`,
  );
}
