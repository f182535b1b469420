// While this control plane leads, it keeps a Deployment and a Service for each device group, and a workload for each
// optional service that the plant uses.

import { setTimeout as sleep } from 'node:timers/promises';
import { isDeepStrictEqual } from 'node:util';
import { messageOf } from '../../../libs/core/values/status.ts';
import type { GroupConfig } from '../../../libs/plant/model/plant.ts';
import type { Cluster, PodsHeldUp } from '../cluster.ts';
import type { Parts } from '../control-plane.ts';
import { kubernetesBucket } from '../stores.ts';
import { Api } from './api.ts';
import { readConfig } from './config.ts';
import { createEventSender } from './events.ts';
import { checkPlant } from './policy.ts';
import { collectionsOf, Reconciler } from './reconciler.ts';

const pauseMs = 250;
const retryMs = 2000;
const problemsKey = 'problems';
const mostProblems = 50;

/** What a generation asks of the cluster. */
interface Needs {
  readonly groups: readonly GroupConfig[];
  readonly services: readonly string[];
}

/** Rejects if the file or the credentials cannot be read. An API server that is away only holds the work up. */
export async function startOperator(
  plane: Parts<'context' | 'product' | 'bus' | 'generations' | 'rollouts' | 'leadership'>,
  configFile: string,
): Promise<Cluster> {
  const { context, bus, generations, rollouts, leadership } = plane;
  const { log, signal } = context;
  const config = await readConfig(configFile);
  const api = new Api(config, signal);
  const report = createEventSender(api, config, context);
  const reconciler = new Reconciler(api, config, report);
  // Stored, so that a standby gives the same status, and a new leader repeats no Event.
  const stored = bus.bucket<{ problems: string[] }>(kubernetesBucket);
  const storedWatch = stored.watch();
  const problems = (): string[] => storedWatch.entries.get(problemsKey)?.value.problems ?? [];

  let loaded = new Map<number, Needs>();
  /** By group: the generation whose form of it the last pass applied. */
  let last = new Map<string, { generation: number; heldUp: PodsHeldUp | undefined }>();
  let failure: string | undefined;
  let woken = Promise.withResolvers<void>();
  const wake = (): void => woken.resolve();

  async function needsOf(generation: number): Promise<Needs> {
    const { plant } = await generations.manifest(generation);
    const optional = plane.product.services.filter(({ usedBy }) => usedBy !== undefined);
    const services = new Set([...optional.map(({ name }) => name), ...config.workloads.map(({ service }) => service)]);
    for (const { name, usedBy } of optional) if (!usedBy?.(plant)) services.delete(name);
    return { groups: plant.groups, services: [...services] };
  }

  async function pass(): Promise<string[]> {
    // In this order, a rollout that ends in between can delay a removal but never cause a wrong one.
    const rollout = (await rollouts.latest())?.value;
    const target = await generations.target();
    const { live, candidate } = target ?? {};
    // A candidate's new groups start early, so that their pods are there when devices move to them.
    const numbers = [candidate, live].filter((number) => number !== undefined);
    const needs = new Map<number, Needs>();
    for (const number of numbers) needs.set(number, loaded.get(number) ?? (await needsOf(number)));
    loaded = needs;
    const wanted = new Map<string, { generation: number; group: GroupConfig }>();
    for (const [generation, { groups }] of needs)
      for (const group of groups) wanted.set(group.name, { generation, group });
    const groups = [...wanted.values()].map(({ group }) => group);
    const used = new Set([...needs.values()].flatMap(({ services }) => services));
    const workloads = config.workloads.filter(({ service }) => used.has(service));
    // With no target, NATS is new, or a restore has yet to name the live generation: that is no order to delete anything.
    const prune = target !== undefined && rollout?.finished === true && (live ?? 0) <= rollout.generation;
    const { heldUp, refused } = await reconciler.pass({ groups, workloads, prune }, () => leadership.active);
    last = new Map([...wanted].map(([name, { generation }]) => [name, { generation, heldUp: heldUp.get(name) }]));
    failure = undefined;
    const turnedOff = [...used].filter((name) => !workloads.some(({ service }) => service === name));
    return [
      ...[...heldUp].flatMap(([group, { refused, reason }]) =>
        refused ? [`group ${group} is not applied to Kubernetes: ${reason}`] : [],
      ),
      ...[...refused].map(([name, reason]) => `service ${name} is not applied to Kubernetes: ${reason}`),
      ...turnedOff.map(
        (name) => `service ${name} is used by the plant: set the chart's value services.${name}.enabled`,
      ),
    ];
  }

  async function store(found: string[]): Promise<void> {
    const [before, now] = [problems(), found.slice(0, mostProblems)];
    if (isDeepStrictEqual(before, now) || !leadership.active) return;
    await stored.put(problemsKey, { problems: now });
    for (const message of now.filter((each) => !before.includes(each))) {
      log.warn(message);
      const reason = message.startsWith('service ') ? 'ServiceRefused' : 'GroupRefused';
      if (failure === undefined) report({ type: 'Warning', reason, message });
    }
  }

  async function run(): Promise<void> {
    await storedWatch.loaded;
    while (!signal.aborted) {
      woken = Promise.withResolvers();
      if (leadership.active) {
        const found = await pass().catch((error: unknown) => {
          failure = messageOf(error);
          return [`device groups are not kept in Kubernetes: ${failure}`];
        });
        await store(found).catch((err: unknown) => {
          log.debug({ err }, 'could not store the state of the Deployments');
          wake();
        });
      } else [last, failure] = [new Map(), undefined];
      const idle = failure === undefined && leadership.active;
      await sleep(failure === undefined ? pauseMs : retryMs, undefined, { signal }).catch(() => undefined);
      if (idle && !signal.aborted) await woken.promise;
    }
  }

  const watches = [storedWatch, generations.watchTarget(wake), rollouts.watch(wake)];
  leadership.onChange(wake);
  for (const collection of Object.values(collectionsOf(config))) void api.watch(collection, wake, signal);
  void run();
  context.onStop('kubernetes', () => {
    for (const watch of watches) watch.close();
    wake();
  });

  context.addStatus('kubernetes', () => ({ namespace: config.namespace, problems: problems().length }));

  return {
    report,
    problems,
    check: (plant) => checkPlant(plant, config),
    heldUp(group, generation) {
      if (failure !== undefined) return { reason: failure, refused: false };
      const applied = last.get(group);
      return applied?.generation === generation
        ? applied.heldUp
        : { reason: 'its Deployment is not applied yet', refused: false };
    },
  };
}
