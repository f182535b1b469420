import { createHmac, randomBytes, timingSafeEqual } from 'node:crypto';
import { LoginError } from './error.ts';
import { type PasswordHash, verifyPassword } from './password.ts';
import type { Grant } from './principal.ts';
import { type UserRecord, userGrant } from './users.ts';

/** What another process needs to go on with a login. It is no credential, and must come from a trusted store. */
export interface Ticket {
  readonly name: string;
  /** Changes when a local user's password or a key's secret does. */
  readonly stamp?: string | undefined;
  /** A directory user's. */
  readonly dn?: string | undefined;
}

/** Someone whose credentials were right. */
export interface Identity {
  readonly name: string;
  readonly ticket: Ticket;
  /** Their rights as of now. Undefined once the login has ended. */
  grants(): readonly Grant[] | undefined;
}

// Basic authentication sends the password with every request, and scrypt is too slow for each.
const pepper = randomBytes(32);
const proven = new WeakMap<PasswordHash, Buffer>();

export async function localLogin(find: () => UserRecord | undefined, password: string): Promise<Identity> {
  const user = find();
  const digest = createHmac('sha256', pepper).update(password).digest();
  const known = user && proven.get(user.password);
  const right = (known && timingSafeEqual(known, digest)) || (await verifyPassword(password, user?.password));
  if (user === undefined) throw new LoginError('REFUSED', 'no such user');
  if (!right) throw new LoginError('REFUSED', 'wrong password');
  if (!user.enabled) throw new LoginError('REFUSED', 'the user is disabled');
  proven.set(user.password, digest);
  return localIdentity(find, { name: user.name, stamp: user.password.salt });
}

/** Each password gets a new salt, which so tells it from the next and gives nothing of it away. */
export function localIdentity(find: () => UserRecord | undefined, ticket: Ticket): Identity {
  return {
    name: ticket.name,
    ticket,
    grants() {
      const now = find();
      if (!now?.enabled || now.password.salt !== ticket.stamp) return undefined;
      return [userGrant(now)];
    },
  };
}
