import { isDeepStrictEqual } from 'node:util';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { PublishResult } from '../../libs/data/management/results.ts';
import { blobNames, type PackedPlant } from '../../libs/plant/generations/pack.ts';
import type { Manifest } from '../../libs/plant/generations/store.ts';
import type { Principal } from '../../libs/security/auth/principal.ts';
import type { Parts } from './control-plane.ts';
import { authorizePublish } from './management/authorize.ts';
import { checkLimits, compare, differingDevices, liveManifest, sourceOf } from './plants.ts';
import { newRollout } from './rollout/machine.ts';
import { podChanges } from './rollout/pods.ts';
import type { Comparison } from './workshop/jobs.ts';

export interface PublishRequest {
  readonly principal: Principal;
  readonly note: string;
  readonly force: boolean;
  /** The step of a centre's deployment that this is. */
  readonly step?: string | undefined;
  /** Makes the plant to publish. It is called again if another publish gets in first. */
  build(live: Manifest | undefined): Promise<PackedPlant>;
}

/** How long a publish queues behind another's rollout. */
const queueMs = 60_000;
const summaryLines = 40;

/** The one way in for a generation. When this resolves, the generation and its rollout are on disk. */
export async function publish(
  plane: Parts<'generations' | 'rollouts' | 'externalIds' | 'workshop' | 'cluster'>,
  request: PublishRequest,
): Promise<PublishResult> {
  const { principal, note, force, step } = request;
  const author = principal.name;
  for (;;) {
    const last = await plane.rollouts.idle(queueMs);
    if (last !== undefined && !last.value.finished) {
      const { generation, state } = last.value;
      const message = `the rollout of generation ${generation} is still ${state}: wait for it, or end it with AbortRollout`;
      throw new ManagementError('ROLLOUT_IN_PROGRESS', message);
    }
    const live = await liveManifest(plane);
    const next = await request.build(live);
    const summary = await checkPublish(plane, principal, live, next);
    if ((await plane.rollouts.latest())?.revision !== last?.revision) continue;
    if (live !== undefined && summary === undefined) return { generation: live.number, changed: false, summary: '' };

    const { number: generation } = await plane.generations.add(next, { author, note });
    const touched = differingDevices(next, live).flatMap(({ name, enabled }) => (enabled ? [name] : []));
    const plan = { generation, previous: live?.number, author, note, force, touched, step };
    const rollout = newRollout({ ...plan, ...(plane.cluster && { pods: podChanges(live, next) }) }, Date.now());
    if (await plane.rollouts.begin(rollout, last)) return { generation, changed: true, summary: summary ?? '' };
  }
}

/** Refuses what may not be published. Resolves to a summary of the change, or to undefined if there is none. */
export async function checkPublish(
  plane: Parts<'generations' | 'externalIds' | 'workshop' | 'cluster'>,
  principal: Principal,
  live: Manifest | undefined,
  next: PackedPlant,
  mostLines?: number,
): Promise<string | undefined> {
  const comparison = await compare(plane, live, next);
  authorizePublish(principal, { before: live?.plant, after: next.plant, diff: comparison.diff });
  if (live !== undefined && comparison.empty && (await hasSameTemplates(plane, live, next))) return undefined;
  await checkLimits(plane, next);
  await plane.externalIds.check(next);
  return summarize(comparison, mostLines);
}

/** Whether to publish `next` would make no generation. */
export async function isSamePlant(
  plane: Parts<'generations' | 'workshop'>,
  live: Manifest | undefined,
  next: PackedPlant,
): Promise<boolean> {
  return live !== undefined && (await compare(plane, live, next)).empty && hasSameTemplates(plane, live, next);
}

/** A template that no device uses changes no device, but must not be lost. */
async function hasSameTemplates(
  plane: Parts<'generations' | 'workshop'>,
  live: Manifest,
  next: PackedPlant,
): Promise<boolean> {
  if (live.sourceId === next.sourceId) return true;
  const sources = [sourceOf(plane, live), next.blobs.get(blobNames.source(next.sourceId)) ?? sourceOf(plane, next)];
  const [a, b] = await Promise.all(
    sources.map(async (source) => plane.workshop.run('part', await source, ['templates'])),
  );
  return isDeepStrictEqual(a, b);
}

export function summarize({ empty, text }: Comparison, mostLines: number = summaryLines): string {
  if (empty) return 'No device changes.';
  const lines = text.trimEnd().split('\n');
  if (lines.length <= mostLines) return lines.join('\n');
  // Warnings and totals come last.
  const half = Math.floor(mostLines / 2);
  return [...lines.slice(0, half), `… ${lines.length - 2 * half} more lines …`, ...lines.slice(-half)].join('\n');
}
