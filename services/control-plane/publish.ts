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

export interface PublishRequest {
  readonly principal: Principal;
  readonly note: string;
  readonly force: boolean;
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
  const { principal, note, force } = request;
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
    const comparison = await compare(plane, live, next);
    authorizePublish(principal, { before: live?.plant, after: next.plant, diff: comparison.diff });
    const overtaken = async (): Promise<boolean> => (await plane.rollouts.latest())?.revision !== last?.revision;

    if (live !== undefined && comparison.empty && (await hasSameTemplates(plane, live, next))) {
      if (await overtaken()) continue;
      return { generation: live.number, changed: false, summary: '' };
    }
    await checkLimits(plane, next);
    await plane.externalIds.check(next);
    if (await overtaken()) continue;

    const { number: generation } = await plane.generations.add(next, { author, note });
    const touched = differingDevices(next, live).flatMap(({ name, enabled }) => (enabled ? [name] : []));
    const plan = { generation, previous: live?.number, author, note, force, touched };
    const rollout = newRollout({ ...plan, ...(plane.cluster && { pods: podChanges(live, next) }) }, Date.now());
    if (await plane.rollouts.begin(rollout, last)) {
      return {
        generation,
        changed: true,
        summary: comparison.empty ? 'No device changes.' : summarize(comparison.text),
      };
    }
  }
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

function summarize(text: string): string {
  const lines = text.trimEnd().split('\n');
  if (lines.length <= summaryLines) return lines.join('\n');
  // Warnings and totals come last.
  const half = summaryLines / 2;
  return [...lines.slice(0, half), `… ${lines.length - summaryLines} more lines …`, ...lines.slice(-half)].join('\n');
}
