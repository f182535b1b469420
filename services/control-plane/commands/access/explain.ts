import { z } from 'zod';
import { type Access, accessLevels } from '../../../../libs/core/model/device.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { Explanation, Verdict } from '../../../../libs/data/management/explanation.ts';
import { LoginError } from '../../../../libs/security/auth/error.ts';
import { type Grant, managementRoles, type Principal } from '../../../../libs/security/auth/principal.ts';
import { foldName, sumRights } from '../../../../libs/security/auth/rights.ts';
import { groupGrants, type RoleMapping } from '../../../../libs/security/auth/role-mappings.ts';
import { roleMappingsBucket } from '../../../../libs/security/auth/stores.ts';
import { createUserStore } from '../../../../libs/security/auth/users.ts';
import { refuseWrite } from '../../../../libs/security/auth/write-rights.ts';
import type { Parts } from '../../control-plane.ts';
import { hasRole } from '../../management/authorize.ts';
import { command, type Topic, topic } from '../../management/command.ts';
import { named } from '../fields.ts';
import { storedDirectory } from './directory.ts';

const path = z.string().min(1).optional().describe('Judge a write to this tag alone.');

/** Every verdict comes from the function that decides the real thing. */
async function explain(plane: Parts<'tags'>, principal: Principal, path: string | undefined): Promise<Explanation> {
  const { name, kind, signed, roles, scope, grants = [] } = principal;
  const write = (access: Access, what: string): Verdict => {
    const refusal = refuseWrite(principal, access);
    return { action: `write ${what}`, allowed: refusal === undefined, reason: refusal?.reason };
  };
  const who = { name, kind, signed, roles, scope, grants };
  if (path !== undefined) {
    const tag = await plane.tags.describe(path);
    if (tag === undefined) throw new ManagementError('NOT_FOUND', `there is no tag ${path}`);
    return { ...who, may: [write(tag.access, `${path} (${tag.access})`)] };
  }
  const manage = managementRoles.map((role): Verdict => {
    const allowed = hasRole(principal, role);
    return { action: `run ${role} commands`, allowed, reason: allowed ? undefined : `they need the role ${role}` };
  });
  const writes = accessLevels.flatMap((access) => (access === 'ViewOnly' ? [] : write(access, `${access} tags`)));
  const acts = hasRole(principal, 'AlarmAck');
  const alarms = { action: 'act on alarms', allowed: acts, reason: acts ? undefined : 'that needs the role AlarmAck' };
  return { ...who, may: [{ action: 'read tags', allowed: true }, ...writes, alarms, ...manage] };
}

async function findUser(
  plane: Parts<'bus'>,
  name: string,
): Promise<{ name: string; grants: Grant[]; groups?: readonly string[] }> {
  const local = (await createUserStore(plane.bus).list()).find((user) => foldName(user.name) === foldName(name));
  if (local !== undefined) {
    if (!local.enabled) throw new ManagementError('FAILED', `the local user ${local.name} is disabled`);
    return {
      name: local.name,
      grants: [{ source: `local user ${local.name}`, roles: local.roles, scope: local.scope }],
    };
  }
  const settings = await storedDirectory(plane);
  if (settings === undefined) throw new ManagementError('NOT_FOUND', `there is no user named "${name}"`);
  const { lookUp } = await import('../../../../libs/security/auth/ldap/directory.ts');
  const user = await lookUp(settings, name).catch((error: unknown) => {
    if (!(error instanceof LoginError)) throw error;
    throw new ManagementError(error.code === 'REFUSED' ? 'NOT_FOUND' : 'FAILED', `${name}: ${error.reason}`);
  });
  const mappings = await plane.bus.bucket<RoleMapping>(roleMappingsBucket).list();
  return { ...user, grants: groupGrants(new Map(mappings.map((entry) => [entry.key, entry])), user.groups) };
}

export const rightsTopic: Topic = topic({ title: 'Rights', uses: ['bus', 'tags'] }, [
  command({
    name: 'WhoAmI',
    description: "The caller's `roles`, the `grants` that they come from, and in `may` what is allowed, or why not.",
    role: 'User',
    payload: z.strictObject({ path }),
    run: ({ path }, { plane, principal }) => explain(plane, principal, path),
  }),
  command({
    name: 'ExplainUser',
    description: 'The same for a local or directory user on a signed channel, with the directory `groups`.',
    role: 'Admin',
    slow: true,
    payload: z.strictObject({ name: named('user'), path }),
    async run(payload, { plane }): Promise<Explanation> {
      const { name, grants, groups } = await findUser(plane, payload.name);
      const user: Principal = { name, kind: 'user', ...sumRights(grants), grants, via: 'management', signed: true };
      return { ...(await explain(plane, user, payload.path)), groups };
    },
  }),
]);
