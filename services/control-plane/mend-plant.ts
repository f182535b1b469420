// Three stores tell of the plant: control, generations and rollouts. When one has lost records, the others mend it.
import type { Rollout } from '../../libs/data/management/rollout.ts';
import { isDemo } from '../../libs/plant/generations/demo.ts';
import { forgetLastGiven, readLastGiven } from '../../libs/plant/generations/last-given.ts';
import { blobNamesOf } from '../../libs/plant/generations/pack.ts';
import {
  type Allocation,
  createGenerationStore,
  type GenerationStore,
  type Manifest,
  rolloutTargets,
  type Target,
} from '../../libs/plant/generations/store.ts';
import { controlBucket, generationBlobs } from '../../libs/plant/generations/stores.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import { createRolloutStore } from './rollout/store.ts';
import { rolloutsBucket } from './stores.ts';

/** Which of the stores may have lost records. */
export type Losses = Readonly<Partial<Record<'control' | 'generations' | 'rollouts', boolean>>>;

/** Skipped when no store can vouch for the last number given. */
const unknownNumbers = 100;

/** Whether the control bucket is behind the latest rollout, which only damage brings about. */
export async function hasLostControl(bus: Bus): Promise<boolean> {
  const latest = (await createRolloutStore(bus).latest())?.value;
  if (!latest) return false;
  const allocation = await bus.bucket<Allocation>(controlBucket).get('allocation');
  const target = await createGenerationStore(bus).target();
  const leastOrder = latest.state === 'Completed' ? rolloutTargets.activate(latest.generation).order : 0;
  return (allocation?.value.number ?? 0) < latest.generation || (target?.order ?? 0) < leastOrder;
}

/** Makes the newest whole generation that ran live, and sees that no number comes twice. Gives the result for people. */
export async function mendPlant(bus: Bus, losses: Losses): Promise<string> {
  const store = createGenerationStore(bus);
  const rollouts = await createRolloutStore(bus).list();
  const names = await bus.blobs(generationBlobs).names();
  const stored = names.flatMap((name) => /(?<=^generation-)\d+$/.exec(name)?.map(Number) ?? []).sort((a, b) => b - a);
  const target = await store.target();

  const allocations = bus.bucket<Allocation>(controlBucket);
  const allocated = (await allocations.get('allocation'))?.value ?? { number: 0, namespaces: [] };
  const known = Math.max(allocated.number, stored[0] ?? 0, rollouts.at(-1)?.generation ?? 0, target?.live ?? 0);
  const number = known + (losses.control && losses.generations ? unknownNumbers : 0);
  if (number > allocated.number) {
    // The list only ever grows.
    const theirs = (await firstWhole(store, stored))?.namespaces ?? [];
    const namespaces = theirs.length > allocated.namespaces.length ? theirs : allocated.namespaces;
    await allocations.put('allocation', { number, namespaces });
  }

  const inState = (...states: Rollout['state'][]): number[] =>
    rollouts.filter(({ state }) => states.includes(state)).map(({ generation }) => generation);
  const ran = Math.max(target?.live ?? 0, ...inState('Completed'));
  const refused = losses.control ? inState('RollingBack', 'RolledBack') : inState('RolledBack');
  const newestWhole = (upTo: number): Promise<Manifest | undefined> =>
    firstWhole(
      store,
      stored.filter((each) => each <= upTo && !refused.includes(each)),
    );
  const lastRun = await newestWhole(ran);
  // With both records cut, a plant of the user's may have run later than they say.
  const isUnsure = losses.control && losses.rollouts && (ran === 0 || (lastRun !== undefined && isDemo(lastRun)));
  let newest = isUnsure ? known : ran;
  while (refused.includes(newest)) newest--;
  const whole = isUnsure ? await newestWhole(newest) : lastRun;
  // The demo never stands in for a later generation.
  const live = whole && isDemo(whole) && whole.number < newest ? undefined : whole?.number;
  const isBehind = ran > 0 && (target?.order ?? 0) < rolloutTargets.activate(ran).order;
  if (live !== target?.live || isBehind) {
    await bus.bucket<Target>(controlBucket).put('target', rolloutTargets.revert(number, live));
    if (((await readLastGiven(bus))?.generation ?? 0) > (live ?? 0)) await forgetLastGiven(bus);
  }
  if (losses.rollouts) await closeOvertaken(bus, live ?? 0);
  if (live === undefined)
    return whole ? 'the plant is LOST, and only the demo is whole' : 'no stored generation is whole';
  return live < ran ? `generation ${ran} is LOST, so generation ${live} is live` : `generation ${live} is live`;
}

async function firstWhole(store: GenerationStore, numbers: readonly number[]): Promise<Manifest | undefined> {
  for (const number of numbers) {
    try {
      const manifest = await store.manifest(number);
      for (const name of blobNamesOf(manifest)) await store.blob(name);
      return manifest;
    } catch (error) {
      // A NATS that does not answer says nothing about the generation.
      if (!isAbsence(error)) throw error;
    }
  }
  return undefined;
}

const isAbsence = (error: unknown): boolean => (error as Error).name !== 'BusError';

/** A rollout that was cut back to an early step would wait for answers that never come, and then undo the live plant. */
async function closeOvertaken(bus: Bus, live: number): Promise<void> {
  const latest = await createRolloutStore(bus).latest();
  if (!latest || latest.value.finished || latest.value.generation > live) return;
  const state = latest.value.error === undefined ? 'Completed' : 'RolledBack';
  await bus.bucket<Rollout>(rolloutsBucket).put(latest.key, { ...latest.value, state, finished: true });
}
