// Turns what instances and devices report into the rollout's next event. Pure.

import type { HostRecord } from '../../../libs/core/driver-api/host-status.ts';
import type { Rollout } from '../../../libs/data/management/rollout.ts';
import type { FleetRecord } from '../../../libs/plant/generations/fleet-record.ts';
import type { RolloutEvent } from './machine.ts';
import type { AwaitedPods } from './pods.ts';

export interface Observation {
  /** The instances that are neither dead nor silent. */
  readonly alive: readonly FleetRecord[];
  /** Every instance that has not said goodbye. */
  readonly listed: { has(instance: string): boolean };
  readonly hosts: ReadonlyMap<string, HostRecord>;
  /** The groups whose pods are not there yet. */
  readonly pods?: readonly AwaitedPods[];
  /** How long this leader has seen the rollout in its state. */
  readonly elapsedMs: number;
}

export interface RolloutLimits {
  /** For every instance to prepare, and again to apply. */
  readonly applyMs: number;
  /** For a changed device that was Running to be so again. */
  readonly verifyMs: number;
}

export interface Verdict {
  readonly event?: RolloutEvent;
  readonly waitingFor?: readonly string[];
}

/** How long to wait for word of a device that cannot fail the rollout, so that the report can name it. */
const reportMs = 5000;
const mostNamed = 20;

export function observe(rollout: Rollout, seen: Observation, limits: RolloutLimits): Verdict {
  switch (rollout.state) {
    case 'NotStarted':
      return begin(rollout, seen);
    case 'Started':
      return { event: { type: 'Announced' } };
    case 'Preparing':
      return awaitPrepared(rollout, seen, limits);
    case 'Activating':
      return findFailure(rollout, seen) ?? awaitApplied(rollout, seen, limits);
    case 'Verifying':
      return findFailure(rollout, seen) ?? verify(rollout, seen, limits);
    case 'RollingBack':
      return awaitReverted(rollout, seen, limits);
    case 'Completed':
    case 'RolledBack':
      return rollout.finished ? {} : { event: { type: 'Finished' } };
  }
}

function begin({ touched }: Rollout, { alive, hosts }: Observation): Verdict {
  const instances = namesOf(alive);
  const wereRunning = touched.filter((device) => {
    const host = hosts.get(device);
    return host?.state === 'Running' && instances.includes(host.owner);
  });
  return { event: { type: 'Begun', wereRunning, instances } };
}

function awaitPrepared(rollout: Rollout, seen: Observation, { applyMs }: RolloutLimits): Verdict {
  const { generation } = rollout;
  const answer = ({ candidate }: FleetRecord): string | undefined =>
    candidate?.generation === generation ? candidate.status : undefined;
  const refuser = seen.alive.find((record) => answer(record) === 'Failed');
  if (refuser) return fail(`${refuser.instance} refused generation ${generation}: ${refuser.candidate?.error}`);
  const waitingFor = namesOf(seen.alive.filter((record) => answer(record) !== 'Prepared'));
  if (waitingFor.length === 0) {
    // Devices stay with their old group until the new one can take them.
    const heirs = seen.pods?.filter(({ change }) => change === 'inheriting' && !rollout.force) ?? [];
    return (
      awaitPods(heirs, heirs, seen, applyMs) ?? { event: { type: 'Prepared', warnings: findSilent(rollout, seen) } }
    );
  }
  if (seen.elapsedMs < applyMs) return { waitingFor };
  return fail(`${waitingFor.join(', ')} did not check generation ${generation} within ${applyMs / 1000} s`);
}

function awaitApplied(rollout: Rollout, seen: Observation, { applyMs }: RolloutLimits): Verdict {
  const waitingFor = yetToApply(rollout.generation, seen);
  if (waitingFor.length === 0) {
    const { pods = [] } = seen;
    // A new group without pods spoils nothing that worked, so it is only reported.
    const vital = pods.filter(({ change }) => change !== 'added' && !rollout.force);
    const warnings = [...findSilent(rollout, seen), ...shorten(pods.map(describePods))];
    return awaitPods(pods, vital, seen, applyMs) ?? { event: { type: 'Applied', warnings } };
  }
  if (seen.elapsedMs < applyMs) return { waitingFor };
  return fail(`${waitingFor.join(', ')} did not apply generation ${rollout.generation} within ${applyMs / 1000} s`);
}

