// The way from a control plane to the leading automation service. A request names one instance and is sent once.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { decodeRecord, encodeRecord } from '../../platform/bus/encoding.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { endsWithin } from '../../platform/runtime/shutdown.ts';
import { type ErrorBody, ManagementError } from '../management/error.ts';
import type { ParkedPage, QueueRow, ScriptState } from './rows.ts';
import type { RunResult } from './run.ts';
import { automationLease, automationReplies, automationRequests } from './stores.ts';

/** These messages, or all of a target, or with neither all that there are. */
export interface Selection {
  readonly ids?: readonly string[] | undefined;
  readonly target?: string | undefined;
}

export interface AutomationApi {
  call(request: { script: string; parameters: unknown; caller: string; signed: boolean }): Promise<RunResult>;
  states(request: { scripts: readonly string[] }): Promise<ScriptState[]>;
  queues(request: object): Promise<QueueRow[]>;
  parked(request: { target?: string | undefined; limit: number; after: number }): Promise<ParkedPage>;
  retry(request: Selection): Promise<{ count: number }>;
  discard(request: Selection): Promise<{ count: number }>;
}

export interface AutomationRequest {
  readonly id: string;
  readonly instance: string;
  readonly verb: keyof AutomationApi;
  readonly request: object;
}

export interface AutomationReply {
  readonly result?: unknown;
  readonly refusal?: ErrorBody | undefined;
}

const checkMs = 500;
/** Long enough for a standby to take over. */
const leaderWaitMs = 5000;

async function leaderOf(bus: Bus): Promise<string | undefined> {
  return (await bus.bucket<{ instance: string }>(automationLease).get('automation'))?.value.instance;
}

export async function askAutomation<Verb extends keyof AutomationApi>(
  bus: Bus,
  verb: Verb,
  request: Parameters<AutomationApi[Verb]>[0],
  timeoutMs = 20_000,
): Promise<Awaited<ReturnType<AutomationApi[Verb]>>> {
  let instance = await leaderOf(bus);
  for (const end = performance.now() + leaderWaitMs; instance === undefined; instance = await leaderOf(bus)) {
    if (performance.now() > end) throw new ManagementError('NOT_RUN', 'not done: no automation service is running');
    await sleep(100);
  }
  const id = randomUUID();
  const reply = Promise.withResolvers<AutomationReply>();
  const stop = bus.subscribe(automationReplies(id), (payload) => reply.resolve(decodeRecord(payload)));
  try {
    bus.publish(automationRequests(), encodeRecord({ id, instance, verb, request } satisfies AutomationRequest));
    const deadline = performance.now() + timeoutMs;
    for (let gone = false; !(await endsWithin(reply.promise, checkMs)); gone = (await leaderOf(bus)) !== instance) {
      if (!gone && performance.now() < deadline) continue;
      throw new ManagementError('TIMEOUT', 'the automation service did not answer: the outcome is unknown');
    }
    const { result, refusal } = await reply.promise;
    if (refusal) throw ManagementError.from(refusal);
    return result as Awaited<ReturnType<AutomationApi[Verb]>>;
  } finally {
    stop();
  }
}
