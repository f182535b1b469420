import { setTimeout as sleep } from 'node:timers/promises';
import type { Rollout } from '../../../libs/data/management/rollout.ts';
import type { Bus, Entry } from '../../../libs/platform/bus/types.ts';
import { rolloutsBucket } from '../stores.ts';
import { type RolloutEvent, transition } from './machine.ts';

/** The latest rollout lies under one key, so that one compare-and-set admits one rollout at a time. */
export interface RolloutStore {
  latest(): Promise<Entry<Rollout> | undefined>;
  get(generation: number): Promise<Rollout | undefined>;
  /** Oldest first. */
  list(): Promise<Rollout[]>;
  /** Follows `finished` with a new rollout. False if another got there first. */
  begin(rollout: Rollout, finished: Entry<Rollout> | undefined): Promise<boolean>;
  /** Stores the state that the event leads to. Undefined if `from` is no longer the stored state. */
  advance(from: Entry<Rollout>, event: RolloutEvent): Promise<Entry<Rollout> | undefined>;
  /** The latest rollout once it has finished, or as it is when the time is up. */
  idle(timeoutMs: number): Promise<Entry<Rollout> | undefined>;
  /** Calls back after any change, with the latest rollout if that is what changed. */
  watch(onChange: (latest: Rollout | undefined) => void): { close(): void };
}

const latestKey = 'latest';
const pollMs = 50;

export function createRolloutStore(bus: Bus): RolloutStore {
  const bucket = bus.bucket<Rollout>(rolloutsBucket);
  const latest = (): Promise<Entry<Rollout> | undefined> => bucket.get(latestKey);

  return {
    latest,
    async get(generation) {
      const last = (await latest())?.value;
      return last?.generation === generation ? last : (await bucket.get(String(generation)))?.value;
    },
    async list() {
      const byNumber = new Map((await bucket.list()).map(({ value }) => [value.generation, value]));
      return [...byNumber.values()].sort((a, b) => a.generation - b.generation);
    },
    async begin(rollout, finished) {
      if (finished !== undefined) {
        const kept = { ...finished.value, touched: [], wereRunning: [], instances: [] };
        await bucket.put(String(kept.generation), kept);
      }
      return (await bucket.swap(latestKey, rollout, finished?.revision ?? 0)) !== undefined;
    },
    async advance(from, event) {
      const value = transition(from.value, event, Date.now());
      if (value === from.value) return from;
      const revision = await bucket.swap(latestKey, value, from.revision);
      return revision === undefined ? undefined : { ...from, value, revision };
    },
    async idle(timeoutMs) {
      const deadline = performance.now() + timeoutMs;
      for (;;) {
        const entry = await latest();
        if (entry === undefined || entry.value.finished || performance.now() > deadline) return entry;
        await sleep(pollMs);
      }
    },
    watch: (onChange) => bucket.watch((key, entry) => onChange(key === latestKey ? entry?.value : undefined)),
  };
}

/** A rollout once it has finished, whatever NATS does meanwhile. Undefined if the signal aborts first. */
export async function awaitRollout(
  rollouts: RolloutStore,
  generation: number,
  signal: AbortSignal,
): Promise<Rollout | undefined> {
  while (!signal.aborted) {
    const rollout = await rollouts.get(generation).catch(() => undefined);
    if (rollout?.finished) return rollout;
    await sleep(pollMs);
  }
  return undefined;
}
