import { setTimeout as sleep } from 'node:timers/promises';
import type { Parts } from '../control-plane.ts';

/** A plant's rollouts, or a centre's deployments. */
export interface Saga {
  /** For the log, such as `rollout`. */
  readonly name: string;
  /**
   * Sends the stored state's commands, and stores what follows from it. `outdated` says that the store may have changed.
   * Resolves to how long to wait before the next turn, unless it is woken.
   */
  turn(outdated: boolean): Promise<number>;
  /** Forgets what it has sent: another control plane leads, or this one stops. */
  resign(): void;
}

export const untilWoken: number = Number.POSITIVE_INFINITY;
const retryMs = 250;

/** Gives a saga its turns while this control plane leads. Returns the function that wakes it after a change. */
export function drive({ context, leadership }: Parts<'context' | 'leadership'>, saga: Saga): () => void {
  const { signal, log } = context;
  let outdated = true;
  let endWait = (): void => {};
  const wake = (): void => {
    outdated = true;
    endWait();
  };

  async function wait(ms: number): Promise<void> {
    const { promise, resolve } = Promise.withResolvers<void>();
    endWait = resolve;
    const timer = ms === untilWoken ? undefined : setTimeout(resolve, ms);
    await promise;
    clearTimeout(timer);
  }

  async function run(): Promise<void> {
    while (!signal.aborted) {
      try {
        if (leadership.active) {
          const wasOutdated = outdated;
          outdated = false;
          const ms = await saga.turn(wasOutdated);
          if (ms > 0 && !outdated && !signal.aborted) await wait(ms);
        } else {
          saga.resign();
          await sleep(retryMs);
        }
      } catch (err) {
        log.warn({ err }, `the ${saga.name} is held up`);
        outdated = true;
        await sleep(retryMs);
      }
    }
    saga.resign();
  }

  leadership.onChange(wake);
  const running = run();
  context.onStop(`${saga.name}s`, async () => {
    wake();
    await running;
  });
  return wake;
}
