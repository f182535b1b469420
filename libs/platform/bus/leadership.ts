import { setTimeout as sleep } from 'node:timers/promises';
import type { ServiceContext } from '../runtime/service.ts';
import type { BucketSpec, Bus } from './types.ts';

export interface Leadership {
  /** By this process's own clock, so a leader that was frozen or cut off knows that it no longer leads. */
  readonly active: boolean;
  leader(): Promise<string | undefined>;
  onChange(listener: (active: boolean) => void): void;
}

const attemptMs = 400;
/** The leader stands down this long before NATS would let another take over. */
const marginMs = 500;

/** Holds, or waits for, the service's lease. Resolves after the first attempt, so a lone instance starts as leader. */
export async function contendForLeadership(context: ServiceContext, bus: Bus, spec: BucketSpec): Promise<Leadership> {
  const { service: key, instance, signal, log } = context;
  const leases = bus.bucket<{ instance: string }>(spec);
  const holdMs = (spec.ttlMs ?? 0) - marginMs;
  const listeners: ((active: boolean) => void)[] = [];
  let revision = 0;
  let heldUntil = 0;
  let announced = false;
  const isActive = (): boolean => performance.now() < heldUntil && bus.connected && !signal.aborted;

  async function attempt(): Promise<void> {
    const askedAt = performance.now();
    try {
      revision = (await leases.swap(key, { instance }, revision)) ?? 0;
      heldUntil = revision === 0 ? 0 : askedAt + holdMs;
    } catch (err) {
      log.debug({ err }, 'could not reach the leader lease');
    }
    if (announced === isActive()) return;
    announced = !announced;
    for (const listener of listeners) listener(announced);
  }

  async function contend(): Promise<void> {
    while (await sleep(attemptMs, true, { signal }).catch(() => false)) await attempt();
  }

  await attempt();
  const contending = contend();
  context.onStop('leadership', async () => {
    await contending;
    if (revision !== 0 && bus.connected) await leases.delete(key, revision);
  });

  return {
    get active() {
      return isActive();
    },
    leader: async () => (await leases.get(key))?.value.instance,
    onChange: (listener) => void listeners.push(listener),
  };
}
