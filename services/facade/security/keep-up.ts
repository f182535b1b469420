import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../libs/core/values/status.ts';
import { BusError } from '../../../libs/platform/bus/session.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';

const intervalMs = 2000;

/**
 * Runs `step` now and then until shutdown, logging each new failure once. The first run fails the start, unless
 * NATS is the cause: a new cluster leaves requests unanswered while it elects its leaders.
 */
export async function keepUp({ log, signal }: ServiceContext, what: string, step: () => Promise<void>): Promise<void> {
  const waitOut = (error: unknown): Promise<false> => {
    if (!(error instanceof BusError)) throw error;
    log.warn(`waiting for ${what}: ${error.message}`);
    return sleep(intervalMs, false, { signal });
  };
  for (let done = false; !done; ) done = await step().then(() => true, waitOut);
  let failure: string | undefined;
  async function repeat(): Promise<void> {
    while (await sleep(intervalMs, true, { signal }).catch(() => false)) {
      const before = failure;
      failure = await step().then(() => undefined, messageOf);
      if (failure !== undefined && failure !== before) log.warn(`keeping ${what} as last read: ${failure}`);
    }
  }
  void repeat();
}