/** Undefined when the rollout can go on. */
function awaitPods(
  pods: readonly AwaitedPods[],
  vital: readonly AwaitedPods[],
  { elapsedMs }: Observation,
  applyMs: number,
): Verdict | undefined {
  const isLost = ({ refused }: AwaitedPods): boolean => refused || elapsedMs >= applyMs;
  if (vital.some(isLost)) return fail(shorten(vital.filter(isLost).map(describePods)).join('; '));
  const waitingFor = pods.flatMap((each) => (isLost(each) ? [] : [`the pods of ${each.group}`]));
  return waitingFor.length > 0 ? { waitingFor } : undefined;
}

function describePods({ group, reason }: AwaitedPods): string {
  return `the pods of group ${group} did not come up: ${reason}`;
}

function verify(rollout: Rollout, { hosts, elapsedMs }: Observation, { verifyMs }: RolloutLimits): Verdict {
  const { generation, touched } = rollout;
  // A status that speaks of an earlier generation says nothing of the new address.
  const statusOf = (device: string): HostRecord | undefined => {
    const host = hosts.get(device);
    return host?.generation === generation && ['Running', 'Faulted'].includes(host.state) ? host : undefined;
  };
  const why = (device: string): string => statusOf(device)?.detail || 'no driver has reported on it';

  const missing = rollout.force ? [] : rollout.wereRunning.filter((device) => statusOf(device)?.state !== 'Running');
  if (missing.length > 0) {
    if (elapsedMs < verifyMs) return { waitingFor: missing };
    const reasons = missing.map(
      (device) => `${device} was Running and did not come back within ${verifyMs / 1000} s: ${why(device)}`,
    );
    return fail(shorten(reasons).join('; '));
  }
  const unheard = touched.filter((device) => statusOf(device) === undefined);
  if (unheard.length > 0 && elapsedMs < Math.min(reportMs, verifyMs)) return { waitingFor: unheard };

  const warnings = unheard.map((device) => `${device}: ${why(device)} yet`);
  const changed = new Set(touched);
  for (const [device, latest] of hosts) {
    const host = changed.has(device) ? statusOf(device) : latest;
    if (host?.state === 'Faulted') warnings.push(`${device} is down: ${host.detail}`);
    else if (host !== undefined && changed.has(device) && host.refusedTags > 0) {
      warnings.push(`${device}: ${host.detail}`);
    }
  }
  return { event: { type: 'Verified', warnings: shorten(warnings) } };
}

function awaitReverted(rollout: Rollout, seen: Observation, { applyMs }: RolloutLimits): Verdict {
  const { generation, previous } = rollout;
  if (previous === undefined) return { event: { type: 'Reverted', warnings: [] } };
  const behind = yetToApply(previous, seen);
  if (behind.length > 0 && seen.elapsedMs < applyMs) return { waitingFor: behind };
  const down = rollout.wereRunning.filter((device) => {
    const host = seen.hosts.get(device);
    return host?.state !== 'Running' || host.generation === generation;
  });
  if (down.length > 0 && seen.elapsedMs < reportMs) return { waitingFor: down };
  const failed = namesOf(seen.alive.filter(({ status }) => status === 'Failed'));
  const warnings = [
    ...[...behind, ...failed].map((instance) => `${instance} is not back on generation ${previous}`),
    ...down.map((device) => `${device} is not Running again yet`),
  ];
  return { event: { type: 'Reverted', warnings: shorten(warnings) } };
}

function findFailure({ generation }: Rollout, { alive }: Observation): Verdict | undefined {
  const failed = alive.find((record) => record.generation === generation && record.status === 'Failed');
  return failed && fail(`${failed.instance} could not apply generation ${generation}: ${failed.error}`);
}

function yetToApply(generation: number, { alive }: Observation): string[] {
  return namesOf(alive.filter((record) => record.generation !== generation || record.status === 'Applying'));
}

/** One that stopped in order, as after a scale, is no news. */
function findSilent({ instances }: Rollout, { alive, listed }: Observation): string[] {
  const heard = new Set(namesOf(alive));
  return instances
    .filter((name) => listed.has(name) && !heard.has(name))
    .map((name) => `${name} fell silent, and was not waited for`);
}

function fail(error: string): Verdict {
  return { event: { type: 'Failed', error } };
}

function namesOf(records: readonly FleetRecord[]): string[] {
  return records.map(({ instance }) => instance);
}

/** The rollout is one NATS message, whatever the plant's size. */
function shorten(lines: string[]): string[] {
  return lines.length <= mostNamed ? lines : [...lines.slice(0, mostNamed), `and ${lines.length - mostNamed} more`];
}
