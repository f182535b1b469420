// What went wrong, in words that name the cause, and whether asking again at once may help.
import { setTimeout as sleep } from 'node:timers/promises';
import { protocolErrors, protocolErrorsCodesById } from '@platformatic/kafka';

/** What a sound cluster does now and then: a leader has moved, a topic is being made, an idle connection was closed. */
export class Passing extends Error {}

const pausesMs = [50, 150, 400, 900];

/** Rides out a `Passing` for a second and a half. Whatever lasts longer is the host's to tell of and to try again. */
export async function persist<T>(signal: AbortSignal, attempt: (isRepeat: boolean) => Promise<T>): Promise<T> {
  for (let done = 0; ; done++) {
    try {
      return await attempt(done > 0);
    } catch (error) {
      const pauseMs = pausesMs[done];
      if (!(error instanceof Passing) || pauseMs === undefined) throw error;
      await sleep(pauseMs, undefined, { signal });
    }
  }
}

export function errorName(code: number): string {
  return protocolErrorsCodesById[code] ?? `error ${code}`;
}

export function noRight(who: string, topic: string): Error {
  return new Error(`${who} has no right to write to the topic "${topic}": allow it Write on that topic`);
}

/** For an error code in a broker's answer. `who` is the sink's login. */
export function topicProblem(code: number, topic: string, who: string): Error {
  const name = errorName(code);
  switch (name) {
    case 'UNKNOWN_TOPIC_OR_PARTITION':
      return new Passing(`Kafka has no topic "${topic}": create it`);
    case 'TOPIC_AUTHORIZATION_FAILED':
      return noRight(who, topic);
    case 'NOT_ENOUGH_REPLICAS':
    case 'NOT_ENOUGH_REPLICAS_AFTER_APPEND':
      return new Passing(`the topic "${topic}" has fewer replicas in sync than its min.insync.replicas`);
    case 'INVALID_TIMESTAMP':
      return new Error(
        `the topic "${topic}" refuses records dated ${new Date().toISOString()}: check the gateway's clock and the broker's`,
      );
    default: {
      const { message = '', canRetry = false } = protocolErrors[name] ?? {};
      return new (canRetry ? Passing : Error)(`Kafka answers ${name} for the topic "${topic}". ${message}`.trim());
    }
  }
}
