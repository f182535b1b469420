// Sites' documents as a centre reads them.
import { isDeepStrictEqual } from 'node:util';
import { ManagementError } from '../../../../libs/data/management/error.ts';
import { contentId, packBlob, unpackBlob } from '../../../../libs/plant/generations/stored-blob.ts';
import type { Parts } from '../../control-plane.ts';
import { sourceOf } from '../../plants.ts';
import type { Comparison } from '../../workshop/jobs.ts';
import type { SitePlant } from '../../workshop/shared-jobs.ts';
import type { DeploymentStore } from './store.ts';

/** A site's document, with the ids of the definitions in it that are the centre's. */
export interface Base {
  readonly source: Uint8Array;
  readonly placed: readonly string[];
}

/** A site without a plant counts as one without devices. */
export async function readBase(
  store: DeploymentStore,
  site: string,
  { document, placed }: { readonly document?: string | null | undefined; readonly placed?: string | undefined },
): Promise<Base> {
  // If the list is lost, all of the site's definitions count as its own, and none is removed.
  const list = placed === undefined ? undefined : await store.blobs.get(placed);
  return {
    source: document ? await store.document(document) : packBlob(JSON.stringify({ plant: site, groups: {} })),
    placed: list === undefined ? [] : unpackBlob<string[]>(list),
  };
}

/** Adds what is to be stored of a site's plant to `blobs`, and names it. Most sites share one list of `placed`. */
export function addBlobs(
  blobs: Map<string, Uint8Array>,
  { source, sourceId, placed }: SitePlant,
): { document: string; placed: string } {
  const list = JSON.stringify(placed);
  const listId = contentId(list);
  blobs.set(sourceId, source);
  if (!blobs.has(listId)) blobs.set(listId, packBlob(list));
  return { document: sourceId, placed: listId };
}

/** The shared definitions of one of the centre's generations, or none. */
export async function readShared(plane: Parts<'generations'>, generation: number | undefined): Promise<Uint8Array> {
  return generation === undefined ? packBlob('{}') : sourceOf(plane, await plane.generations.manifest(generation));
}

export interface DocumentChange extends Pick<Comparison, 'text'> {
  readonly changed: boolean;
  /** Absent if the centre cannot read one of them, as when the site's release is newer. */
  readonly comparison?: Comparison;
}

export async function compareDocuments(
  { workshop }: Parts<'workshop'>,
  before: Uint8Array | undefined,
  after: Uint8Array,
): Promise<DocumentChange> {
  try {
    const comparison = await workshop.run('compareSites', before, after);
    if (!comparison.empty) return { changed: true, text: comparison.text, comparison };
    const [a, b] = await Promise.all(
      [before, after].map((source) => source && workshop.run('part', source, ['templates'])),
    );
    const changed = !isDeepStrictEqual(a, b);
    return { changed, text: changed ? 'No device changes.' : comparison.text, comparison };
  } catch (error) {
    if (!(error instanceof ManagementError) || error.code !== 'INVALID_PLANT') throw error;
    return { changed: true, text: `The centre's release cannot read the site's plant:\n${error.message}` };
  }
}
