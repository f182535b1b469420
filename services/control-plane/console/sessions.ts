import { randomBytes } from 'node:crypto';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import { digestOf } from '../../../libs/security/auth/api-keys.ts';
import type { Ticket } from '../../../libs/security/auth/local-login.ts';
import { foldName } from '../../../libs/security/auth/rights.ts';
import { sessionsBucket } from '../stores.ts';
import { openOwnStore, openSharedStore } from './session-store.ts';

/** Whose session it is. Rights are not kept here: they are looked up at each use. */
export interface Holder {
  readonly kind: 'user' | 'key';
  readonly ticket: Ticket;
}

/** Stored under the hash of its secret, so that reading NATS gives no way in. */
export interface SessionRecord extends Holder {
  /** A link can only be exchanged for a session, once. */
  readonly use: 'session' | 'link';
  /** Unix milliseconds. */
  readonly expiresAt: number;
}

export interface Session extends SessionRecord {
  readonly id: string;
  /** False, for good, once it has expired or has been ended on any control plane. */
  isOpen(): boolean;
}

/** Console sessions and login links. They are in NATS, so every control plane knows those of the others. */
export interface Sessions {
  create(use: SessionRecord['use'], holder: Holder): Promise<{ secret: string; expiresAt: number }>;
  /** The same object for as long as the session is open. */
  find(secret: string): Promise<Session | undefined>;
  /** Of all who present a link, one gets its holder. */
  redeem(secret: string): Promise<Holder | undefined>;
  end(session: Session): Promise<void>;
  /** For a user or key that is disabled, whose sessions must not come back with it. */
  endAllOf(kind: Holder['kind'], name: string): Promise<void>;
  close(): void;
}

export const linkMinutes = 15;
/** Past this, a holder's oldest go. */
const mostForOneHolder = 100;

const idOf = (secret: string): string => digestOf(secret).toString('hex');

function isHeldBy({ kind, ticket }: Holder, wanted: Holder['kind'], name: string): boolean {
  return kind === wanted && (kind === 'key' ? ticket.name === name : foldName(ticket.name) === foldName(name));
}

/** `alone` says that there is no other control plane. Logging in and out then needs no NATS. */
export async function watchSessions(bus: Bus, sessionHours: number, alone: boolean): Promise<Sessions> {
  const open = new Map<string, Session>();
  /** Ids seen deleted, until they have expired anyway: an answer from before the deletion may still be under way. */
  const ended = new Map<string, number>();
  const lifetimeMs = { session: sessionHours * 3_600_000, link: linkMinutes * 60_000 };
  /** On the monotonic clock, from when a record is first seen. A step of the wall clock neither ends nor extends it. */
  const deadlines = new Map<string, number>();
  const isLive = (id: string, { use, expiresAt }: SessionRecord): boolean => {
    if (ended.has(id)) return false;
    const deadline = deadlines.get(id) ?? performance.now() + Math.min(expiresAt - Date.now(), lifetimeMs[use]);
    deadlines.set(id, deadline);
    return performance.now() < deadline;
  };
  const forget = (id: string): void => {
    open.delete(id);
    deadlines.delete(id);
    ended.set(id, performance.now() + lifetimeMs.session);
    for (const [oldest, until] of ended) {
      if (until > performance.now()) break;
      ended.delete(oldest);
    }
  };
  const bucket = bus.bucket<SessionRecord>(sessionsBucket);
  const store = await (alone ? openOwnStore(bucket, forget) : openSharedStore(bucket, forget, isLive));
  for (const [id, record] of store.known()) isLive(id, record);

  return {
    async create(use, { kind, ticket }) {
      const all = store.known().reverse();
      const surplus = all.filter(([, record]) => isHeldBy(record, kind, ticket.name)).slice(mostForOneHolder - 1);
      const expired = all.filter(([id, record]) => !isLive(id, record));
      await Promise.all([...surplus, ...expired].map(([id]) => store.delete(id)));
      const secret = randomBytes(32).toString('base64url');
      const expiresAt = Math.round(Date.now() + lifetimeMs[use]);
      deadlines.set(idOf(secret), performance.now() + lifetimeMs[use]);
      await store.put(idOf(secret), { use, kind, ticket, expiresAt });
      return { secret, expiresAt };
    },
    async find(secret) {
      const id = idOf(secret);
      const record = await store.get(id);
      if (record?.use !== 'session') return undefined;
      const session = open.get(id) ?? { ...record, id, isOpen: () => isLive(id, record) };
      if (!session.isOpen()) return undefined;
      open.set(id, session);
      return session;
    },
    redeem: (secret) => store.take(idOf(secret), (record) => record.use === 'link' && isLive(idOf(secret), record)),
    end: ({ id }) => store.delete(id),
    async endAllOf(kind, name) {
      const held = (await store.list()).filter(([, record]) => isHeldBy(record, kind, name));
      await Promise.all(held.map(([id]) => store.delete(id)));
    },
    close: () => store.close(),
  };
}
