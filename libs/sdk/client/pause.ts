import { setTimeout as sleep } from 'node:timers/promises';

/** Sleeps, or rejects with the reason of the first signal to abort. */
export async function pause(ms: number, ...signals: (AbortSignal | undefined)[]): Promise<void> {
  const signal = AbortSignal.any(signals.filter((each) => each !== undefined));
  await sleep(ms, undefined, { signal }).catch(() => signal.throwIfAborted());
}
