import { z } from 'zod';
import { createApiKeyStore } from '../../../../libs/security/auth/api-keys.ts';
import { roles } from '../../../../libs/security/auth/principal.ts';
import { type Command, command, type Topic, topic } from '../../management/command.ts';
import { named } from '../fields.ts';
import { checkSites, keepAnAdmin, scope, sites, withTime } from './fields.ts';

const name = named('key');
const methods = z
  .array(z.string().regex(/^([A-Za-z][\w-]{0,63}|\*)$/, "must be a method's name, or *"))
  .max(1000)
  .describe('The methods below /api that it may call; `*` for all.');
const entity = ({ name }: { readonly name: string }): string => `key:${name}`;

function change(
  commandName: string,
  verb: 'enable' | 'disable' | 'delete',
  description: string,
): Command<'bus' | 'sessions'> {
  return command({
    name: commandName,
    description,
    role: 'Admin',
    payload: z.strictObject({ name }),
    entity,
    async run({ name }, call) {
      if (verb !== 'enable') await keepAnAdmin(call, 'key', name);
      await createApiKeyStore(call.plane.bus)[verb](name);
      if (verb !== 'enable') await call.plane.sessions.endAllOf('key', name);
      return { name };
    },
  });
}

export const apiKeysTopic: Topic = topic({ title: 'API keys', uses: ['bus', 'sessions', 'centre'] }, [
  command({
    name: 'ListApiKeys',
    description:
      'The stored keys, without their secrets: `{ name, roles, scope, sites, methods, enabled, createdAt }`.',
    role: 'Admin',
    run: async (_, { plane }) => (await createApiKeyStore(plane.bus).list()).map(withTime),
  }),
  command({
    name: 'CreateApiKey',
    description: 'Makes a key. The `secret` in the answer is never shown again.',
    role: 'Admin',
    payload: z.strictObject({
      name,
      roles: z.array(z.enum(roles)).describe(`Any of ${roles.join(', ')}; none only with \`methods\`.`),
      scope: scope.optional(),
      sites,
      methods: methods.optional(),
    }),
    entity,
    audited: ['roles', 'scope', 'sites', 'methods'],
    run: async ({ name, roles, scope, sites, methods }, { plane }) =>
      withTime(await createApiKeyStore(plane.bus).create(name, roles, scope, methods, await checkSites(plane, sites))),
  }),
  command({
    name: 'SetApiKeyMethods',
    description: 'Replaces the methods that a key is allowed.',
    role: 'Admin',
    payload: z.strictObject({ name, methods }),
    entity,
    audited: ['methods'],
    async run({ name, methods }, { plane }) {
      await createApiKeyStore(plane.bus).setMethods(name, methods);
      return { name, methods };
    },
  }),
  change('DisableApiKey', 'disable', 'Refuses a key from now on, and ends its sessions and streams.'),
  change('EnableApiKey', 'enable', 'Lets a disabled key work again.'),
  change('DeleteApiKey', 'delete', 'Deletes a key, and ends its sessions and streams.'),
]);
