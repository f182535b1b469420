import { ManagementError } from '../../../libs/data/management/error.ts';
import type { KeyIdentity } from '../../../libs/security/auth/api-keys.ts';
import { type Channel, LoginError } from '../../../libs/security/auth/logins.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { sumEverywhere } from '../../../libs/security/auth/site-rights.ts';
import type { Parts } from '../control-plane.ts';
import type { Holder, Session } from './sessions.ts';

type Rights = () => Principal | undefined;

const resumed = new WeakMap<Session, Promise<Rights>>();

export function keyPrincipal(key: KeyIdentity, { via, signed }: Channel): Principal {
  const { name, methods, ...rights } = key;
  const grants = [{ source: `API key ${name}`, ...rights }];
  return { name, ...sumEverywhere(grants), ...(methods && { methods }), via, signed, kind: 'key', grants };
}

const sessionEnded = (): ManagementError =>
  new ManagementError('UNAUTHENTICATED', 'the session has ended: log in again');

/** Gives undefined once the holder is disabled or deleted, or has other credentials. */
export async function resume(
  plane: Parts<'apiKeys' | 'logins'>,
  { kind, ticket }: Holder,
  channel: Channel,
): Promise<Rights> {
  if (kind === 'key') {
    return () => {
      const key = plane.apiKeys.resume(ticket);
      return key && keyPrincipal(key, channel);
    };
  }
  try {
    return (await plane.logins.resume(ticket, channel)).current;
  } catch (error) {
    if (!(error instanceof LoginError)) throw error;
    if (error.code === 'REFUSED') return () => undefined;
    throw new ManagementError('TIMEOUT', error.message);
  }
}

/** The rights of a session as of each call. It throws once the session has ended. */
export async function sessionCaller(
  plane: Parts<'apiKeys' | 'sessions' | 'logins'>,
  secret: string,
  channel: Channel,
): Promise<() => Principal> {
  const session = await plane.sessions.find(secret);
  if (session === undefined) throw sessionEnded();
  // Kept, so that a directory is not asked at every request.
  const pending = resumed.get(session) ?? resume(plane, session, channel);
  resumed.set(session, pending);
  const rights = await pending.catch((error: unknown) => {
    resumed.delete(session);
    throw error;
  });
  return () => {
    const principal = session.isOpen() ? rights() : undefined;
    if (principal !== undefined) return { ...principal, signed: channel.signed, bySession: true };
    if (session.isOpen()) plane.sessions.end(session).catch(() => undefined);
    throw sessionEnded();
  };
}
