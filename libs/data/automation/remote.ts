// The way from a control plane to the leading automation service.
import { setTimeout as sleep } from 'node:timers/promises';
import { z } from 'zod';
import { leaderOf } from '../../platform/bus/leadership.ts';
import { ask, type Channel, RequestError } from '../../platform/bus/request.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { ManagementError } from '../management/error.ts';
import type { ParkedPage, QueueRow, ScriptState } from './rows.ts';
import type { RunResult } from './run.ts';
import { automationLease, automationReplies, automationRequests } from './stores.ts';

const target = z.string().optional();
/** These messages, or all of a target, or with neither all that there are. */
const selection = z.object({ ids: z.array(z.string()).optional(), target });

const verbs = {
  call: z.object({ script: z.string(), parameters: z.unknown().optional(), caller: z.string(), signed: z.boolean() }),
  states: z.object({ scripts: z.array(z.string()) }),
  queues: z.object({}),
  parked: z.object({ target, limit: z.number(), after: z.number() }),
  retry: selection,
  discard: selection,
};

interface Results {
  call: RunResult;
  states: ScriptState[];
  queues: QueueRow[];
  parked: ParkedPage;
  retry: { count: number };
  discard: { count: number };
}

type Verb = keyof typeof verbs;
export type Selection = z.infer<typeof selection>;
export type AutomationApi = { [V in Verb]: (request: z.infer<(typeof verbs)[V]>) => Promise<Results[V]> };

/** Long enough for a standby to take over. */
const leaderWaitMs = 5000;

export const automationChannel: Channel<{ verb: string; request: object }, { result: unknown }> = {
  requests: automationRequests,
  replies: automationReplies,
  request: z.union(Object.entries(verbs).map(([verb, request]) => z.object({ verb: z.literal(verb), request }))),
  reply: z.object({ result: z.union([z.looseObject({}), z.array(z.looseObject({}))]) }),
  timeoutMs: 20_000,
  findServer: (bus) => leaderOf(bus, automationLease, 'automation'),
  absent: 'not done: no automation service is running',
  silent: 'the automation service did not answer: the outcome is unknown',
};

export async function askAutomation<V extends Verb>(
  bus: Bus,
  verb: V,
  request: z.infer<(typeof verbs)[V]>,
  timeoutMs = automationChannel.timeoutMs,
): Promise<Results[V]> {
  const end = performance.now() + leaderWaitMs;
  while (performance.now() < end && (await automationChannel.findServer(bus)) === undefined) await sleep(100);
  const { result } = await ask(bus, { ...automationChannel, timeoutMs }, { verb, request }).catch((error: unknown) => {
    throw error instanceof RequestError ? new ManagementError(error.code, error.message) : error;
  });
  return result as Results[V];
}
