import { Status, statusName } from '../../core/values/status.ts';
import type { CallOptions } from './channel.ts';
import { hasCode, isTransient } from './error.ts';
import { pause } from './pause.ts';
import type { ClientSession } from './session.ts';
import { type Reading, toReading } from './values.ts';

export interface SubscribeOptions extends Omit<CallOptions, 'timeoutMs'> {
  /** The rate asked of tags that are polled on demand. Default: 1000. */
  readonly samplingMs?: number | undefined;
}

/** Ends when the signal aborts or the client closes; throws what a new attempt would not mend. */
export async function* follow(
  session: ClientSession,
  tags: readonly string[],
  options: SubscribeOptions,
  delaysMs: readonly number[],
): AsyncGenerator<Reading, void> {
  const { signal, samplingMs = 1000 } = options;
  const over = (): boolean => session.closed.aborted || signal?.aborted === true;
  let failures = 0;

  while (!over()) {
    let sessionId: string | undefined;
    let fatal: unknown;
    try {
      sessionId = await session.id({ signal });
      for await (const vtq of session.subscribe({ sessionId, tags: [...tags], samplingMs }, options)) {
        if (over()) return;
        failures = 0;
        yield toReading(vtq);
      }
    } catch (error) {
      if (!over() && !(await mayResume(error, session, sessionId, signal))) fatal = error;
    }
    if (over()) return;
    if (fatal !== undefined) throw fatal;
    // Whoever keeps the latest reading must not go on taking it for Good.
    if (failures === 0) for (const tag of new Set(tags)) yield lost(tag);
    const delayMs = delaysMs[Math.min(failures++, delaysMs.length - 1)] ?? 1000;
    await pause(delayMs, signal, session.closed).catch(() => undefined);
  }
}

async function mayResume(
  error: unknown,
  session: ClientSession,
  sessionId: string | undefined,
  signal: AbortSignal | undefined,
): Promise<boolean> {
  // A connection that is cut under an open stream shows as any of these.
  if (isTransient(error) || hasCode(error, 'CANCELLED', 'INTERNAL', 'UNKNOWN', 'REFUSED')) return true;
  if (!hasCode(error, 'UNAUTHENTICATED') || sessionId === undefined) return false;
  // The same status means an unknown session, which a new one mends, and a revoked key, which nothing does.
  return session.isLost(sessionId, { signal }).catch(isTransient);
}

function lost(tag: string): Reading {
  const statusCode = Status.BadNoCommunication;
  return { tag, value: null, good: false, statusCode, status: statusName(statusCode), time: new Date() };
}
