import { once } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { z } from 'zod';
import { type StreamLine, streamHeartbeatMs } from '../../../libs/data/management/client.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { readBody, sendJson } from '../../../libs/platform/runtime/http.ts';
import { warnOfPlainText } from '../../../libs/platform/runtime/open-settings.ts';
import { endsWithin } from '../../../libs/platform/runtime/shutdown.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { methodsOf } from '../automation/inbound.ts';
import type { ControlPlane } from '../control-plane.ts';
import { type Caller, createAuthenticator } from './authenticate.ts';
import { hasRole, requireRole } from './authorize.ts';
import type { Call, Command, Registry, Topic } from './command.ts';
import { asRefusal, badRequest, dispatch } from './dispatch.ts';
import { checkBatch, checkValueCount, countCalls, type ManagementLimits } from './limits.ts';
import { openApiDocument } from './openapi.ts';
import { repeatMessage } from './repeats.ts';
import { tagsCall, tagsRoutes } from './tags-route.ts';

const envelope = z.strictObject({ command: z.string(), payload: z.unknown().optional() });

const commandMs = 30_000;
const slowCommandMs = 10 * 60_000;

export function mountManagement(plane: ControlPlane, registry: Registry, limits: ManagementLimits): void {
  const { context } = plane;
  const commands = new Map(registry.flatMap((topic) => topic.commands.map((entry) => [entry.name, entry])));
  const admit = countCalls(limits);
  const authenticate = createAuthenticator(plane);

  /** With `url`, the request is a GET, and its URL says what to read. */
  async function serve(request: IncomingMessage, response: ServerResponse, url?: URL): Promise<void> {
    const startedAt = performance.now();
    const over = new AbortController();
    const end = (): void => over.abort();
    response.once('close', end);
    context.signal.addEventListener('abort', end, { signal: over.signal });
    let command: Topic['commands'][number] | undefined;
    let succeeded = true;
    let leave: (() => void) | undefined;
    try {
      const caller = await authenticate(request);
      leave = admit(caller());
      const body = url ? tagsCall(url) : await readEnvelope(request, caller(), limits);
      command = commands.get(body.command);
      if (command === undefined) {
        const message = `there is no command "${body.command.slice(0, 100)}": ListCommands lists them`;
        throw new ManagementError('UNKNOWN_COMMAND', message);
      }
      checkBatch(body.payload, limits);
      if (!url && (await plane.repeats.isRepeat(request, caller())))
        throw new ManagementError('TIMEOUT', repeatMessage);
      // Asked again, since a body may take minutes to arrive.
      const call = { plane, principal: caller(), signal: over.signal, mostTags: limits.managementMaxBatch };
      const result = dispatch(command, body.payload ?? {}, call);
      const limitMs = 'open' in command || command.slow ? slowCommandMs : commandMs;
      if (!(await endsWithin(Promise.allSettled([result]), limitMs))) {
        throw new ManagementError('TIMEOUT', `${command.name} did not end within ${limitMs / 1000} s`);
      }
      if ('open' in command) await stream((await result) as AsyncIterable<unknown>, command, call, caller, response);
      else sendJson(response, 200, await result);
    } catch (error) {
      const refusal = asRefusal(error, plane);
      // A caller's mistake says nothing of this service's health.
      succeeded = refusal.status < 500;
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

async function readEnvelope(
  request: IncomingMessage,
  principal: Principal,
  limits: ManagementLimits,
): Promise<z.infer<typeof envelope>> {
  const sendsPlants = (['Design', 'Deployment', 'Admin'] as const).some((role) => hasRole(principal, role));
  const setting = sendsPlants ? 'managementMaxPlantMib' : 'managementMaxBodyMib';
  const limit = limits[setting] * 2 ** 20;
  const tooLarge = new ManagementError('TOO_LARGE', `the request is larger than ${limits[setting]} MiB (${setting})`);
  if (Number(request.headers['content-length']) > limit) throw tooLarge;
  let body: unknown;
  try {
    const bytes = await readBody(request, limit);
    if (bytes !== undefined) checkValueCount(bytes);
    body = bytes && JSON.parse(bytes.toString());
  } catch (error) {
    if (error instanceof ManagementError) throw error;
    throw new ManagementError('BAD_REQUEST', 'the body must be JSON, such as {"command":"ListHosts","payload":{}}');
  }
  if (body === undefined) throw tooLarge;
  const parsed = envelope.safeParse(body);
  if (!parsed.success) throw badRequest('request', parsed.error);
  return parsed.data;
}

/** Sends a line of JSON for each item, as fast as the caller reads them. Never rejects. */
async function stream(
  items: AsyncIterable<unknown>,
  command: Command,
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
    requireRole(caller(), command.role, command.name);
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
