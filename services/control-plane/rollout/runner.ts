import type { Rollout } from '../../../libs/data/management/rollout.ts';
import type { Entry } from '../../../libs/platform/bus/types.ts';
import type { Parts } from '../control-plane.ts';
import { drive, untilWoken } from './drive.ts';
import { commandsOf, type RolloutCommand } from './machine.ts';
import { observe, type Verdict } from './observe.ts';
import { awaitedPods } from './pods.ts';
import { keepSinkRecords } from './sinks.ts';

const busyPollMs = 20;

export function judge(
  { status, limits, cluster }: Parts<'status' | 'limits' | 'cluster'>,
  rollout: Rollout,
  elapsedMs: number,
): Verdict {
  const alive = status.alive();
  const pods = awaitedPods(rollout, alive, cluster);
  const seen = { alive, listed: status.fleetEntries, hosts: status.hosts(), pods, elapsedMs };
  // A device in maintenance can show nothing of a generation, good or bad.
  const inService = (devices: readonly string[]): string[] => devices.filter((name) => !status.inMaintenance.has(name));
  return observe(
    { ...rollout, touched: inService(rollout.touched), wereRunning: inService(rollout.wereRunning) },
    seen,
    limits,
  );
}

/** Drives the latest rollout from whatever state it is stored in, while this control plane leads. */
export function runRollouts(
  plane: Parts<
    | 'context'
    | 'bus'
    | 'audit'
    | 'events'
    | 'generations'
    | 'rollouts'
    | 'externalIds'
    | 'status'
    | 'leadership'
    | 'limits'
    | 'cluster'
  >,
): void {
  const { context, rollouts, status } = plane;
  const { log } = context;
  let entry: Entry<Rollout> | undefined;
  /** The state whose commands this leader has sent. A new leader gives each state its full time again. */
  let sent: { revision: number; at: number } | undefined;

  async function send(command: RolloutCommand, { generation, state }: Rollout): Promise<void> {
    const id = `rollout-${generation}-${state}`;
    switch (command.type) {
      case 'SetTarget':
        return plane.generations.setTarget(command.target);
      case 'ReserveExternalIds':
        return plane.externalIds.reserve(await plane.generations.manifest(command.generation));
      case 'Announce':
        log.info({ generation }, `rollout ${command.message}`);
        return plane.events.record(
          { kind: 'rollout', subject: `generation:${generation}`, message: command.message },
          id,
        );
      case 'Audit':
        return plane.audit.record(command.entry, id);
    }
  }

  async function turn(outdated: boolean): Promise<number> {
    if (outdated || entry === undefined) entry = await rollouts.latest();
    if (entry === undefined || entry.value.finished) return untilWoken;
    if (sent?.revision !== entry.revision) {
      await keepSinkRecords(plane, entry.value);
      for (const command of commandsOf(entry.value)) await send(command, entry.value);
      sent = { revision: entry.revision, at: performance.now() };
    }
    // Time in which nobody could report counts against nobody.
    if (!status.complete) sent.at = performance.now();
    const { event } = status.complete ? judge(plane, entry.value, performance.now() - sent.at) : {};
    if (event === undefined) return busyPollMs;
    entry = await rollouts.advance(entry, event);
    return 0;
  }

  const resign = (): void => {
    sent = undefined;
  };
  const watch = rollouts.watch(drive(plane, { name: 'rollout', turn, resign }));
  context.onStop('rollout watch', () => watch.close());
}
