import { takeTurn } from '../../core/helpers/turns.ts';
import type { TagConfig } from '../../core/model/device.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { updateRecord } from '../../platform/bus/update.ts';
import type { Generation } from './generation.ts';
import { blobNames, type PackedPlant, type PlantOutline } from './pack.ts';
import { packBlob, unpackBlob } from './stored-blob.ts';
import { controlBucket, generationBlobs } from './stores.ts';

export interface Manifest extends PlantOutline {
  readonly number: number;
  readonly namespaces: Generation['namespaces'];
  readonly author: string;
  readonly note: string;
  /** Unix milliseconds. */
  readonly publishedAt: number;
}

/** What every instance is told to do. */
export interface Target {
  /** The generation to run; absent until one has been activated. */
  readonly live?: number | undefined;
  /** A generation to check without applying it. */
  readonly candidate?: number | undefined;
  /** Rises with each new target, so that a repeated or late write cannot undo a later one. */
  readonly order: number;
}

/** What is handed out once only. It moves on before the generation is stored, so a crash leaves a gap at worst. */
export interface Allocation {
  readonly number: number;
  readonly namespaces: Generation['namespaces'];
}

export interface GenerationStore {
  /** Stores a plant under the next number. Nobody runs it until the target names it. */
  add(packed: PackedPlant, origin: { readonly author: string; readonly note: string }): Promise<Manifest>;
  manifest(number: number): Promise<Manifest>;
  load(number: number): Promise<Generation>;
  /** A tag list or a source document as it is stored. */
  blob(name: string): Promise<Uint8Array>;
  target(): Promise<Target | undefined>;
  /** Does nothing when the stored target is of the same or a later order. */
  setTarget(target: Target): Promise<void>;
  /** Calls back with the target that there is, then with each new one. */
  watchTarget(onTarget: (target: Target) => void): { readonly loaded: Promise<void>; close(): void };
}

const firstNamespaceIndex = 2;
const parallelPuts = 8;

export function createGenerationStore(bus: Bus): GenerationStore {
  const blobs = bus.blobs(generationBlobs);
  const targets = bus.bucket<Target>(controlBucket);
  const allocations = bus.bucket<Allocation>(controlBucket);
  // Weak, so that a tag list lives only as long as a generation or a service holds it.
  const loaded = new Map<string, WeakRef<readonly TagConfig[]>>();
  const loading = new Map<string, Promise<readonly TagConfig[]>>();

  async function blob(name: string): Promise<Uint8Array> {
    const bytes = await blobs.get(name);
    if (bytes === undefined) throw new Error(`${name} is not in the generation store`);
    return bytes;
  }

  async function manifest(number: number): Promise<Manifest> {
    return unpackBlob(await blob(blobNames.manifest(number)));
  }

  async function loadLayout(layoutId: string): Promise<readonly TagConfig[]> {
    const known = loaded.get(layoutId)?.deref() ?? loading.get(layoutId);
    if (known !== undefined) return known;
    const pending = blob(blobNames.tags(layoutId))
      .then(async (bytes) => {
        await takeTurn();
        const tags = unpackBlob<TagConfig[]>(bytes);
        loaded.set(layoutId, new WeakRef(tags));
        return tags;
      })
      .finally(() => loading.delete(layoutId));
    loading.set(layoutId, pending);
    return pending;
  }

  return {
    blob,
    manifest,
    async add(packed, origin) {
      const queue = packed.blobs.entries();
      const putRest = async (): Promise<void> => {
        for (const [name, bytes] of queue) if (!(await blobs.has(name))) await blobs.put(name, bytes);
      };
      await Promise.all(Array.from({ length: parallelPuts }, putRest));
      const { plant, sourceId } = packed;
      const { author, note } = origin;
      const allocation = await updateRecord(allocations, 'allocation', (last) => allocate(packed, last));
      const added = { ...allocation, plant, sourceId, author, note, publishedAt: Date.now() };
      await blobs.put(blobNames.manifest(added.number), packBlob(JSON.stringify(added)));
      return added;
    },
    async load(number) {
      const { plant, namespaces } = await manifest(number);
      for (const [layoutId, tags] of loaded) if (tags.deref() === undefined) loaded.delete(layoutId);
      const held = new Map(plant.devices.map(({ layoutId }) => [layoutId, loaded.get(layoutId)?.deref()]));
      return {
        number,
        plant,
        namespaces,
        async loadTags({ layoutId }) {
          const tags = held.get(layoutId) ?? (await loadLayout(layoutId));
          held.set(layoutId, tags);
          return tags;
        },
      };
    },
    target: async () => (await targets.get('target'))?.value,
    async setTarget(target) {
      await updateRecord(targets, 'target', (old) => (old && old.order >= target.order ? undefined : target));
    },
    watchTarget: (onTarget) =>
      targets.watch((key, entry) => {
        if (key === 'target' && entry !== undefined) onTarget(entry.value);
      }),
  };
}

function allocate({ plant }: PlantOutline, last: Allocation | undefined): Allocation {
  const indexes = new Map(last?.namespaces.map(({ name, index }) => [name, index]));
  for (const { namespace } of plant.devices) {
    if (!indexes.has(namespace)) indexes.set(namespace, firstNamespaceIndex + indexes.size);
  }
  return { number: (last?.number ?? 0) + 1, namespaces: [...indexes].map(([name, index]) => ({ name, index })) };
}

/** The three targets that a rollout can set, in their order. */
export const rolloutTargets = {
  prepare: (generation: number, previous: number | undefined): Target => ({
    live: previous,
    candidate: generation,
    order: generation * 3,
  }),
  activate: (generation: number): Target => ({ live: generation, order: generation * 3 + 1 }),
  revert: (generation: number, previous: number | undefined): Target => ({ live: previous, order: generation * 3 + 2 }),
};
