import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { MessageChannel, Worker } from 'node:worker_threads';
import { messageOf } from '../../libs/core/values/status.ts';
import { waitFor } from '../support/wait.ts';
import { in1970, tenYearsMs } from '../support/wrong-clock.ts';
import type { startBroker } from './broker.ts';
import { type History, now } from './history.ts';
import type { Deployment, Pod } from './layouts/layout.ts';
import type { Plant } from './plant.ts';
import type { PlannedFault } from './schedule.ts';

export type World = Deployment & Plant & { broker: Awaited<ReturnType<typeof startBroker>> | undefined };

/** Fixed for the run and far apart, so that a sample's date tells by which of them it is off. */
export const clockOffsets = [tenYearsMs, in1970(), -7 * 86_400_000];

let greedy: Worker | undefined;

function podsOf(target: string, { pods }: World): Pod[] {
  const names = Object.keys(pods).filter(
    (name) => name === target || target === 'everything' || (target === 'all NATS' && name.startsWith('nats')),
  );
  return names.map((name) => pods[name]);
}

/** `up` may have killed the process meanwhile. */
function signal(pid: number, name: NodeJS.Signals) {
  try {
    process.kill(pid, name);
  } catch (error) {
    if (error.code !== 'ESRCH') throw error;
  }
}

const lasting =
  (begin: (fault: PlannedFault, world: World) => unknown) => async (fault: PlannedFault, world: World) => {
    const end = await begin(fault, world);
    await sleep(fault.forMs);
    await end();
  };

const ending = (name: NodeJS.Signals) =>
  lasting(({ target }, world) => {
    const restarts = podsOf(target, world).map((pod) => pod.end(name));
    return () => Promise.all(restarts.map((restart) => restart()));
  });

const linkMode = (mode: string) =>
  lasting(({ target }, { links }) => {
    links[target].setMode(mode);
    return () => links[target].setMode('pass');
  });

async function beGreedy({ kind, target, forMs, variant }: PlannedFault, { pods, paths, apiKey }: World) {
  greedy ??= new Worker(new URL('greedy-worker.ts', import.meta.url));
  const { port1, port2: reply } = new MessageChannel();
  greedy.postMessage({ kind, port: pods[target].ports.data, paths, apiKey, forMs, variant, reply }, [reply]);
  const [outcome] = await once(port1, 'message');
  port1.close();
  return outcome;
}

/** Each resolves when its fault is over, and may say how it went. */
const kinds: Record<string, (fault: PlannedFault, world: World) => Promise<unknown>> = {
  kill: ending('SIGKILL'),
  stop: ending('SIGTERM'),
  freeze: lasting(({ target }, world) => {
    const frozen = podsOf(target, world).map((pod) => [pod, pod.pid] as const);
    for (const [, pid] of frozen) signal(pid, 'SIGSTOP');
    return () => frozen.map(([pod, pid]) => pod.pid === pid && pod.ports && signal(pid, 'SIGCONT'));
  }),
  partition: lasting(({ target }, { cutOff }) => cutOff(target)),
  silence: linkMode('silent'),
  reset: linkMode('reset'),
  'drop replies': lasting(({ target }, { links }) => links[target].dropReplies()),
  'cut off': lasting(({ variant }, { broker }) => {
    broker.proxy.setMode(variant < 0.5 ? 'silent' : 'reset');
    return () => broker.proxy.setMode('pass');
  }),
  'wrong clock': lasting(({ target, variant }, { clocks }) => {
    clocks[target].set(clockOffsets[Math.floor(variant * clockOffsets.length)]);
    return () => clocks[target].set(0);
  }),
  'slow disk': lasting(({ target }, { disks }) => {
    disks[target].syncs.set(1200);
    return () => disks[target].syncs.set(0);
  }),
  async 'full disk'({ target, forMs }, { disks }) {
    const { disk, mend } = disks[target];
    // Like a program that goes on writing, it also takes whatever the gateway frees.
    for (const until = now() + forMs; now() < until; await sleep(100)) await disk.fill();
    await disk.free();
    await mend?.();
  },
  'stalled client': beGreedy,
  'huge batch': beGreedy,
};

/** Carries a spell out, until `enough` says so, and resolves when its last fault is over. */
export async function inflict(plan: PlannedFault[], world: World, history: History, say, enough = () => false) {
  /** By what it uses, the last fault that is not over. The next waits for it, and for a pod that is still starting. */
  const turns = new Map<string, Promise<unknown>>();

  async function strike(planned: PlannedFault) {
    const { kind, target, forMs, spare } = planned;
    const isUp = () => podsOf(target, world).every(({ ports }) => ports);
    if (!spare) await waitFor('the pod', isUp, 20_000).catch(() => {});
    if (!isUp()) return void (spare || say(`${target} is not up, and is spared: ${kind}`));
    if (enough()) return;
    say(`${kind} ${target} for ${forMs} ms`);
    const fault = { kind, target, from: now(), to: Infinity };
    history.faults.push(fault);
    const outcome = await kinds[kind](planned, world).catch((error) => `failed: ${messageOf(error)}`);
    fault.to = now();
    if (typeof outcome !== 'string') return;
    fault.outcome = outcome;
    if (outcome.startsWith('failed')) say(`${kind} ${target} ${outcome}`);
  }

  const startedAt = now();
  for (const fault of plan) {
    await sleep(Math.max(0, startedAt + fault.atMs - now()));
    if (enough()) break;
    if (fault.spare && turns.has(fault.uses)) continue;
    const turn = Promise.resolve(turns.get(fault.uses))
      .then(() => strike(fault))
      .then(() => turns.get(fault.uses) === turn && turns.delete(fault.uses));
    turns.set(fault.uses, turn);
  }
  await Promise.all(turns.values());
}
