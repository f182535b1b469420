// What a browser proves its session with: a cookie that no script reads, and a token that no other site can learn.
import { createHmac, timingSafeEqual } from 'node:crypto';
import type { IncomingMessage } from 'node:http';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { digestOf } from '../../../libs/security/auth/api-keys.ts';

const cookieName = 'tagbridge_session';

export function sessionSecret({ headers }: IncomingMessage): string | undefined {
  return new RegExp(`(?:^|; *)${cookieName}=([\\w-]+)`).exec(headers.cookie ?? '')?.[1];
}

/** The origin tells of TLS that ends at a proxy. */
export function sessionCookie({ headers, socket }: IncomingMessage, secret: string, lifetimeMs: number): string {
  const secure = 'encrypted' in socket || headers.origin?.startsWith('https:') ? '; Secure' : '';
  return `${cookieName}=${secret}; Path=/; Max-Age=${Math.ceil(lifetimeMs / 1000)}; HttpOnly; SameSite=Strict${secure}`;
}

export function csrfToken(secret: string): string {
  return createHmac('sha256', secret).update('csrf').digest('base64url');
}

/** SameSite is not enough: another port of this host, or another host of its domain, is the same site. */
export function requireOwnPage({ headers }: IncomingMessage): void {
  if ((headers['sec-fetch-site'] ?? 'same-origin') !== 'same-origin') {
    throw new ManagementError('UNAUTHORIZED', 'the request comes from a page of another origin');
  }
  // A form cannot send this type, and a script of another origin would need a preflight, which is never granted.
  if (!/^application\/json\s*(;|$)/i.test(headers['content-type'] ?? '')) {
    throw new ManagementError('UNAUTHORIZED', 'a request of the console must have the type application/json');
  }
}

export function requireCsrfToken(request: IncomingMessage, secret: string): void {
  requireOwnPage(request);
  if (timingSafeEqual(digestOf(String(request.headers['x-csrf-token'])), digestOf(csrfToken(secret)))) return;
  throw new ManagementError('UNAUTHORIZED', 'the CSRF token is missing or wrong: reload the page');
}
