import { randomUUID } from 'node:crypto';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { Bus, Entry } from '../../libs/platform/bus/types.ts';
import { draftBlobs, draftsBucket } from './stores.ts';

export interface Draft {
  readonly name: string;
  /** Counts the edits. An edit names the revision that it was made on. */
  readonly revision: number;
  /** The generation that was live when the draft began; null if none was. */
  readonly base: number | null;
  readonly author: string;
  /** Unix milliseconds. */
  readonly updatedAt: number;
  /** The blob that holds this revision's document. */
  readonly blob: string;
}

/**
 * What stays of a deleted draft. A new one of its name counts on from here, or a designer could put other content under
 * the revision that a deployer has read and is about to publish.
 */
interface DeletedDraft extends Pick<Draft, 'name' | 'revision'> {
  readonly blob?: undefined;
}

export interface OpenDraft {
  readonly draft: Draft;
  /** The packed document. */
  readonly source: Uint8Array;
  /** Stores the next revision, unless someone else has since this was opened. */
  save(source: Uint8Array, author: string, base?: number | null): Promise<Draft>;
  /** False if it has been edited since this was opened. */
  remove(): Promise<boolean>;
}

export interface Drafts {
  list(): Promise<Draft[]>;
  create(name: string, source: Uint8Array, author: string, base: number | null): Promise<Draft>;
  /** With `revision`, refuses a draft that has moved on. */
  open(name: string, revision?: number): Promise<OpenDraft>;
}

export function createDrafts(bus: Bus): Drafts {
  const bucket = bus.bucket<Draft | DeletedDraft>(draftsBucket);
  const blobs = bus.blobs(draftBlobs);

  // Each revision has its own blob, so the loser of a race cannot overwrite the winner's document.
  async function store(
    head: Omit<Draft, 'blob' | 'updatedAt'>,
    source: Uint8Array,
    old: Entry<Draft | DeletedDraft> | undefined,
  ): Promise<Draft | undefined> {
    const draft = { ...head, updatedAt: Date.now(), blob: randomUUID() };
    await blobs.put(draft.blob, source);
    const won = (await bucket.swap(draft.name, draft, old?.revision ?? 0)) !== undefined;
    const unused = won ? old?.value.blob : draft.blob;
    if (unused !== undefined) await blobs.delete(unused);
    return won ? draft : undefined;
  }

  return {
    list: async () =>
      (await bucket.list())
        .flatMap(({ value }) => (value.blob === undefined ? [] : [value]))
        .sort((a, b) => a.name.localeCompare(b.name)),
    async create(name, source, author, base) {
      const old = await bucket.get(name);
      const revision = (old?.value.revision ?? 0) + 1;
      const draft =
        old?.value.blob === undefined ? await store({ name, revision, base, author }, source, old) : undefined;
      if (draft === undefined) throw new ManagementError('EXISTS', `there is already a draft named "${name}"`);
      return draft;
    },
    async open(name, revision) {
      const entry = await bucket.get(name);
      if (entry?.value.blob === undefined) throw new ManagementError('NOT_FOUND', `there is no draft named "${name}"`);
      const draft = entry.value;
      if (revision !== undefined && revision !== draft.revision) {
        throw staleDraft(name, `is at revision ${draft.revision}, by ${draft.author}, not at ${revision}`);
      }
      const source = await blobs.get(draft.blob);
      if (source === undefined) throw staleDraft(name);
      return {
        draft,
        source,
        async save(next, author, base = draft.base) {
          const saved = await store({ name, revision: draft.revision + 1, base, author }, next, entry);
          if (saved === undefined) throw staleDraft(name);
          return saved;
        },
        async remove() {
          const removed = (await bucket.swap(name, { name, revision: draft.revision }, entry.revision)) !== undefined;
          if (removed) await blobs.delete(draft.blob);
          return removed;
        },
      };
    },
  };
}

export function staleDraft(name: string, what = 'has just been changed'): ManagementError {
  return new ManagementError('STALE', `the draft "${name}" ${what}: read it again, then repeat your change`);
}
