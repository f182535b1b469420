import type { TagConfig } from '../../core/model/device.ts';
import type { TagListResponse } from '../../core/wire/gen/tagbridge/v1/driver.ts';
import type { Generation, GenerationDevice } from '../../plant/generations/generation.ts';
import type { Owners } from './owners.ts';

type Tags = readonly TagConfig[];

/** How long NATS has, before the owner is asked as well. */
const patienceMs = 500;
const timeoutMs = 10_000;

/** Loads a device's tag list from NATS or, while NATS gives none, from the device's owner. */
export class TagLists {
  readonly #owners: Owners;
  /** By layout id, so that a list stays the same array once NATS is back. */
  readonly #fromOwners = new Map<string, Tags>();

  constructor(owners: Owners) {
    this.#owners = owners;
  }

  /** If neither has the list, it rejects as NATS did. */
  async load(generation: Generation, device: GenerationDevice): Promise<Tags> {
    const known = this.#fromOwners.get(device.layoutId);
    if (known !== undefined) return known;
    const stored = generation.loadTags(device);
    const late = Promise.withResolvers<void>();
    const timer = setTimeout(late.resolve, patienceMs);
    stored.catch(() => late.resolve());
    try {
      return await Promise.any([stored, late.promise.then(() => this.#ask(device))]);
    } catch {
      return await stored;
    } finally {
      clearTimeout(timer);
    }
  }

  keepOnly({ plant }: Generation): void {
    const used = new Set(plant.devices.map(({ layoutId }) => layoutId));
    for (const layoutId of this.#fromOwners.keys()) if (!used.has(layoutId)) this.#fromOwners.delete(layoutId);
  }

  async #ask({ name: device, layoutId }: GenerationDevice): Promise<Tags> {
    const { tagsJson } = await this.#owners.call<TagListResponse>(device, timeoutMs, (client, rest) =>
      client.tagList({ device, layoutId }, ...rest),
    );
    const tags = this.#fromOwners.get(layoutId) ?? (JSON.parse(tagsJson) as Tags);
    this.#fromOwners.set(layoutId, tags);
    return tags;
  }
}
