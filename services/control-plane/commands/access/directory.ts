import { z } from 'zod';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import {
  type DirectorySettings,
  directoryKey,
  directorySettings,
} from '../../../../libs/security/auth/ldap/settings.ts';
import { createRoleMappingStore, type MappingSubject } from '../../../../libs/security/auth/role-mappings.ts';
import { directoryBucket } from '../../../../libs/security/auth/stores.ts';
import type { Parts } from '../../control-plane.ts';
import { command, type Topic, topic } from '../../management/command.ts';
import { checkSites, rolesOfUsers, scope, sites } from './fields.ts';

const subject = {
  kind: z.enum(['group', 'certificate']).default('group').describe('What is mapped.'),
  name: z.string().trim().min(1).max(512).describe("A directory group's name or full DN, or a user certificate's CN."),
};
const entity = ({ kind, name }: MappingSubject): string => `${kind}:${name}`;

export async function storedDirectory({ bus }: Parts<'bus'>): Promise<DirectorySettings | undefined> {
  return (await bus.bucket<DirectorySettings>(directoryBucket).get(directoryKey))?.value;
}

export const directoryTopic: Topic = topic({ title: 'Directory and role mappings', uses: ['bus', 'centre'] }, [
  command({
    name: 'GetDirectory',
    description: "The LDAP directory's settings, or null.",
    role: 'Admin',
    run: async (_, { plane }) => (await storedDirectory(plane)) ?? null,
  }),
  command({
    name: 'SetDirectory',
    description: "Tries an LDAP directory's settings, and stores them in place of any others.",
    role: 'Admin',
    slow: true,
    payload: directorySettings.extend({
      force: z.boolean().default(false).describe('Store them without connecting.'),
    }),
    entity: () => 'directory',
    audited: [
      'urls',
      'allowPlainText',
      'bindDn',
      'userBase',
      'userAttribute',
      'userFilter',
      'groupBase',
      'nestedGroups',
    ],
    async run({ force, ...settings }, { plane }) {
      const { checkDirectory } = await import('../../../../libs/security/auth/ldap/directory.ts');
      await checkDirectory(settings, !force);
      await plane.bus.bucket<DirectorySettings>(directoryBucket).put(directoryKey, settings);
      return settings;
    },
  }),
  command({
    name: 'RemoveDirectory',
    description: "Stops using the directory, which ends its users' sessions. The mappings stay.",
    role: 'Admin',
    entity: () => 'directory',
    async run(_, { plane }) {
      if ((await storedDirectory(plane)) === undefined) throw new ManagementError('NOT_FOUND', 'no directory is set');
      await plane.bus.bucket(directoryBucket).delete(directoryKey);
      return {};
    },
  }),
  command({
    name: 'ListRoleMappings',
    description: 'The roles of directory groups and user certificates: `{ kind, name, roles, scope, sites }`.',
    role: 'Admin',
    run: (_, { plane }) => createRoleMappingStore(plane.bus).list(),
  }),
  command({
    name: 'SetRoleMapping',
    description:
      'Gives a group or a certificate these roles, in place of those it had. Its sites stay unless `sites` is given.',
    role: 'Admin',
    payload: z.strictObject({ ...subject, roles: rolesOfUsers, scope: scope.optional(), sites }),
    entity,
    audited: ['roles', 'scope', 'sites'],
    run: async (mapping, { plane }) =>
      createRoleMappingStore(plane.bus).set({ ...mapping, sites: await checkSites(plane, mapping.sites) }),
  }),
  command({
    name: 'DeleteRoleMapping',
    description: 'Takes all roles from a group or a certificate.',
    role: 'Admin',
    payload: z.strictObject(subject),
    entity,
    async run(mapped, { plane }) {
      await createRoleMappingStore(plane.bus).delete(mapped);
      return mapped;
    },
  }),
]);
