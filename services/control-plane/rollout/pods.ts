// Under Kubernetes, a rollout also waits for the pods that its generation makes or replaces. Pure.
import { isDeepStrictEqual } from 'node:util';
import type { PodChange, Rollout } from '../../../libs/data/management/rollout.ts';
import type { FleetRecord } from '../../../libs/plant/generations/fleet-record.ts';
import type { PlantOutline } from '../../../libs/plant/generations/pack.ts';
import type { Cluster, PodsHeldUp } from '../cluster.ts';

export interface AwaitedPods extends PodChange, PodsHeldUp {}

export function podChanges(before: PlantOutline | undefined, after: PlantOutline): PodChange[] {
  const groups = new Map(before?.plant.groups.map((group) => [group.name, group]));
  const polled = new Set(before?.plant.devices.flatMap(({ name, enabled }) => (enabled ? [name] : [])));
  const heirs = new Set(after.plant.devices.flatMap(({ name, group }) => (polled.has(name) ? [group] : [])));
  return after.plant.groups.flatMap(({ name: group, kubernetes = {} }): PodChange[] => {
    const old = groups.get(group);
    if (old === undefined) return [{ group, change: heirs.has(group) ? 'inheriting' : 'added' }];
    return isDeepStrictEqual(old.kubernetes ?? {}, kubernetes) ? [] : [{ group, change: 'replaced' }];
  });
}

/** A new group is there with its first driver. A group whose pods are replaced is, once none of the old is left. */
export function awaitedPods(
  { pods = [], generation }: Rollout,
  alive: readonly FleetRecord[],
  cluster: Pick<Cluster, 'heldUp'> | undefined,
): AwaitedPods[] {
  return pods.flatMap(({ group, change }) => {
    if (change !== 'replaced' && alive.some((record) => record.group === group)) return [];
    const unheard = change === 'replaced' ? undefined : { reason: 'none has joined the fleet', refused: false };
    const heldUp = cluster?.heldUp(group, generation) ?? unheard;
    return heldUp ? [{ group, change, ...heldUp }] : [];
  });
}
