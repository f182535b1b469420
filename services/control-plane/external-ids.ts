import { ManagementError } from '../../libs/data/management/error.ts';
import type { PlantOutline } from '../../libs/plant/generations/pack.ts';
import type { Manifest } from '../../libs/plant/generations/store.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import { externalIdsBucket } from './stores.ts';

interface ExternalId {
  readonly kind: string;
  readonly id: string;
  readonly device: string;
}

export interface Reservation extends ExternalId {
  /** The generation that reserved it. */
  readonly generation: number;
  /** Unix milliseconds. */
  readonly reservedAt: number;
}

/** An id belongs to the first device that completes a rollout with it, also after that device has left the plant. */
export interface ExternalIds {
  list(): Promise<Reservation[]>;
  /** Throws if the plant gives a device an id that is reserved for another. */
  check(outline: PlantOutline): Promise<void>;
  /** Safe to repeat. */
  reserve(manifest: Manifest): Promise<void>;
  release(kind: string, id: string): Promise<Reservation>;
}

const parallelPuts = 32;

export function createExternalIds(bus: Bus): ExternalIds {
  const bucket = bus.bucket<Reservation>(externalIdsBucket);
  const list = async (): Promise<Reservation[]> => (await bucket.list()).map(({ value }) => value);

  async function withHolders(outline: PlantOutline): Promise<(ExternalId & { holder: string | undefined })[]> {
    const used = externalIdsOf(outline);
    const holders = new Map(used.length === 0 ? [] : (await list()).map((held) => [keyOf(held), held.device]));
    return used.map((wanted) => ({ ...wanted, holder: holders.get(keyOf(wanted)) }));
  }

  return {
    list,
    async check(outline) {
      const clashes = (await withHolders(outline))
        .filter(({ device, holder }) => holder !== undefined && holder !== device)
        .map(
          ({ kind, id, device, holder }) =>
            `${device} cannot have the ${kind} id "${id}", which is reserved for ${holder}`,
        );
      if (clashes.length === 0) return;
      const mend = 'release it with: tagbridge manage ReleaseExternalId kind=KIND id=ID';
      throw new ManagementError('RESERVED', `${clashes.join('; ')}; ${mend}`);
    },
    async reserve(manifest) {
      const queue = (await withHolders(manifest)).filter(({ holder }) => holder === undefined).values();
      const reserveRest = async (): Promise<void> => {
        for (const { holder: _, ...wanted } of queue) {
          await bucket.swap(keyOf(wanted), { ...wanted, generation: manifest.number, reservedAt: Date.now() }, 0);
        }
      };
      await Promise.all(Array.from({ length: parallelPuts }, reserveRest));
    },
    async release(kind, id) {
      const entry = await bucket.get(keyOf({ kind, id }));
      if (entry === undefined || !(await bucket.delete(entry.key, entry.revision))) {
        throw new ManagementError('NOT_FOUND', `the ${kind} id "${id}" is not reserved`);
      }
      return entry.value;
    },
  };
}

export function externalIdsOf({ plant }: Pick<PlantOutline, 'plant'>): ExternalId[] {
  return plant.devices.flatMap(({ name, externalIds = {} }) =>
    Object.entries(externalIds).map(([kind, id]) => ({ kind, id, device: name })),
  );
}

export function keyOf({ kind, id }: Pick<ExternalId, 'kind' | 'id'>): string {
  return JSON.stringify([kind, id]);
}
