import { isDeepStrictEqual } from 'node:util';
import type { Bus } from '../../platform/bus/types.ts';
import type { AuditLog } from '../audit/audit-log.ts';
import { type DirectoryView, directoryLogin, resumeDirectoryLogin } from './directory-login.ts';
import { LoginError } from './error.ts';
import { type DirectorySettings, directoryKey } from './ldap/settings.ts';
import { type Identity, localIdentity, localLogin, type Ticket } from './local-login.ts';
import { maxPasswordLength } from './password.ts';
import type { Principal } from './principal.ts';
import { foldName } from './rights.ts';
import { certificateGrants, groupGrants, type RoleMapping } from './role-mappings.ts';
import { sumEverywhere } from './site-rights.ts';
import { sparseAudit } from './sparse-audit.ts';
import { directoryBucket, roleMappingsBucket, usersBucket } from './stores.ts';
import { Throttle } from './throttle.ts';
import type { UserRecord } from './users.ts';

export { LoginError } from './error.ts';

/** What a login arrives over. */
export interface Channel extends Pick<Principal, 'via' | 'signed'> {
  /** The caller's IP address, without the port. Failures are counted by it. */
  readonly address: string | undefined;
}

/** Holds no resource, so it needs no closing. */
export interface Login {
  /**
   * The rights as of now: ask before each use. Undefined, for good, once the user is disabled or deleted or has a new
   * password. A directory's user has no roles while the directory is away.
   */
  current(): Principal | undefined;
  /** Calls back when `current` gives something else. Returns the function that ends the listening. */
  onChange(listener: (principal: Principal | undefined) => void): () => void;
}

/** Decides from buckets as last seen, so it works without the control plane, and while NATS is away. It audits. */
export interface Logins {
  /** The local user of that name, else the directory's. Rejects with a LoginError, slowly after repeated failures. */
  password(name: string, password: string, channel: Channel): Promise<Login>;
  /** The same check, for a login that is to outlast this process. */
  ticket(name: string, password: string, channel: Channel): Promise<Ticket>;
  /** Goes on with such a login. It may have ended meanwhile; a directory's user may get a LoginError. */
  resume(ticket: Ticket, channel: Channel): Promise<Login>;
  /** For a user certificate that the caller has found trusted, and whose key the client has proved to hold. */
  certificate(commonName: string, channel: Channel): Login;
  /** False while there is neither a local user nor a directory. */
  readonly hasUsers: boolean;
  close(): void;
}

const maxNameLength = 256;
const reviewMs = 1000;

export async function watchLogins(bus: Bus, audit: Pick<AuditLog, 'note'>): Promise<Logins> {
  const followers = new Set<() => void>();
  const review = (): void => {
    for (const follower of followers) follower();
  };
  const users = bus.bucket<UserRecord>(usersBucket).watch(review);
  const mappings = bus.bucket<RoleMapping>(roleMappingsBucket).watch(review);
  const directory = bus.bucket<DirectorySettings>(directoryBucket).watch(review);
  const watches = [users, mappings, directory];
  await Promise.all(watches.map((watch) => watch.loaded));
  const timer = setInterval(review, reviewMs).unref();
  const throttle = new Throttle();
  const noteSparsely = sparseAudit(audit);
  const view: DirectoryView = {
    settings: () => directory.entries.get(directoryKey)?.value,
    grantsOf: (groups) => groupGrants(mappings.entries, groups),
  };

  function note(user: string, { via, address }: Channel, method: string, error?: LoginError): void {
    const detail = { method, address, reason: error?.reason };
    const entry = { user, via, action: 'Login', entity: `user:${user}`, outcome: error?.code ?? 'OK', detail };
    // Only a refusal is slowed, and every management request is a login of its own.
    if (error === undefined ? via === 'management' && method !== 'session' : error.code !== 'REFUSED')
      noteSparsely(entry);
    else audit.note(entry);
  }

  function open(identity: Omit<Identity, 'ticket'>, kind: Principal['kind'], { via, signed }: Channel): Login {
    let ended = false;
    const current = (): Principal | undefined => {
      const grants = ended ? undefined : identity.grants();
      ended = grants === undefined;
      return grants && { name: identity.name, kind, ...sumEverywhere(grants), grants, via, signed };
    };
    return {
      current,
      onChange(listener) {
        let last = current();
        const follower = (): void => {
          const now = current();
          if (isDeepStrictEqual(now, last)) return;
          last = now;
          listener(now);
        };
        followers.add(follower);
        return () => void followers.delete(follower);
      },
    };
  }

  async function identify(name: string, password: string): Promise<Identity> {
    if (name.trim() === '' || password === '') throw new LoginError('REFUSED', 'the name or the password is empty');
    if (name.length > maxNameLength || password.length > maxPasswordLength) {
      throw new LoginError('REFUSED', 'the name or the password is too long');
    }
    const find = (): UserRecord | undefined => users.entries.get(foldName(name))?.value;
    const settings = view.settings();
    if (settings === undefined || find() !== undefined) return localLogin(find, password);
    const identity = await directoryLogin(view, settings, name, password);
    // The directory may take spellings for one name that are two here.
    if (users.entries.has(foldName(identity.name))) throw new LoginError('REFUSED', 'a local user has this name');
    return identity;
  }

  async function admit(name: string, password: string, channel: Channel, method: string): Promise<Identity> {
    try {
      const identity = await throttle.attempt(name.slice(0, maxNameLength), channel.address ?? '', () =>
        identify(name, password),
      );
      note(identity.name, channel, method);
      return identity;
    } catch (error) {
      if (error instanceof LoginError) note(name, channel, method, error);
      throw error;
    }
  }

  return {
    password: async (name, password, channel) =>
      open(await admit(name, password, channel, 'password'), 'user', channel),
    ticket: async (name, password, channel) => (await admit(name, password, channel, 'session')).ticket,
    async resume(ticket, channel) {
      const find = (): UserRecord | undefined => users.entries.get(foldName(ticket.name))?.value;
      const settings = view.settings();
      const isLocal = ticket.dn === undefined || settings === undefined || find() !== undefined;
      const identity = isLocal ? localIdentity(find, ticket) : await resumeDirectoryLogin(view, settings, ticket);
      return open(identity, 'user', channel);
    },
    certificate(name, channel) {
      note(name, channel, 'certificate');
      return open({ name, grants: () => certificateGrants(mappings.entries, name) }, 'certificate', channel);
    },
    get hasUsers() {
      return users.entries.size > 0 || view.settings() !== undefined;
    },
    close() {
      clearInterval(timer);
      for (const watch of watches) watch.close();
    },
  };
}
