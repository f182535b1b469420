import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { type StreamLine, streamHeartbeatMs } from '../../../libs/data/management/client.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { readBody, sendJson } from '../../../libs/platform/runtime/http.ts';
import { warnOfPlainText } from '../../../libs/platform/runtime/open-settings.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { methodsOf } from '../automation/inbound.ts';
import type { ControlPlane } from '../control-plane.ts';
import { type Caller, createAuthenticator } from './authenticate.ts';
import { requireCommand } from './authorize.ts';
import { neverRouted, onlyAtCentre, onlyAtSites } from './centre-rights.ts';
import { type Answer, byName, type Call, type Listed, type Registry } from './command.ts';
import { destinationOf, type Envelope, envelope } from './destination.ts';
import { asRefusal, badRequest, dispatch, inTime } from './dispatch.ts';
import { bodyLimit, checkBatch, checkValueCount, countCalls, type ManagementLimits } from './limits.ts';
import { openApiDocument } from './openapi.ts';
import { repeatMessage } from './repeats.ts';
import { tagsCall, tagsRoutes } from './tags-route.ts';

export function mountManagement(plane: ControlPlane, registry: Registry, limits: ManagementLimits): void {
  const { context } = plane;
  const commands = byName(registry);
  const admit = countCalls(limits);
  const authenticate = createAuthenticator(plane);

  /** With `url`, the request is a GET, and its URL says what to read. */
  async function serve(request: IncomingMessage, response: ServerResponse, url?: URL): Promise<void> {
    const startedAt = performance.now();
    const over = new AbortController();
    const end = (): void => over.abort();
    response.once('close', end);
    context.signal.addEventListener('abort', end, { signal: over.signal });
    let command: Listed | undefined;
    let succeeded = true;
    let isRouted = false;
    let leave: (() => void) | undefined;
    try {
      const caller = await authenticate(request);
      leave = admit(caller());
      const body = url ? tagsCall(url) : await readEnvelope(request, caller(), limits);
      command = commands.get(body.command);
      const { site, payload } = destinationOf(body, command);
      checkBatch(payload, limits);
      const run = runnerOf(plane, body.command.slice(0, 100), command, site);
      if (!url && (await plane.repeats.isRepeat(request, caller())))
        throw new ManagementError('TIMEOUT', repeatMessage);
      // Asked again, since a body may take minutes to arrive.
      const call = { plane, principal: caller(), signal: over.signal, mostTags: limits.managementMaxBatch };
      isRouted = site !== undefined;
      const answer = await run(payload, call);
      if ('items' in answer) await stream(answer, call, caller, response);
      else sendJson(response, 200, answer.result);
    } catch (error) {
      const refusal = asRefusal(error, plane);
      // A caller's mistake says nothing of this service's health, nor does a site's silence.
      succeeded = refusal.status < 500 || isRouted;
      sendJson(response, url && refusal.code === 'NOT_FOUND' ? 404 : refusal.status, refusal.body);
    } finally {
      leave?.();
    }
    if (command !== undefined) context.recordOperation(command.name, succeeded, performance.now() - startedAt);
  }

  if (!context.tls.http) warnOfPlainText(context, 'the management API');
  context.route('POST', '/management', (request, response) => serve(request, response));
  for (const path of tagsRoutes) context.route('GET', path, serve);
  context.route('GET', '/openapi.json', (_, response) =>
    sendJson(response, 200, openApiDocument(registry, methodsOf(plane))),
  );
}

/** What runs a command, here or at a site. Refuses one that cannot run where it was sent. */
function runnerOf(
  { centre }: ControlPlane,
  name: string,
  known: Listed | undefined,
  site: string | undefined,
): (payload: unknown, call: Call) => Promise<Answer> {
  if (site !== undefined) {
    if (centre && onlyAtCentre.has(name)) throw neverRouted(name);
    if (centre)
      return (payload, { principal, signal }) => centre.route({ site, name, known, payload, principal, signal });
    throw new ManagementError(
      'BAD_REQUEST',
      `${name} was not run: this is a plant, and only a centre sends commands to a site. Leave out --site (TAGBRIDGE_SITE), or ask the centre`,
    );
  }
  if (known === undefined)
    throw new ManagementError('UNKNOWN_COMMAND', `there is no command "${name}": ListCommands lists them`);
  if (centre && onlyAtSites.has(name))
    throw new ManagementError(
      'BAD_REQUEST',
      `${name} runs at a site, and this is a centre: give --site, or "site" in the request`,
    );
  return async (payload, call) => {
    const result = await inTime(known, dispatch(known, payload, call));
    if (!('open' in known)) return { result };
    return { items: result as AsyncIterable<unknown>, check: (caller) => requireCommand(caller, known) };
  };
}

async function readEnvelope(
  request: IncomingMessage,
  principal: Principal,
  limits: ManagementLimits,
): Promise<Envelope> {
  const { bytes: limit, tooLarge } = bodyLimit(principal, limits);
  if (Number(request.headers['content-length']) > limit) throw tooLarge();
  let body: unknown;
  try {
    const bytes = await readBody(request, limit);
    if (bytes !== undefined) checkValueCount(bytes);
    body = bytes && JSON.parse(bytes.toString());
  } catch (error) {
    if (error instanceof ManagementError) throw error;
    throw new ManagementError('BAD_REQUEST', 'the body must be JSON, such as {"command":"ListHosts","payload":{}}');
  }
  if (body === undefined) throw tooLarge();
  const parsed = envelope.safeParse(body);
  if (!parsed.success) throw badRequest('request', parsed.error);
  return parsed.data;
}

/** Sends a line of JSON for each item, as fast as the caller reads them. Never rejects. */
async function stream(
  { items, check }: Extract<Answer, { items: unknown }>,
  call: Call,
  caller: Caller,
  response: ServerResponse,
): Promise<void> {
  const { plane, signal } = call;
  const write = (line: StreamLine): boolean => response.writableEnded || response.write(`${JSON.stringify(line)}\n`);
  const fail = (error: unknown): void => {
    write({ failure: asRefusal(error, plane).body });
    response.end();
  };
  const beat = async (): Promise<void> => {
    check(caller());
    if (!response.writableNeedDrain) write({});
  };

  response.writeHead(200, { 'content-type': 'application/x-ndjson', 'cache-control': 'no-store' }).flushHeaders();
  const heartbeat = setInterval(() => beat().catch(fail), streamHeartbeatMs);
  try {
    for await (const item of items) if (!write({ item })) await once(response, 'drain', { signal });
    signal.throwIfAborted();
    response.end();
  } catch (error) {
    fail(error);
  } finally {
    clearInterval(heartbeat);
  }
}
