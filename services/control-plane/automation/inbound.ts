// POST /api/<method>: other systems run the plant's shared scripts.

import type { IncomingMessage, ServerResponse } from 'node:http';
import { cutText } from '../../../libs/core/text/cut.ts';
import { longestValue } from '../../../libs/data/automation/execute.ts';
import { parseExactJson } from '../../../libs/data/automation/json.ts';
import { type ErrorCode, ManagementError } from '../../../libs/data/management/error.ts';
import type { ScriptConfig } from '../../../libs/plant/model/automation.ts';
import { readBody, sendJson } from '../../../libs/platform/runtime/http.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { sparseAudit } from '../../../libs/security/auth/sparse-audit.ts';
import type { LoginPart, Parts } from '../control-plane.ts';
import { createAuthenticator } from '../management/authenticate.ts';
import { admitChange, asRefusal, notAudited, refusalWaitMs } from '../management/dispatch.ts';
import { countCalls, type ManagementLimits } from '../management/limits.ts';
import { repeatMessage } from '../management/repeats.ts';
import { automationOf, callScript } from './call.ts';

/** A repeat is not answered with a 5xx, which a queue would send again until its key is forgotten here. */
const statuses: Partial<Record<ErrorCode, number>> = { NOT_FOUND: 404, EXISTS: 409 };

export function methodsOf(plane: Parts<'tags'>): ScriptConfig[] {
  return automationOf(plane).scripts.filter(({ api, enabled }) => api && enabled);
}

export function mountMethods(
  plane: Parts<LoginPart | 'context' | 'bus' | 'tags' | 'repeats'>,
  limits: ManagementLimits,
): void {
  const { context, audit } = plane;
  const authenticate = createAuthenticator(plane);
  const admit = countCalls(limits);
  const noteRefusal = sparseAudit(audit);
  const entry = ({ name: user }: Principal, method: string, outcome: string) =>
    ({ user, via: 'api', action: 'CallMethod', entity: `script:${method}`, outcome }) as const;

  function allowed(principal: Principal, method: string): Principal {
    if (principal.methods?.some((granted) => granted === method || granted === '*')) return principal;
    noteRefusal({ ...entry(principal, method, 'UNAUTHORIZED'), detail: {} });
    throw new ManagementError('UNAUTHORIZED', `the key ${principal.name} is not allowed the method "${method}"`);
  }

  async function run(
    request: IncomingMessage,
    principal: Principal,
    method: string,
    parameters: unknown,
  ): Promise<unknown> {
    const script = methodsOf(plane).find(({ name }) => name === method);
    if (script === undefined) throw new ManagementError('NOT_FOUND', `there is no method "${method}"`);
    const admission = await admitChange(plane, method).catch((refusal: ManagementError) => {
      noteRefusal({ ...entry(principal, method, refusal.code), detail: { error: refusal.message } });
      throw refusal;
    });
    let result: unknown;
    try {
      if (await plane.repeats.isRepeat(request, principal, method)) throw new ManagementError('EXISTS', repeatMessage);
      result = await callScript(plane, principal, script, parameters);
    } catch (error) {
      const refusal = asRefusal(error, plane);
      await endsWithin(admission.record([entry(principal, method, refusal.code)]), refusalWaitMs).catch(
        () => undefined,
      );
      throw refusal;
    }
    await admission.record([entry(principal, method, 'OK')]).catch(notAudited(method));
    return result;
  }

  async function serve(request: IncomingMessage, response: ServerResponse, url: URL): Promise<void> {
    const method = cutText(url.pathname.slice('/api/'.length), 100);
    let leave: (() => void) | undefined;
    try {
      if (request.headers['x-api-key'] === undefined) {
        throw new ManagementError('UNAUTHENTICATED', 'send an API key in the x-api-key header');
      }
      const caller = await authenticate(request);
      leave = admit(allowed(caller(), method));
      const parameters = await readParameters(request);
      sendJson(response, 200, await run(request, allowed(caller(), method), method, parameters));
    } catch (error) {
      const { code, status, body } = asRefusal(error, plane);
      sendJson(response, statuses[code] ?? status, body);
    } finally {
      leave?.();
    }
  }

  context.route('POST', '/api/*', serve);
}

async function readParameters(request: IncomingMessage): Promise<unknown> {
  try {
    const bytes = await readBody(request, longestValue);
    if (bytes !== undefined) {
      const text = new TextDecoder('utf-8', { fatal: true }).decode(bytes);
      return text.trim() === '' ? {} : parseExactJson(text);
    }
  } catch {
    throw new ManagementError('BAD_REQUEST', 'the body must be the parameters as JSON, in UTF-8');
  }
  throw new ManagementError('TOO_LARGE', `the request is larger than ${longestValue / 2 ** 10} KiB`);
}
