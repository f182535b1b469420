import type { Connection, DriverTag, ReadRequest } from '../../core/driver-api/driver.ts';
import type { DeviceConfig } from '../../core/model/device.ts';

/** What a device has been found to refuse: single tags, and places that no block may span. */
export class Refusals {
  /** Rises whenever plans made before no longer hold. */
  version = 0;
  /** When each refused tag may be tried again, the longest waiting first. */
  readonly tags = new Map<number, number>();
  readonly #fences = new Set<number>();

  refuse(index: number, retryAt: number): void {
    if (!this.tags.delete(index)) this.version++;
    this.tags.set(index, retryAt);
  }

  /** No block holds both this tag and the one before it: there is a hole between them, or the block is too large. */
  fenceBefore(index: number): void {
    this.#fences.add(index);
    this.version++;
  }

  forgetTags(): void {
    this.tags.clear();
    this.version++;
  }

  forgetAll(): void {
    this.#fences.clear();
    this.forgetTags();
  }

  /** Plans the tags around what is refused. */
  plan(tags: readonly DriverTag[], connection: Connection, device: DeviceConfig): ReadRequest[] {
    if (tags.length === 0) return [];
    const unhindered = connection.plan([tags], device);
    if (this.tags.size === 0 && this.#fences.size === 0) return unhindered;
    const groups: DriverTag[][] = [[]];
    for (const { tag } of unhindered.flatMap((request) => request.blocks).flatMap((block) => block.slots)) {
      const refused = this.tags.has(tag.index);
      if (refused || this.#fences.has(tag.index)) groups.push([]);
      if (!refused) groups.at(-1)?.push(tag);
    }
    const filled = groups.filter((group) => group.length > 0);
    return filled.length === 0 ? [] : connection.plan(filled, device);
  }
}
