import type { Bus } from '../../platform/bus/types.ts';
import { updateRecord } from '../../platform/bus/update.ts';
import { AccessError } from './error.ts';
import { hashPassword, type PasswordHash } from './password.ts';
import type { Grant, Rights, SiteScoped } from './principal.ts';
import { changeRights, checkRights, foldName, type RightsChange, userRoles } from './rights.ts';
import { usersBucket } from './stores.ts';

/** All that may be shown of a user. */
export interface UserInfo extends Rights, SiteScoped {
  readonly name: string;
  readonly enabled: boolean;
  /** Unix milliseconds. */
  readonly createdAt: number;
}

/** Stored under the folded name. */
export interface UserRecord extends UserInfo {
  readonly password: PasswordHash;
}

export interface UserChange extends RightsChange {
  readonly password?: string | undefined;
  readonly enabled?: boolean | undefined;
}

export interface UserStore {
  create(name: string, password: string, rights: Rights & SiteScoped): Promise<UserInfo>;
  update(name: string, change: UserChange): Promise<UserInfo>;
  list(): Promise<UserInfo[]>;
  delete(name: string): Promise<void>;
}

export function createUserStore(bus: Bus): UserStore {
  const bucket = bus.bucket<UserRecord>(usersBucket);
  const notFound = (name: string): AccessError => new AccessError('NOT_FOUND', `there is no user named "${name}"`);

  return {
    async create(name, password, { sites, ...rights }) {
      if (!/^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_.@-]{0,63}$/u.test(name)) {
        throw new AccessError('INVALID', `"${name}" cannot name a user: use up to 64 letters, digits and "_.@-"`);
      }
      if (foldName(name) === 'anonymous') throw new AccessError('INVALID', '"anonymous" is whoever has not logged in');
      const info = {
        name,
        ...checkRights(rights, userRoles),
        ...(sites && { sites }),
        enabled: true,
        createdAt: Date.now(),
      };
      if ((await bucket.swap(foldName(name), { ...info, password: await hashPassword(password) }, 0)) === undefined) {
        throw new AccessError('EXISTS', `there is already a user named "${name}"`);
      }
      return info;
    },
    async update(name, change) {
      const password = change.password === undefined ? undefined : await hashPassword(change.password);
      const next = await updateRecord(bucket, foldName(name), (old) => {
        if (old === undefined) throw notFound(name);
        return {
          ...old,
          ...checkRights(changeRights(old, change), userRoles),
          enabled: change.enabled ?? old.enabled,
          password: password ?? old.password,
        };
      });
      return describe(next);
    },
    async list() {
      return (await bucket.list()).map((entry) => describe(entry.value)).sort((a, b) => a.name.localeCompare(b.name));
    },
    async delete(name) {
      if ((await bucket.get(foldName(name))) === undefined) throw notFound(name);
      await bucket.delete(foldName(name));
    },
  };
}

export function userGrant({ name, roles, scope, sites }: UserInfo): Grant {
  return { source: `local user ${name}`, roles, scope, ...(sites && { sites }) };
}

function describe({ name, roles, scope, sites, enabled, createdAt }: UserRecord): UserInfo {
  return { name, roles, scope, ...(sites && { sites }), enabled, createdAt };
}
