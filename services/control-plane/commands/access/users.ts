import { z } from 'zod';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { LoginError } from '../../../../libs/security/auth/error.ts';
import { createUserStore } from '../../../../libs/security/auth/users.ts';
import { command, type Topic, topic } from '../../management/command.ts';
import { named } from '../fields.ts';
import { checkSites, keepAnAdmin, rolesOfUsers, scope, sites, withTime } from './fields.ts';

const name = named('user');
const password = z.string().describe('8 to 1024 characters.');
const entity = ({ name }: { readonly name: string }): string => `user:${name}`;

export const usersTopic: Topic = topic({ title: 'Users', uses: ['bus', 'sessions', 'logins', 'centre'] }, [
  command({
    name: 'ListUsers',
    description: 'The local users: `{ name, roles, scope, sites, enabled, createdAt }`.',
    role: 'Admin',
    run: async (_, { plane }) => (await createUserStore(plane.bus).list()).map(withTime),
  }),
  command({
    name: 'CreateUser',
    description: 'Adds a local user. With no role, the user reads tags and writes `FreeAccess` ones.',
    role: 'Admin',
    payload: z.strictObject({ name, password, roles: rolesOfUsers.default([]), scope: scope.optional(), sites }),
    entity,
    audited: ['roles', 'scope', 'sites'],
    run: async ({ name, password, sites, ...rights }, { plane }) =>
      withTime(
        await createUserStore(plane.bus).create(name, password, { ...rights, sites: await checkSites(plane, sites) }),
      ),
  }),
  command({
    name: 'UpdateUser',
    description: "Changes the keys that are given. `scope: null` lifts the scope. Disabling ends the user's sessions.",
    role: 'Admin',
    payload: z.strictObject({
      name,
      roles: rolesOfUsers.optional(),
      scope: scope.nullish(),
      enabled: z.boolean().optional().describe('Whether the user may log in.'),
    }),
    entity,
    audited: ['roles', 'scope', 'enabled'],
    async run({ name, ...change }, call) {
      if (change.enabled === false || change.roles?.includes('Admin') === false) await keepAnAdmin(call, 'user', name);
      const user = await createUserStore(call.plane.bus).update(name, change);
      if (!user.enabled) await call.plane.sessions.endAllOf('user', name);
      return withTime(user);
    },
  }),
  command({
    name: 'SetPassword',
    description: "Gives a local user a new password, which ends the user's sessions.",
    role: 'Admin',
    payload: z.strictObject({ name, password }),
    entity,
    run: async ({ name, password }, { plane }) => withTime(await createUserStore(plane.bus).update(name, { password })),
  }),
  command({
    name: 'ChangePassword',
    description: 'The same for the caller, who must be a local user.',
    role: 'User',
    payload: z.strictObject({ oldPassword: z.string().describe('The present password.'), password }),
    entity: (_, result) => (result ? entity(result as { name: string }) : 'user'),
    async run({ oldPassword, password }, { plane, principal }) {
      const { name, kind, via, signed } = principal;
      const store = createUserStore(plane.bus);
      if (kind !== 'user' || !(await store.list()).some((user) => user.name === name)) {
        throw new ManagementError('FAILED', `${name} is not a local user`);
      }
      await plane.logins.password(name, oldPassword, { via, signed, address: undefined }).catch((error: unknown) => {
        throw error instanceof LoginError ? new ManagementError('FAILED', `oldPassword: ${error.message}`) : error;
      });
      return withTime(await store.update(name, { password }));
    },
  }),
  command({
    name: 'DeleteUser',
    description: "Deletes a local user, which ends the user's sessions.",
    role: 'Admin',
    payload: z.strictObject({ name }),
    entity,
    async run({ name }, call) {
      await keepAnAdmin(call, 'user', name);
      await createUserStore(call.plane.bus).delete(name);
      return { name };
    },
  }),
]);
