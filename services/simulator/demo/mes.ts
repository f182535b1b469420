// The demo's outbound system: a tiny MES that takes production reports, and lists the latest.
import { createServer, type IncomingMessage, type Server } from 'node:http';

/** Where `tagbridge simulate` serves it, if that port is free. */
export const usualMesPort = 8090;

const keptReports = 100;
const longestBody = 16_384;

export const mesSystem = (host: string, port: number): object => ({
  url: `http://${host}:${port}`,
  requests: { report: { method: 'POST', path: '/reports' } },
});

/** Undefined if it is too long. */
async function readBody(request: IncomingMessage): Promise<string | undefined> {
  let text = '';
  for await (const chunk of request.setEncoding('utf8')) if (text.length <= longestBody) text += chunk;
  return text.length > longestBody ? undefined : text;
}

export function createMes(): Server {
  /** By idempotency key, so that a report which comes twice counts once. */
  const reports = new Map<unknown, unknown>();

  async function answer(request: IncomingMessage): Promise<[status: number, body: unknown]> {
    if (request.url !== '/reports') return [404, { error: 'there is only /reports' }];
    if (request.method === 'GET') return [200, [...reports.values()]];
    if (request.method !== 'POST') return [405, { error: 'use GET or POST' }];
    const text = await readBody(request);
    if (text === undefined) return [413, { error: `a report has at most ${longestBody} characters` }];
    reports.set(request.headers['idempotency-key'] ?? Symbol(), JSON.parse(text));
    if (reports.size > keptReports) reports.delete(reports.keys().next().value);
    return [201, {}];
  }

  return createServer(async (request, response) => {
    const [status, body] = await answer(request).catch(() => [400, { error: 'a report must be JSON' }] as const);
    response.writeHead(status, { 'content-type': 'application/json' }).end(`${JSON.stringify(body, null, 2)}\n`);
  });
}
