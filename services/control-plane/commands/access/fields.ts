// What the commands on users, keys and mappings share.
import { z } from 'zod';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { isoTime } from '../../../../libs/data/management/results.ts';
import { createApiKeyStore } from '../../../../libs/security/auth/api-keys.ts';
import type { Rights } from '../../../../libs/security/auth/principal.ts';
import { foldName, userRoles } from '../../../../libs/security/auth/rights.ts';
import { createUserStore } from '../../../../libs/security/auth/users.ts';
import type { Call } from '../../management/command.ts';

const names = z.array(z.string().min(1).max(1024)).max(1000).default([]);

export const scope = z
  .strictObject({ groups: names, areas: names })
  .describe('`{ groups, areas }`: the part of the plant that Deployment is narrowed to.');

export const rolesOfUsers = z.array(z.enum(userRoles)).describe(`Any of ${userRoles.join(', ')}.`);

export function withTime<T extends { readonly createdAt: number }>(info: T): object {
  return { ...info, createdAt: isoTime(info.createdAt) };
}

/** Refuses to take Admin from the last user or key that has it, unless the caller has it from the directory. */
export async function keepAnAdmin(
  { plane, principal }: Call<'bus'>,
  kind: 'user' | 'key',
  name: string,
): Promise<void> {
  if (principal.kind !== kind || foldName(principal.name) !== foldName(name)) return;
  const [users, keys] = await Promise.all([createUserStore(plane.bus).list(), createApiKeyStore(plane.bus).list()]);
  const isAdmin = ({ enabled, roles }: Rights & { enabled: boolean }): boolean => enabled && roles.includes('Admin');
  if ([...users, ...keys].filter(isAdmin).length > 1) return;
  throw new ManagementError(
    'FAILED',
    `${name} is the last local administrator: give Admin to another user or key first`,
  );
}
