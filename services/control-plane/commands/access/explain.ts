import { z } from 'zod';
import { type Access, accessLevels } from '../../../../libs/core/model/device.ts';
import { allows, type CentreRight } from '../../../../libs/data/link/site.ts';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import type { Explanation, Verdict } from '../../../../libs/data/management/explanation.ts';
import { LoginError } from '../../../../libs/security/auth/error.ts';
import { type Grant, managementRoles, type Principal } from '../../../../libs/security/auth/principal.ts';
import { foldName } from '../../../../libs/security/auth/rights.ts';
import { groupGrants, type RoleMapping } from '../../../../libs/security/auth/role-mappings.ts';
import { namedSites, principalAt, sumEverywhere } from '../../../../libs/security/auth/site-rights.ts';
import { roleMappingsBucket } from '../../../../libs/security/auth/stores.ts';
import { createUserStore, userGrant } from '../../../../libs/security/auth/users.ts';
import { refuseWrite } from '../../../../libs/security/auth/write-rights.ts';
import type { Parts } from '../../control-plane.ts';
import { hasRole, visibleSites } from '../../management/authorize.ts';
import { type Call, type CommandRole, command, type Topic, topic } from '../../management/command.ts';
import { named } from '../fields.ts';
import { storedDirectory } from './directory.ts';

const path = z.string().min(1).optional().describe('Judge a write to this tag alone.');

const usualRight = { Viewer: 'watch', Design: 'deploy', Deployment: 'deploy', Admin: 'write' } as const;

/** Every verdict comes from the function that decides the real thing. */
async function explain(
  { plane, membership }: Call<'tags'>,
  principal: Principal,
  path: string | undefined,
): Promise<Explanation> {
  const { name, kind, signed, roles, scope, grants = [] } = principal;
  const centreRight = principal.via === 'centre' ? membership?.rights() : undefined;
  const verdict = (action: string, needed: CentreRight, lack: string | undefined): Verdict => {
    const isKept = centreRight !== undefined && !allows(centreRight, needed);
    const reason =
      lack ??
      (isKept ? `${membership?.site} gives its centre "${centreRight}", and this needs "${needed}"` : undefined);
    return { action, allowed: reason === undefined, reason };
  };
  const write = (access: Access, what: string): Verdict =>
    verdict(`write ${what}`, 'write', refuseWrite(principal, access)?.reason);
  const sites = namedSites(principal).map((site) => {
    const { roles = [], scope } = principalAt(principal, site) ?? {};
    return { site, roles, scope };
  });
  const isScoped = grants.some((grant) => grant.sites !== undefined);
  const who = { name, kind, signed, roles, scope, grants, centreRight, ...(isScoped && { sites }) };
  if (path !== undefined) {
    const tag = await plane.tags.describe(path);
    if (tag === undefined) throw new ManagementError('NOT_FOUND', `there is no tag ${path}`);
    return { ...who, may: [write(tag.access, `${path} (${tag.access})`)] };
  }
  const lack = (role: CommandRole, needs: string): string | undefined => {
    if (hasRole(principal, role)) return undefined;
    const where = visibleSites(principal, namedSites(principal), role);
    return where.length > 0 ? `only at ${where.join(', ')}` : `${needs} the role ${role}`;
  };
  const manage = managementRoles.map((role) =>
    verdict(`run ${role} commands`, usualRight[role], lack(role, 'they need')),
  );
  const writes = accessLevels.flatMap((access) => (access === 'ViewOnly' ? [] : write(access, `${access} tags`)));
  const alarms = verdict('act on alarms', 'write', lack('AlarmAck', 'that needs'));
  const isConfined = isScoped && grants.every((grant) => grant.sites !== undefined);
  const reads = verdict(
    'read tags',
    'watch',
    isConfined ? `only at ${namedSites(principal).join(', ') || 'no site'}` : undefined,
  );
  return { ...who, may: [reads, ...writes, alarms, ...manage] };
}

async function findUser(
  plane: Parts<'bus'>,
  name: string,
): Promise<{ name: string; grants: Grant[]; groups?: readonly string[] }> {
  const local = (await createUserStore(plane.bus).list()).find((user) => foldName(user.name) === foldName(name));
  if (local !== undefined) {
    if (!local.enabled) throw new ManagementError('FAILED', `the local user ${local.name} is disabled`);
    return { name: local.name, grants: [userGrant(local)] };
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
    description:
      "The caller's `roles`, the `grants` that they come from, and in `may` what is allowed, or why not. At a centre, `sites` has the roles that hold at some sites only.",
    role: 'User',
    payload: z.strictObject({ path }),
    run: ({ path }, call) => explain(call, call.principal, path),
  }),
  command({
    name: 'ExplainUser',
    description: 'The same for a local or directory user on a signed channel, with the directory `groups`.',
    role: 'Admin',
    slow: true,
    payload: z.strictObject({ name: named('user'), path }),
    async run(payload, call): Promise<Explanation> {
      const { name, grants, groups } = await findUser(call.plane, payload.name);
      const user: Principal = { name, kind: 'user', ...sumEverywhere(grants), grants, via: 'management', signed: true };
      return { ...(await explain(call, user, payload.path)), groups };
    },
  }),
]);
