import type { Bus, Entry } from '../../platform/bus/types.ts';
import { updateRecord } from '../../platform/bus/update.ts';
import { AccessError } from './error.ts';
import { groupKey, groupKeys } from './ldap/dn.ts';
import type { Grant, Rights, SiteScoped } from './principal.ts';
import { checkRights, userRoles } from './rights.ts';
import { roleMappingsBucket } from './stores.ts';

export interface MappingSubject {
  readonly kind: 'group' | 'certificate';
  /** A directory group's name or DN, or a user certificate's CN. */
  readonly name: string;
}

export type RoleMapping = MappingSubject & Rights & SiteScoped;

type Mappings = ReadonlyMap<string, Entry<RoleMapping>>;

export interface RoleMappingStore {
  /** Replaces the subject's mapping, if it has one. Its sites stay unless others are given. */
  set(mapping: RoleMapping): Promise<RoleMapping>;
  list(): Promise<RoleMapping[]>;
  delete(subject: MappingSubject): Promise<void>;
}

export const mappingKey = ({ kind, name }: MappingSubject): string =>
  `${kind}:${kind === 'group' ? groupKey(name) : name}`;

export function createRoleMappingStore(bus: Bus): RoleMappingStore {
  const bucket = bus.bucket<RoleMapping>(roleMappingsBucket);
  return {
    async set({ kind, name, sites: given, ...rights }) {
      if (rights.roles.length === 0) throw new AccessError('INVALID', 'a mapping needs one or more roles');
      const mapping = { kind, name, ...checkRights(rights, userRoles) };
      return updateRecord(bucket, mappingKey(mapping), (old) => {
        const sites = given ?? old?.sites;
        return { ...mapping, ...(sites && { sites }) };
      });
    },
    async list() {
      return (await bucket.list()).sort((a, b) => a.key.localeCompare(b.key)).map((entry) => entry.value);
    },
    async delete(subject) {
      if ((await bucket.get(mappingKey(subject))) === undefined) {
        throw new AccessError('NOT_FOUND', `the ${subject.kind} "${subject.name}" has no mapping`);
      }
      await bucket.delete(mappingKey(subject));
    },
  };
}

export function groupGrants(mappings: Mappings, groupDns: readonly string[]): Grant[] {
  const keys = new Set(groupDns.flatMap(groupKeys));
  return [...keys].sort().flatMap((key) => grantOf(mappings.get(`group:${key}`), 'directory group'));
}

export function certificateGrants(mappings: Mappings, commonName: string): Grant[] {
  return grantOf(mappings.get(mappingKey({ kind: 'certificate', name: commonName })), 'certificate');
}

function grantOf(entry: Entry<RoleMapping> | undefined, what: string): Grant[] {
  if (entry === undefined) return [];
  const { name, roles, scope, sites } = entry.value;
  return [{ source: `${what} ${name}`, roles, scope, ...(sites && { sites }) }];
}
