import type { IncomingMessage, RequestListener, Server, ServerResponse } from 'node:http';
import type { TLSSocket } from 'node:tls';
import type { Logger } from 'pino';
import type { Tls } from '../tls/service-tls.ts';
import type { HttpHandler } from './service.ts';

// An import would evaluate the module's WebSocket getter, which loads all of undici into every process.
const { createServer } = process.getBuiltinModule('node:http');

/** The kubelet's probes show no certificate. */
const probePaths = new Set(['/health/live', '/health/ready']);

function createTlsServer({ certificates, mutual }: Tls, answer: RequestListener): Server {
  const options = { ...certificates.current, requestCert: mutual, rejectUnauthorized: false };
  const server = process.getBuiltinModule('node:https').createServer(options, answer);
  certificates.onChange((material) => server.setSecureContext(material));
  return server;
}

/** A resumed TLS 1.3 session counts as authorized even if it began without a certificate. */
function isVouchedFor(socket: TLSSocket): boolean {
  return socket.authorized && socket.getPeerX509Certificate() !== undefined;
}

export function sendText(response: ServerResponse, status: number, text: string, type = 'text/plain'): void {
  response.writeHead(status, {
    'content-type': type.includes('charset') ? type : `${type}; charset=utf-8`,
    'content-length': Buffer.byteLength(text),
    'cache-control': 'no-store',
    'x-content-type-options': 'nosniff',
  });
  response.end(text);
}

/** Bigints become strings, which keeps them exact. */
export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  const text = JSON.stringify(body, (_key, value) => (typeof value === 'bigint' ? value.toString() : value));
  sendText(response, status, text, 'application/json');
}

/** A service's one HTTP server. A path is matched whole; one that ends in `/*` takes all that no other takes below it. */
export class HttpRoutes {
  readonly server: Server;
  readonly #routes = new Map<string, Map<string, HttpHandler>>();
  readonly #log: Logger;
  readonly #mutual: boolean;

  constructor(log: Logger, tls?: Tls) {
    const answer: RequestListener = (request, response) => void this.#answer(request, response);
    this.server = tls ? createTlsServer(tls, answer) : createServer(answer);
    this.#mutual = tls?.mutual ?? false;
    this.#log = log;
  }

  add(method: string, path: string, handler: HttpHandler): void {
    const methods = this.#routes.get(path) ?? new Map<string, HttpHandler>();
    if (methods.has(method)) throw new Error(`the route ${method} ${path} exists already`);
    this.#routes.set(path, methods.set(method, handler));
  }

  /** Gives answers that are under way a moment to finish. */
  async close(): Promise<void> {
    const cutOff = setTimeout(() => this.server.closeAllConnections(), 500);
    await new Promise((resolve) => this.server.close(resolve));
    clearTimeout(cutOff);
  }

  #find(path: string): Map<string, HttpHandler> | undefined {
    const exact = this.#routes.get(path);
    if (exact) return exact;
    const [longest] = [...this.#routes.keys()]
      .filter((route) => route.endsWith('/*') && path.startsWith(route.slice(0, -1)))
      .sort((a, b) => b.length - a.length);
    return longest === undefined ? undefined : this.#routes.get(longest);
  }

  async #answer(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const url = URL.parse(request.url ?? '/', 'http://localhost');
    if (!url) return sendJson(response, 400, { error: 'the request has no valid path', code: 'BAD_REQUEST' });
    if (this.#mutual && !isVouchedFor(request.socket as TLSSocket) && !probePaths.has(url.pathname)) {
      return sendJson(response, 401, {
        error: 'a client certificate of a trusted CA is needed',
        code: 'UNAUTHENTICATED',
      });
    }
    const methods = this.#find(url.pathname);
    if (!methods) return sendJson(response, 404, { error: `nothing is at ${url.pathname}`, code: 'NOT_FOUND' });
    const handler = methods.get(request.method === 'HEAD' ? 'GET' : (request.method ?? ''));
    if (!handler) {
      const allowed = [...methods.keys()].join(', ');
      response.setHeader('allow', allowed);
      return sendJson(response, 405, { error: `${url.pathname} takes ${allowed}`, code: 'METHOD_NOT_ALLOWED' });
    }
    try {
      await handler(request, response, url);
    } catch (error) {
      this.#log.error({ err: error, path: url.pathname }, 'an HTTP request failed');
      if (response.headersSent) response.destroy();
      else sendJson(response, 500, { error: 'internal error: see the log of the service', code: 'INTERNAL' });
    }
  }
}

/** Undefined for one that is longer than `limit`. The connection stays open, so that the refusal can be sent. */
export async function readBody(request: IncomingMessage, limit: number): Promise<Buffer | undefined> {
  const chunks: Buffer[] = [];
  let size = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    size += chunk.length;
    if (size > limit) return undefined;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
