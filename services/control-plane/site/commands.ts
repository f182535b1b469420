// Runs the management commands that come through the centre, as if their caller had sent them here.
import { fromWirePrincipal } from '../../../libs/data/link/caller.ts';
import { streamHeartbeatMs } from '../../../libs/data/management/client.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { version } from '../../../libs/platform/runtime/product.ts';
import { registry } from '../commands/index.ts';
import type { ControlPlane } from '../control-plane.ts';
import { requireThroughCentre } from '../management/centre-rights.ts';
import { byName, type Listed } from '../management/command.ts';
import { asRefusal, dispatch, inTime } from '../management/dispatch.ts';
import { bodyLimit, checkBatch, checkValueCount, countCalls, managementLimits } from '../management/limits.ts';
import { noteLooks } from '../management/looks.ts';
import type { Agent } from './agent.ts';
import { inBatches } from './commands-batches.ts';
import { type AnswerPart, commandMethod, type RoutedRequest } from './commands-method.ts';

/** `dispatch` records changes and denials. Each write, and each action on an alarm, has a record of its own. */
function isAudited({ name, role, entity }: Listed, outcome: string): boolean {
  if (entity !== undefined || outcome === 'UNAUTHORIZED') return true;
  return outcome === 'OK' && (name === 'WriteTags' || role === 'AlarmAck');
}

export function serveCommands(plane: ControlPlane, agent: Agent): void {
  const commands = byName(registry);
  const limits = managementLimits.parse(plane.context.settings);
  const admit = countCalls(limits);
  const noteLook = noteLooks(plane);
  const release = `${agent.site} runs Tagbridge ${version}`;

  function explain(error: unknown, request: RoutedRequest): ManagementError {
    const refusal = asRefusal(error, plane);
    if (refusal.code !== 'BAD_REQUEST' || request.version === version) return refusal;
    return new ManagementError(refusal.code, `${refusal.message} (${release}, and its centre ${request.version})`);
  }

  agent.server.serveStream(commandMethod, async (request, gone) => {
    const startedAt = performance.now();
    const command = commands.get(request.command);
    if (command === undefined)
      throw new ManagementError('UNKNOWN_COMMAND', `${release}, which has no command "${request.command}"`);
    const principal = fromWirePrincipal(request.principal);
    const body = Buffer.from(JSON.stringify(request.payload));
    const { bytes, tooLarge } = bodyLimit(principal, limits);
    if (body.length > bytes) throw tooLarge();
    checkValueCount(body);
    checkBatch(request.payload, limits);
    gone.throwIfAborted();
    const leave = admit(principal);

    const over = new AbortController();
    const { signal } = over;
    let failure: ManagementError | undefined;
    for (const end of [gone, agent.server.signal]) end.addEventListener('abort', () => over.abort(), { signal });
    // Begun here, and not when its answer is first read: by then it may be too late for a write.
    const call = { plane, principal, signal, mostTags: limits.managementMaxBatch, membership: agent };
    const answer = inTime(command, dispatch(command, request.payload, call));
    const settled = answer
      .then(
        () => 'OK',
        (error: unknown) => (error instanceof ManagementError ? error.code : 'INTERNAL'),
      )
      .then((outcome) => {
        if (!isAudited(command, outcome)) noteLook(principal, command, 'management', outcome);
      });
    const review = setInterval(() => {
      try {
        if ('open' in command) requireThroughCentre(agent, command.name);
      } catch (error) {
        failure = asRefusal(error, plane);
        over.abort();
      }
    }, streamHeartbeatMs);
    signal.addEventListener('abort', async () => {
      clearInterval(review);
      await settled;
      leave();
      plane.context.recordOperation(command.name, (failure?.status ?? 200) < 500, performance.now() - startedAt);
    });

    return (async function* (): AsyncGenerator<AnswerPart> {
      let source: AsyncIterator<unknown> | undefined;
      try {
        const value = await answer;
        if (!('open' in command)) return yield { value };
        source = (value as AsyncIterable<unknown>)[Symbol.asyncIterator]();
        yield { streams: command.role };
        for await (const items of inBatches(source)) {
          signal.throwIfAborted();
          yield { items };
        }
        signal.throwIfAborted();
      } catch (error) {
        failure ??= explain(error, request);
        throw failure;
      } finally {
        over.abort();
        source?.return?.().catch(() => undefined);
      }
    })();
  });
}
