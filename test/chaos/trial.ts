// One gateway with its plant, clients and administrator, from its start to the history that the checker is given.
import { setTimeout as sleep } from 'node:timers/promises';
import { waitFor } from '../support/wait.ts';
import { startBroker } from './broker.ts';
import { checkAudit } from './check/records.ts';
import { missingSinceCalm } from './check/recovery.ts';
import { runClient } from './clients.ts';
import { inflict, type World } from './faults.ts';
import { type History, newHistory, now, since } from './history.ts';
import type { Layout } from './layouts/layout.ts';
import { createAdministrator } from './management.ts';
import { startPlant, timing } from './plant.ts';
import { type PlannedFault, seeded } from './schedule.ts';
import { watchStalls } from './stalls.ts';

export type Trial = Awaited<ReturnType<typeof startTrial>>;

/** These only end a run that has failed. They are no speed targets. */
export const startMs = 300_000;
export const recoveryMs = 180_000;
const patienceMs = 15_000;
/** For spooled audit records to be forwarded. */
const forwardMs = 20_000;

export async function startTrial(layout: Layout, { seed, folder, imports, beside, say }) {
  const groups = Object.values(layout.groups);
  const drivers = Object.fromEntries(groups.flatMap((group) => group.devices.map((name) => [name, group.drivers])));
  const history = newHistory({ devices: Object.keys(drivers), clients: layout.clients, drivers, ...timing });
  const noteStall = watchStalls((stall) => history.stalls.push({ process: 'checker', ...stall }));
  // An older pod knows no sinks.
  const broker = beside ? undefined : await startBroker(history);
  const plant = await startPlant(layout.groups, history, broker?.sink);
  const world: World = {
    broker,
    ...plant,
    ...(await layout.deploy({ history, folder, imports, beside, plant: plant.text() })),
  };
  const administrator = createAdministrator(world, history);
  const random = seeded(seed + 100);

  /** Publishes until a generation of its own is the newest and has not failed, and waits for all to come back. */
  async function recover(limitMs = recoveryMs): Promise<boolean> {
    const calmAt = now();
    Object.assign(history, { calmAt, end: undefined });
    for (let sayAt = calmAt + patienceMs; now() < calmAt + limitMs; await sleep(400)) {
      const last = history.published.at(-1);
      const newest = history.end?.generations.at(-1);
      const failed = newest?.generation === last?.generation && newest?.state === 'RolledBack';
      const outdated = !(last?.at > calmAt) || newest?.generation > last.generation || failed;
      if (outdated) await administrator.publish().catch(() => {});
      history.end = await administrator.takeStock(calmAt).catch(() => undefined);
      const missing = [...missingSinceCalm(since(history, calmAt))];
      if (missing.length > 0) {
        if (now() < sayAt) continue;
        say(`waiting, since ${missing.join('; ')}`);
        sayAt = now() + patienceMs;
        continue;
      }
      history.recoveries.push({ from: calmAt, to: now() });
      say(`all works again, after ${((now() - calmAt) / 1000).toFixed(1)} s`);
      return true;
    }
    return false;
  }

  await waitFor('every pod to start', () => Object.values(world.pods).every(({ ports }) => ports), startMs);
  for (const [at, name] of layout.clients.entries()) {
    void runClient(name, world.pods[name], world.apiKey, history, seeded(seed + 1 + at));
  }

  return {
    history,
    world,
    administrator,
    recover,

    /** Every few seconds meanwhile, a generation is published. */
    async strike(plan: PlannedFault[], enough?: () => boolean) {
      let isOver = false;
      (async () => {
        for (await sleep(3000 * random()); !isOver; await sleep(3000 + 6000 * random())) {
          await administrator.publish().catch(() => {});
        }
      })();
      await inflict(plan, world, history, say, enough);
      isOver = true;
    },

    /** Reads history and the audit log. */
    async readRecords() {
      for (const until = now() + forwardMs; ; await sleep(2000)) {
        history.records = await waitFor('history and the audit log', administrator.readRecords, recoveryMs);
        if (checkAudit(history).next().done || now() > until) return;
      }
    },

    /** The history up to this moment. What is still shown as Good counts until now. */
    async soFar(): Promise<History> {
      noteStall();
      const at = now();
      const close = (spans) => spans.map((span) => ({ ...span, to: Math.min(span.to, at) }));
      const { shown, faults, writes, stalls, ...rest } = history;
      const copy = structuredClone({ ...rest, shown: close(shown), faults: close(faults), writes: close(writes) });
      // A pod reports a stall only when it is over.
      await sleep(1000);
      return { ...copy, stalls: [...stalls] };
    },
  };
}
