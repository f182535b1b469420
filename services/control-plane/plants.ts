// Finding stored plants, and comparing them.
import { isDeepStrictEqual } from 'node:util';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { GenerationDevice } from '../../libs/plant/generations/generation.ts';
import { blobNames, blobNamesOf, type PackedPlant, type PlantOutline } from '../../libs/plant/generations/pack.ts';
import type { Manifest } from '../../libs/plant/generations/store.ts';
import { formatPath, formatProblem } from '../../libs/plant/loader/problems.ts';
import { limits } from '../../libs/plant/schema/limits.ts';
import type { PlantDemands } from './cluster.ts';
import type { Parts } from './control-plane.ts';
import type { Comparison, PlantSource } from './workshop/jobs.ts';

export async function liveManifest({ generations }: Parts<'generations'>): Promise<Manifest | undefined> {
  const live = (await generations.target())?.live;
  return live === undefined ? undefined : generations.manifest(live);
}

/** A generation by its number, or the live one. */
export async function findManifest(plane: Parts<'generations' | 'rollouts'>, generation?: number): Promise<Manifest> {
  const live = (await plane.generations.target())?.live;
  const number = generation ?? live;
  if (number === undefined) throw noPlant();
  // A manifest without a rollout is what a crash left of a publish that was never acknowledged.
  if (number !== live && (await plane.rollouts.get(number)) === undefined) {
    throw new ManagementError('NOT_FOUND', `there is no generation ${number}: "tagbridge generations" lists them`);
  }
  return plane.generations.manifest(number);
}

export function noPlant(): ManagementError {
  return new ManagementError('NOT_FOUND', 'no plant has been published: use "tagbridge apply PLANT"');
}

export function sourceOf({ generations }: Parts<'generations'>, { sourceId }: PlantOutline): Promise<Uint8Array> {
  return generations.blob(blobNames.source(sourceId));
}

/** Checks and packs a plant. What it shares with `stored` is not packed again. */
export async function compile(
  plane: Parts<'workshop' | 'cluster'>,
  source: PlantSource,
  stored?: PlantOutline,
): Promise<PackedPlant> {
  const packed = await plane.workshop.run('compile', source, stored === undefined ? new Set() : blobNamesOf(stored));
  // A file is refused here, where its lines are known. Whatever else is published is checked then.
  if ('text' in source) await checkLimits(plane, packed, source);
  return packed;
}

/** Refuses a plant that asks for more than the cluster allows. */
export async function checkLimits(
  { cluster, workshop }: Parts<'workshop' | 'cluster'>,
  { plant }: { readonly plant: PlantDemands },
  source?: Extract<PlantSource, { text: string }>,
): Promise<void> {
  const findings = cluster?.check(plant).slice(0, limits.problems) ?? [];
  if (findings.length === 0) return;
  const problems = source
    ? await workshop.run('locate', findings, source.text, source.file)
    : findings.map(({ path, message }) => ({ path: formatPath(path), message }));
  throw new ManagementError('INVALID_PLANT', problems.map(formatProblem).join('\n'), problems);
}

/** The devices of `plant` that `other` lacks, or has differently. */
export function differingDevices({ plant }: PlantOutline, other: PlantOutline | undefined): GenerationDevice[] {
  const others = new Map(other?.plant.devices.map((device) => [device.name, device]));
  return plant.devices.filter((device) => !isDeepStrictEqual(device, others.get(device.name)));
}

/** A plant that an earlier release stored lacks a mail server which nothing else came with, though its document has it. */
async function withLoneMailServer(
  plane: Parts<'generations' | 'workshop'>,
  stored: PlantOutline,
): Promise<PlantOutline> {
  // One that comes with its blobs was compiled just now.
  if (stored.plant.automation !== undefined || 'blobs' in stored) return stored;
  const packed = await sourceOf(plane, stored);
  if (isDeepStrictEqual(await plane.workshop.run('part', packed, ['smtp']), {})) return stored;
  const { automation } = (await plane.workshop.run('compile', { packed }, blobNamesOf(stored))).plant;
  return { ...stored, plant: { ...stored.plant, automation } };
}

/** Only the tag lists of devices that differ are loaded, so the cost follows the change and not the plant. */
export async function compare(
  { generations, workshop }: Parts<'generations' | 'workshop'>,
  before: PlantOutline | undefined,
  after: PlantOutline & Partial<PackedPlant>,
): Promise<Comparison> {
  const blobs = new Map<string, Uint8Array>();
  for (const { layoutId } of [...differingDevices(after, before), ...(before ? differingDevices(before, after) : [])]) {
    const name = blobNames.tags(layoutId);
    if (!blobs.has(name)) blobs.set(name, after.blobs?.get(name) ?? (await generations.blob(name)));
  }
  const known =
    before && after.plant.automation?.smtp ? await withLoneMailServer({ generations, workshop }, before) : before;
  return workshop.run('compare', known, { plant: after.plant, sourceId: after.sourceId }, blobs);
}
