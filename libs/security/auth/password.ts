import { randomBytes, scrypt, timingSafeEqual } from 'node:crypto';
import { AccessError } from './error.ts';

/** The cost is stored with each hash, so that it can be raised without breaking old ones. */
export interface PasswordHash {
  readonly cost: { readonly N: number; readonly r: number; readonly p: number };
  readonly salt: string;
  readonly hash: string;
}

export const maxPasswordLength = 1024;
const minPasswordLength = 8;

/** One of OWASP's equivalent settings for scrypt; it takes 16 MiB. */
const cost = { N: 2 ** 14, r: 8, p: 5 };
const hashBytes = 32;

export async function hashPassword(password: string): Promise<PasswordHash> {
  if (password.length < minPasswordLength || password.length > maxPasswordLength) {
    throw new AccessError('INVALID', `a password must have ${minPasswordLength} to ${maxPasswordLength} characters`);
  }
  const salt = randomBytes(16).toString('base64');
  return { cost, salt, hash: (await derive(password, { cost, salt })).toString('base64') };
}

/** Takes as long without a stored hash, so that the time does not tell which users exist. */
export async function verifyPassword(password: string, stored: PasswordHash | undefined): Promise<boolean> {
  const derived = await derive(password, stored ?? { cost, salt: '' });
  return stored !== undefined && timingSafeEqual(derived, Buffer.from(stored.hash, 'base64'));
}

function derive(password: string, { cost, salt }: Omit<PasswordHash, 'hash'>): Promise<Buffer> {
  const options = { ...cost, maxmem: 256 * cost.N * cost.r };
  return new Promise((resolve, reject) =>
    // Keyboards differ in how they compose an accented letter.
    scrypt(password.normalize('NFC'), salt, hashBytes, options, (error, key) => (error ? reject(error) : resolve(key))),
  );
}
