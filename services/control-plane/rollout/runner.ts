import { setTimeout as sleep } from 'node:timers/promises';
import type { Rollout } from '../../../libs/data/management/rollout.ts';
import type { Entry } from '../../../libs/platform/bus/types.ts';
import type { Parts } from '../control-plane.ts';
import { commandsOf, type RolloutCommand } from './machine.ts';
import { observe, type Verdict } from './observe.ts';
import { awaitedPods } from './pods.ts';
import { keepSinkRecords } from './sinks.ts';

const busyPollMs = 20;
const retryMs = 250;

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
  const { context, rollouts, leadership, status } = plane;
  const { signal, log } = context;
  /** Whether the stored rollout may differ from the one last read. */
  let outdated = true;
  let wake = (): void => {};
  const reread = (): void => {
    outdated = true;
    wake();
  };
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

  async function step(entry: Entry<Rollout>): Promise<Entry<Rollout> | undefined> {
    if (sent?.revision !== entry.revision) {
      await keepSinkRecords(plane, entry.value);
      for (const command of commandsOf(entry.value)) await send(command, entry.value);
      sent = { revision: entry.revision, at: performance.now() };
    }
    // Time in which nobody could report counts against nobody.
    if (!status.complete) sent.at = performance.now();
    const { event } = status.complete ? judge(plane, entry.value, performance.now() - sent.at) : {};
    if (event !== undefined) return rollouts.advance(entry, event);
    await sleep(busyPollMs);
    return entry;
  }

  async function run(): Promise<void> {
    let entry: Entry<Rollout> | undefined;
    while (!signal.aborted) {
      try {
        if (!leadership.active) {
          sent = undefined;
          await sleep(retryMs);
        } else if (outdated) {
          outdated = false;
          entry = await rollouts.latest();
        } else if (entry === undefined || entry.value.finished) {
          await new Promise<void>((resolve) => {
            wake = resolve;
          });
        } else {
          entry = await step(entry);
          if (entry === undefined) outdated = true;
        }
      } catch (err) {
        log.warn({ err }, 'the rollout is held up');
        outdated = true;
        await sleep(retryMs);
      }
    }
  }

  const watch = rollouts.watch(reread);
  leadership.onChange(reread);
  const running = run();
  context.onStop('rollouts', async () => {
    watch.close();
    wake();
    await running;
  });
}
