import type { IncomingMessage } from 'node:http';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { type Channel, type Login, LoginError } from '../../../libs/security/auth/logins.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { sparseAudit } from '../../../libs/security/auth/sparse-audit.ts';
import { requireCsrfToken, sessionSecret } from '../console/cookie.ts';
import { keyPrincipal, sessionCaller } from '../console/session-caller.ts';
import type { LoginPart, Parts } from '../control-plane.ts';

/** Gives the caller's rights as of now, and throws once their credentials have ended. */
export type Caller = () => Principal;

const unauthenticated = (message: string): ManagementError => new ManagementError('UNAUTHENTICATED', message);

export function channelOf({ socket }: IncomingMessage): Channel {
  return { via: 'management', signed: 'encrypted' in socket, address: socket.remoteAddress };
}

/** The function that tells who sent a request. */
export function createAuthenticator(plane: Parts<LoginPart>): (request: IncomingMessage) => Promise<Caller> {
  const { apiKeys, logins, audit } = plane;
  const noteRefusal = sparseAudit(audit);

  return async (request) => {
    const { headers } = request;
    const channel = channelOf(request);
    const secret = headers['x-api-key'];
    if (typeof secret === 'string') {
      return () => {
        const key = apiKeys.authenticate(secret);
        if (key !== undefined) return keyPrincipal(key, channel);
        const reason = 'the API key is unknown or disabled';
        const detail = { method: 'key', address: channel.address, reason };
        noteRefusal({ user: 'unknown', via: channel.via, action: 'Login', entity: 'key', outcome: 'REFUSED', detail });
        throw unauthenticated(reason);
      };
    }

    const session = sessionSecret(request);
    if (session !== undefined && headers.authorization === undefined) {
      requireCsrfToken(request, session);
      return sessionCaller(plane, session, channel);
    }

    const [name, password] = basicCredentials(headers.authorization);
    let login: Login;
    try {
      login = await logins.password(name, password, channel);
    } catch (error) {
      if (!(error instanceof LoginError)) throw error;
      const first = logins.hasUsers ? '' : '; there is no user yet: add one with "tagbridge users add NAME"';
      throw unauthenticated(error.message + first);
    }
    return () => {
      const principal = login.current();
      if (principal === undefined) throw unauthenticated('the login has ended');
      return principal;
    };
  };
}

/** RFC 7617: the first colon ends the name. Some clients send Latin-1 and others UTF-8. */
function basicCredentials(header: string | undefined): [name: string, password: string] {
  const bytes = Buffer.from(/^basic +(\S+)$/i.exec(header ?? '')?.[1] ?? '', 'base64');
  const text = bytes.toString().includes('\ufffd') ? bytes.toString('latin1') : bytes.toString();
  const colon = text.indexOf(':');
  if (colon < 0) throw unauthenticated('send an API key in the x-api-key header, or log in by Basic authentication');
  return [text.slice(0, colon), text.slice(colon + 1)];
}
