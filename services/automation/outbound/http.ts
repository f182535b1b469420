import type { IncomingMessage } from 'node:http';
import { messageOf } from '../../../libs/core/values/status.ts';
import { parseExactJson } from '../../../libs/data/automation/json.ts';
import { fillPath, type HttpMessage } from '../../../libs/data/automation/message.ts';
import type { RequestConfig, SystemConfig } from '../../../libs/plant/model/automation.ts';
import { optionalSecret, readSecret } from '../../../libs/plant/schema/secret.ts';
import { readBody } from '../../../libs/platform/runtime/http.ts';
import { version } from '../../../libs/platform/runtime/product.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import { type Connection, longestAnswer, Refusal } from './connection.ts';

/** Below 500, these say nothing against the message itself. With a wrong login, every message would be parked. */
const passingStatuses = [401, 403, 407, 408, 425, 429];
/** Shorter than servers keep an idle connection, so that a request does not meet its closing. */
const idleMs = 2000;
/** How long a body that nobody needs is waited for, so that its connection can be used again. */
const drainMs = 100;

/** It follows no redirect, so a request and its login go to the plant's URL and nowhere else. */
export function openSystem(system: SystemConfig): Connection<HttpMessage> {
  const base = new URL(system.url);
  const http =
    base.protocol === 'https:' ? process.getBuiltinModule('node:https') : process.getBuiltinModule('node:http');
  const agent = new http.Agent({ keepAlive: true, timeout: idleMs, maxSockets: 16 });

  return {
    async send(message, { key, signal }) {
      const { request, path } = resolve(system, base, message);
      const given = Object.entries({ ...system.headers, ...request.headers, ...(await loginOf(system)) });
      const headers = Object.fromEntries(given.map(([name, value]) => [name.toLowerCase(), value]));
      const type = headers['content-type'] ?? 'application/json';
      const body = encodeBody(message.content.body, type);
      if (body !== undefined) Object.assign(headers, { 'content-type': type, 'content-length': `${body.length}` });
      if (key !== undefined) headers['idempotency-key'] = key;
      headers['user-agent'] ??= `tagbridge/${version}`;
      const options = { method: request.method, path, headers, agent, signal, ca: await optionalSecret(system.ca) };
      const response = await new Promise<IncomingMessage>((resolve, reject) => {
        http.request(base, options, resolve).on('error', reject).end(body);
      });
      const { statusCode: status = 0 } = response;
      const isTaken = status >= 200 && status < 300;
      if (isTaken && key === undefined) return { status, headers: response.headers, body: await readAnswer(response) };
      const reading = readAnswer(response).catch(() => null);
      // The status is all that a queue needs: a body that breaks off or stalls must not have the message sent again.
      if (isTaken) return endsWithin(reading, Math.min(drainMs, system.timeout / 2)).then(() => ({ status }));
      const answer = await reading;
      const said = status < 400 ? 'a redirect is never followed' : JSON.stringify(answer ?? '').slice(0, 200);
      throw new Refusal(
        `${system.name} answered ${request.name} with ${status}${said === '""' ? '' : `: ${said}`}`,
        status < 500 && !passingStatuses.includes(status),
        { status, body: answer },
        retryAfterMs(response.headers['retry-after']),
      );
    },
    // Idle sockets close by themselves.
    close: () => undefined,
  };
}

/** A queued message may be older than the plant. */
function resolve(system: SystemConfig, base: URL, message: HttpMessage): { request: RequestConfig; path: string } {
  const request = system.requests.find(({ name }) => name === message.operation);
  if (request === undefined) throw new Refusal(`${system.name} has no request "${message.operation}" any more`, true);
  try {
    const root = request.path === '' ? base.pathname : base.pathname.replace(/\/$/, '');
    return { request, path: root + fillPath(request.path, message.content) };
  } catch (error) {
    throw new Refusal(messageOf(error), true);
  }
}

async function loginOf({ auth }: SystemConfig): Promise<Record<string, string>> {
  if (auth?.bearer) return { authorization: `Bearer ${await readSecret(auth.bearer)}` };
  if (auth?.header && auth.key) return { [auth.header]: await readSecret(auth.key) };
  if (!auth?.password) return {};
  return {
    authorization: `Basic ${Buffer.from(`${auth.user}:${await readSecret(auth.password)}`).toString('base64')}`,
  };
}

function encodeBody(body: unknown, type: string): Buffer | undefined {
  if (body === undefined) return undefined;
  if (typeof body === 'string' && !/json/i.test(type)) return Buffer.from(body);
  if (!/x-www-form-urlencoded/i.test(type)) return Buffer.from(JSON.stringify(body));
  const fields = Object.entries(Object(body)).map(([name, value]): [string, string] => [name, String(value)]);
  return Buffer.from(new URLSearchParams(fields).toString());
}

async function readAnswer(response: IncomingMessage): Promise<unknown> {
  const bytes = await readBody(response, longestAnswer);
  if (bytes === undefined) response.destroy();
  if (bytes === undefined) throw new Error(`the answer is larger than ${longestAnswer / 2 ** 20} MiB`);
  if (bytes.length === 0) return null;
  const type = response.headers['content-type'] ?? '';
  const text = new TextDecoder(/charset="?([\w-]+)/i.exec(type)?.[1] ?? 'utf-8').decode(bytes);
  return /json/i.test(type) ? parseExactJson(text) : text;
}

/** Seconds, or a date. */
function retryAfterMs(header = ''): number {
  return (/^\d+$/.test(header) ? Number(header) * 1000 : Date.parse(header) - Date.now()) || 0;
}
