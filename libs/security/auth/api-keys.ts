import { createHash, randomBytes, timingSafeEqual } from 'node:crypto';
import type { Bus } from '../../platform/bus/types.ts';
import { updateRecord } from '../../platform/bus/update.ts';
import { AccessError } from './error.ts';
import type { Ticket } from './local-login.ts';
import { roles as knownRoles, type Rights, type Role, type Scope, type SiteScoped } from './principal.ts';
import { checkRights } from './rights.ts';
import { apiKeysBucket } from './stores.ts';

/** Who a secret belongs to. */
export interface KeyIdentity extends Rights, SiteScoped {
  readonly name: string;
  /** The methods below /api that it may call. `*` is all of them. */
  readonly methods?: readonly string[] | undefined;
}

/** All that may be shown of a key. */
export interface ApiKeyInfo extends KeyIdentity {
  readonly enabled: boolean;
  /** Unix milliseconds. */
  readonly createdAt: number;
}

interface KeyRecord extends ApiKeyInfo {
  /** SHA-256 of the secret, in hex. Secrets are long and random, so a slow hash would only slow every call. */
  readonly hash: string;
}

export interface ApiKeyStore {
  /** The result is the only place where the secret ever appears. */
  create(
    name: string,
    roles: readonly Role[],
    scope?: Scope,
    methods?: readonly string[],
    sites?: readonly string[],
  ): Promise<ApiKeyInfo & { readonly secret: string }>;
  /** Stores a secret chosen elsewhere. A disabled key stays disabled until its secret changes. */
  ensure(name: string, secret: string, roles: readonly Role[]): Promise<void>;
  list(): Promise<ApiKeyInfo[]>;
  setMethods(name: string, methods: readonly string[]): Promise<void>;
  disable(name: string): Promise<void>;
  enable(name: string): Promise<void>;
  delete(name: string): Promise<void>;
}

/** The plant's keys as last seen, so that they work without the control plane, and while NATS is away. */
export interface ApiKeys {
  /** Undefined for a secret that is unknown or disabled. */
  authenticate(secret: string): KeyIdentity | undefined;
  /** Calls back after any key has changed. Returns the function that ends the listening. */
  onChange(listener: () => void): () => void;
  close(): void;
}

export function createApiKeyStore(bus: Bus): ApiKeyStore {
  const bucket = bus.bucket<KeyRecord>(apiKeysBucket);

  async function amend(name: string, change: Partial<KeyRecord>): Promise<void> {
    await updateRecord(bucket, name, (old) => {
      if (old === undefined) throw notFound(name);
      return { ...old, ...change };
    });
  }

  return {
    async create(name, roles, scope, methods, sites) {
      const secret = `tb_${randomBytes(32).toString('base64url')}`;
      const record = { ...newRecord(name, secret, roles, scope, methods), sites };
      if ((await bucket.swap(name, record, 0)) === undefined) {
        throw new AccessError('EXISTS', `there is already an API key named "${name}"`);
      }
      return { ...describe(record), secret };
    },
    async ensure(name, secret, roles) {
      const record = newRecord(name, secret, roles);
      await updateRecord(bucket, name, (old) => {
        if (old?.hash !== record.hash) return record;
        return old.roles.join() === record.roles.join() ? undefined : { ...old, roles: record.roles };
      });
    },
    async list() {
      return (await bucket.list()).map((entry) => describe(entry.value)).sort((a, b) => a.name.localeCompare(b.name));
    },
    setMethods: (name, methods) => amend(name, { methods: methods.length > 0 ? methods : undefined }),
    disable: (name) => amend(name, { enabled: false }),
    enable: (name) => amend(name, { enabled: true }),
    async delete(name) {
      if ((await bucket.get(name)) === undefined) throw notFound(name);
      await bucket.delete(name);
    },
  };
}

/** The keys in NATS, which a session can stand in for. */
export interface StoredApiKeys extends ApiKeys {
  ticketOf(name: string): Ticket | undefined;
  /** Undefined while the key is disabled, and once it has another secret. */
  resume(ticket: Ticket): KeyIdentity | undefined;
}

export async function watchApiKeys(bus: Bus): Promise<StoredApiKeys> {
  const usable = new Map<string, UsableKey>();
  const listeners = new Set<() => void>();
  const watch = bus.bucket<KeyRecord>(apiKeysBucket).watch((name, entry) => {
    if (entry?.value.enabled) {
      const { hash, roles, scope, sites, methods } = entry.value;
      const identity = { name, roles, ...(scope && { scope }), ...(sites && { sites }), ...(methods && { methods }) };
      usable.set(name, { digest: Buffer.from(hash, 'hex'), identity });
    } else {
      usable.delete(name);
    }
    for (const listener of listeners) listener();
  });
  await watch.loaded;

  function ticketOf(name: string): Ticket | undefined {
    const key = usable.get(name);
    return key && { name, stamp: digestOf(key.digest.toString('hex')).toString('hex') };
  }

  return {
    authenticate: (secret) => findKey(usable.values(), secret),
    ticketOf,
    resume: ({ name, stamp }) => (ticketOf(name)?.stamp === stamp ? usable.get(name)?.identity : undefined),
    onChange(listener) {
      listeners.add(listener);
      return () => void listeners.delete(listener);
    },
    close: () => watch.close(),
  };
}

function newRecord(
  name: string,
  secret: string,
  roles: readonly Role[],
  scope?: Scope,
  methods: readonly string[] = [],
): KeyRecord {
  if (!/^\w[\w.@-]{0,63}$/.test(name)) {
    throw new AccessError('INVALID', `"${name}" cannot name an API key: use up to 64 letters, digits and "_.@-"`);
  }
  // A secret travels in an HTTP header.
  if (!/^[!-~]{16,512}$/.test(secret)) {
    throw new AccessError('INVALID', 'an API key must be 16 to 512 printable ASCII characters, without spaces');
  }
  if (roles.length + methods.length === 0 || !roles.every((role) => knownRoles.includes(role))) {
    throw new AccessError('INVALID', `an API key needs one or more of the roles ${knownRoles.join(', ')}`);
  }
  const hash = digestOf(secret).toString('hex');
  return {
    name,
    ...checkRights({ roles, scope }, knownRoles),
    ...(methods.length > 0 && { methods }),
    enabled: true,
    createdAt: Date.now(),
    hash,
  };
}

export interface UsableKey {
  readonly digest: Buffer;
  readonly identity: KeyIdentity;
}

export function findKey(keys: Iterable<UsableKey>, secret: string): KeyIdentity | undefined {
  const given = digestOf(secret);
  let found: KeyIdentity | undefined;
  // No early exit: the time taken says nothing of which key matched, or how nearly.
  for (const { digest, identity } of keys) if (timingSafeEqual(digest, given)) found = identity;
  return found;
}

export function digestOf(secret: string): Buffer {
  return createHash('sha256').update(secret).digest();
}

function describe({ name, roles, scope, sites, methods, enabled, createdAt }: KeyRecord): ApiKeyInfo {
  return {
    name,
    roles,
    ...(scope && { scope }),
    ...(sites && { sites }),
    ...(methods && { methods }),
    enabled,
    createdAt,
  };
}

function notFound(name: string): AccessError {
  return new AccessError('NOT_FOUND', `there is no API key named "${name}"`);
}
