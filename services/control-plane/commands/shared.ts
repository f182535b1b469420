// Steps that several topics share.

import { ManagementError } from '../../../libs/data/management/error.ts';
import {
  type DiffResult,
  isoTime,
  type PublishResult,
  type RolloutRow,
} from '../../../libs/data/management/results.ts';
import type { Rollout } from '../../../libs/data/management/rollout.ts';
import type { PackedPlant, PlantOutline } from '../../../libs/plant/generations/pack.ts';
import type { Parts, PlantPart, RolloutPart, SourcePart } from '../control-plane.ts';
import type { Draft } from '../drafts.ts';
import { type Call, type Command, command, type Described } from '../management/command.ts';
import { compare, compile, findManifest, sourceOf } from '../plants.ts';
import { type PublishRequest, publish } from '../publish.ts';
import { judge } from '../rollout/runner.ts';
import { awaitRollout } from '../rollout/store.ts';
import type { Edit } from '../workshop/edit.ts';
import type { DraftRevision, WhichPlant } from './fields.ts';

export interface DraftRow extends Pick<Draft, 'revision' | 'base' | 'author'> {
  readonly draft: string;
  readonly updatedAt: string;
}

export async function publishAndWait(
  { plane, principal, signal }: Call<RolloutPart>,
  { note = '', force, wait }: { note?: string | undefined; force: boolean; wait: boolean },
  build: PublishRequest['build'],
): Promise<PublishResult> {
  const result = await publish(plane, { principal, note, force, build });
  // The publish has happened, so it must be audited as such, whatever becomes of the wait.
  const rollout = wait && result.changed ? await awaitRollout(plane.rollouts, result.generation, signal) : undefined;
  return rollout === undefined ? result : { ...result, rollout: rolloutRow(plane, rollout) };
}

export function publishedEntity(_payload: unknown, result: unknown): string {
  const published = result as PublishResult | undefined;
  return published?.changed ? `generation:${published.generation}` : 'plant';
}

export function rolloutRow(plane: Parts<'status' | 'limits' | 'cluster'>, rollout: Rollout): RolloutRow {
  const { generation, previous = null, author, note, force, state, finished, warnings, error = null } = rollout;
  const steps = rollout.steps.map((step) => ({ state: step.state, at: isoTime(step.at) }));
  const { waitingFor = [] } = finished ? {} : judge(plane, rollout, 0);
  return { generation, previous, author, note, force, state, finished, steps, waitingFor, warnings, error };
}

export async function diffResult(
  plane: Parts<'generations' | 'workshop'>,
  before: (PlantOutline & { readonly number: number }) | undefined,
  after: PlantOutline | PackedPlant,
): Promise<DiffResult> {
  const { empty, diff, text } = await compare(plane, before, after);
  return { from: before?.number ?? null, changed: before === undefined || !empty, diff, text };
}

export function draftRow({ name, revision, base, author, updatedAt }: Draft): DraftRow {
  return { draft: name, revision, base, author, updatedAt: isoTime(updatedAt) };
}

export function draftEntity({ draft }: { readonly draft: string }): string {
  return `draft:${draft}`;
}

interface DraftEdit<Payload> extends Omit<Described<Payload>, 'role' | 'audited'> {
  readonly edit: (payload: NoInfer<Payload>) => Edit;
}

/** An edit that would make the plant invalid is refused, so a draft can always be published. */
export function draftEdit<Payload extends DraftRevision>({
  edit,
  ...described
}: DraftEdit<Payload>): Command<SourcePart> {
  return command<Payload, DraftRow, SourcePart>({
    ...described,
    role: 'Design',
    slow: true,
    audited: ['draft', 'revision'],
    async run(payload, { plane, principal }) {
      const open = await plane.drafts.open(payload.draft, payload.revision);
      const source = await plane.workshop.run('check', { packed: open.source, edit: edit(payload) });
      return draftRow(await open.save(source, principal.name));
    },
  });
}

export async function findSource(plane: Parts<SourcePart>, { generation, draft }: WhichPlant): Promise<Uint8Array> {
  if (draft === undefined) return sourceOf(plane, await findManifest(plane, generation));
  if (generation !== undefined) throw new ManagementError('BAD_REQUEST', 'give a generation or a draft, not both');
  return (await plane.drafts.open(draft)).source;
}

/** A part of a plant as its file has it, such as `['templates', 'pump']`, with `omit` left out of it. */
export async function findPart(
  plane: Parts<SourcePart>,
  which: WhichPlant,
  path: string[],
  omit?: string,
): Promise<object> {
  return (await plane.workshop.run('part', await findSource(plane, which), path, omit)) as object;
}

export async function findPlant(plane: Parts<PlantPart>, which: WhichPlant): Promise<PlantOutline['plant']> {
  if (which.draft === undefined) return (await findManifest(plane, which.generation)).plant;
  return (await compile(plane, { packed: await findSource(plane, which) })).plant;
}
