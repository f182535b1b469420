import type { IncomingMessage, ServerResponse } from 'node:http';
import { json } from 'node:stream/consumers';
import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { SessionAnswer } from '../../../libs/data/management/results.ts';
import { sendJson } from '../../../libs/platform/runtime/http.ts';
import { LoginError } from '../../../libs/security/auth/logins.ts';
import { sparseAudit } from '../../../libs/security/auth/sparse-audit.ts';
import type { LoginPart, Parts } from '../control-plane.ts';
import { channelOf } from '../management/authenticate.ts';
import { asRefusal } from '../management/dispatch.ts';
import { csrfToken, requireCsrfToken, requireOwnPage, sessionCookie, sessionSecret } from './cookie.ts';
import { resume, sessionCaller } from './session-caller.ts';
import type { Holder } from './sessions.ts';

const credentials = z.union([
  z.strictObject({ name: z.string(), password: z.string() }),
  z.strictObject({ link: z.string() }),
]);

const largestLoginBytes = 16_384;

/** Logging in and out. All else that the console does is a management command. */
export function mountSessions(plane: Parts<LoginPart | 'context' | 'centre'>): void {
  const { context, sessions, logins, audit } = plane;
  const noteSparsely = sparseAudit(audit);

  function route(
    method: 'GET' | 'POST',
    path: string,
    answer: (request: IncomingMessage, response: ServerResponse) => Promise<SessionAnswer>,
  ): void {
    context.route(method, path, async (request, response) => {
      try {
        const answered = await answer(request, response);
        const isAtCentre = answered.csrfToken !== null && plane.centre !== undefined;
        sendJson(response, 200, isAtCentre ? { ...answered, centre: true } : answered);
      } catch (error) {
        const refusal = error instanceof LoginError ? refuseLogin(error) : asRefusal(error, plane);
        sendJson(response, refusal.status, refusal.body);
      }
    });
  }

  function refuseLogin({ message }: LoginError): ManagementError {
    const first = logins.hasUsers ? '' : '; there is no user yet: run "tagbridge console" for a login link';
    return new ManagementError('UNAUTHENTICATED', message + first);
  }

  async function identify(request: IncomingMessage): Promise<Holder> {
    const given = await readCredentials(request);
    const channel = channelOf(request);
    if ('name' in given) {
      return { kind: 'user', ticket: await logins.ticket(given.name, given.password, channel) };
    }
    const holder = await sessions.redeem(given.link);
    const entry = { via: channel.via, action: 'Login', detail: { method: 'link', address: channel.address } };
    if (holder === undefined || (await resume(plane, holder, channel))() === undefined) {
      noteSparsely({ ...entry, user: 'unknown', entity: 'link', outcome: 'REFUSED' });
      throw new ManagementError('UNAUTHENTICATED', 'the link is used or too old: run "tagbridge console" for another');
    }
    const { name } = holder.ticket;
    audit.note({ ...entry, user: name, entity: `${holder.kind}:${name}`, outcome: 'OK' });
    return holder;
  }

  route('GET', '/session', async (request) => {
    const secret = sessionSecret(request);
    if (secret === undefined) return { csrfToken: null };
    try {
      (await sessionCaller(plane, secret, channelOf(request)))();
      return { csrfToken: csrfToken(secret) };
    } catch (error) {
      if (error instanceof ManagementError && error.code === 'UNAUTHENTICATED') return { csrfToken: null };
      throw error;
    }
  });

  route('POST', '/session', async (request, response) => {
    requireOwnPage(request);
    const holder = await identify(request);
    const before = sessionSecret(request);
    const replaced = before === undefined ? undefined : await sessions.find(before);
    if (replaced !== undefined) await sessions.end(replaced);
    const { secret, expiresAt } = await sessions.create('session', holder);
    response.setHeader('set-cookie', sessionCookie(request, secret, expiresAt - Date.now()));
    return { csrfToken: csrfToken(secret) };
  });

  route('POST', '/session/end', async (request, response) => {
    const secret = sessionSecret(request);
    if (secret === undefined) return { csrfToken: null };
    requireCsrfToken(request, secret);
    const session = await sessions.find(secret);
    if (session !== undefined) {
      await sessions.end(session);
      const { name } = session.ticket;
      audit.note({ user: name, via: 'management', action: 'Logout', entity: `${session.kind}:${name}`, outcome: 'OK' });
    }
    response.setHeader('set-cookie', sessionCookie(request, '', 0));
    return { csrfToken: null };
  });
}

async function readCredentials(request: IncomingMessage): Promise<z.infer<typeof credentials>> {
  if (!(Number(request.headers['content-length']) <= largestLoginBytes)) {
    throw new ManagementError('TOO_LARGE', `a login needs a content-length of ${largestLoginBytes} bytes at most`);
  }
  const parsed = credentials.safeParse(await json(request).catch(() => undefined));
  if (parsed.success) return parsed.data;
  throw new ManagementError('BAD_REQUEST', 'the body must be JSON: { name, password } or { link }');
}
