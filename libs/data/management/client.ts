import type { IncomingMessage } from 'node:http';
import { text } from 'node:stream/consumers';
import { messageOf } from '../../core/values/status.ts';
import { loadTls, type TlsClientFiles } from '../../platform/tls/files.ts';
import { type ErrorBody, errorCodes, ManagementError } from './error.ts';
import { splitLines } from './lines.ts';

export interface ManagementClientOptions {
  readonly url: string;
  readonly apiKey?: string | undefined;
  readonly username?: string | undefined;
  readonly password?: string | undefined;
  /** At a centre: the site that runs every command. */
  readonly site?: string | undefined;
  /** For an https URL. The files are read at each call. */
  readonly tls?: TlsClientFiles | undefined;
}

/** Nothing is retried. A refusal is a ManagementError. */
export interface ManagementClient {
  /** The gateway's, without a final slash. */
  readonly url: string;
  send<Result = unknown>(command: string, payload?: object): Promise<Result>;
  /** For commands that answer a line at a time. Ends quietly when `signal` aborts, and throws if it is cut off. */
  stream<Item = unknown>(command: string, payload?: object, signal?: AbortSignal): AsyncIterable<Item>;
}

/** The control plane gave no answer. */
export class UnreachableError extends Error {
  override readonly name = 'UnreachableError';
}

/** A line of a streamed answer. `{}` is a heartbeat. */
export interface StreamLine<Item = unknown> {
  readonly item?: Item;
  readonly failure?: ErrorBody;
}

/** The control plane sends at least this often, however long a stream is idle. */
export const streamHeartbeatMs = 1000;
const streamSilenceMs = 10_000;
/** Longer than a centre waits for a silent site. */
const siteMs = 40_000;
/** Longer than the control plane gives its slowest command. */
const answerMs = 11 * 60_000;

export function createManagementClient(options: ManagementClientOptions): ManagementClient {
  const { url, apiKey, username, password = '', tls, site } = options;
  const base = url.replace(/\/+$/, '');
  const route = `${base}/management`;
  const headers: Record<string, string> = { 'content-type': 'application/json' };
  if (username !== undefined)
    headers.authorization = `Basic ${Buffer.from(`${username}:${password}`).toString('base64')}`;
  else if (apiKey !== undefined) headers['x-api-key'] = apiKey;

  const explain = (cause: unknown): Error =>
    cause instanceof ManagementError
      ? cause
      : new UnreachableError(`no answer from the gateway at ${url}: ${messageOf(cause)}`, { cause });

  async function post(body: object, timeout: number, signal?: AbortSignal): Promise<IncomingMessage> {
    // An import of node:http would load the whole of `fetch` with it.
    const { request } = route.startsWith('https:')
      ? process.getBuiltinModule('node:https')
      : process.getBuiltinModule('node:http');
    const secured = tls && { ...loadTls(tls), servername: tls.serverName };
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      const outgoing = request(route, { method: 'POST', headers, agent: false, timeout, signal, ...secured }, resolve);
      outgoing.on('timeout', () => outgoing.destroy(new Error(`silent for ${timeout / 1000} s`)));
      outgoing.on('error', reject).end(JSON.stringify(body));
    });
    if (response.statusCode !== 200) throw refusal(response.statusCode, await text(response));
    return response;
  }

  return {
    url: base,
    async send(command, payload = {}) {
      try {
        return JSON.parse(await text(await post({ command, site, payload }, answerMs)));
      } catch (cause) {
        throw explain(cause);
      }
    },
    async *stream<Item>(command: string, payload: object = {}, signal?: AbortSignal) {
      try {
        const response = await post({ command, site, payload }, site === undefined ? streamSilenceMs : siteMs, signal);
        response.socket.setTimeout(streamSilenceMs);
        for await (const line of splitLines(whileAwaited(response))) {
          const { item, failure } = JSON.parse(line) as StreamLine<Item>;
          if (failure !== undefined) throw ManagementError.from(failure);
          if (item !== undefined) yield item;
        }
      } catch (cause) {
        if (!signal?.aborted) throw explain(cause);
      }
    },
  };
}

/** Silence counts only while the reader waits: one that is slow, such as a pager, is what stills the socket. */
async function* whileAwaited(response: IncomingMessage): AsyncGenerator<Buffer> {
  const { socket } = response;
  for await (const chunk of response) {
    socket.setTimeout(0);
    yield chunk;
    socket.setTimeout(streamSilenceMs);
  }
}

function refusal(status: number | undefined, body: string): Error {
  try {
    const parsed = JSON.parse(body) as ErrorBody;
    if (status === errorCodes[parsed.code].status) return ManagementError.from(parsed);
  } catch {
    // A proxy, or some other server, has answered.
  }
  return new Error(`HTTP ${status} is not a control plane's answer; check the URL`);
}
