import type { Block, DriverTag, ReadRequest } from '../../core/driver-api/driver.ts';
import { chunks } from '../../core/helpers/chunks.ts';

/** For a server that is asked for tags by name: one request a block. Replies are samples, so an offset is only a place. */
export function planByName<Point>(
  groups: readonly (readonly DriverTag<Point>[])[],
  tagsPerRead: number,
): ReadRequest<Block<Point>>[] {
  return groups
    .flatMap((tags) => [...chunks(tags, tagsPerRead)])
    .map((tags) => ({ blocks: [{ slots: tags.map((tag, offset) => ({ tag, offset, size: 1 })) }] }));
}
