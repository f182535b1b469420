import type { Block, DriverTag, ReadRequest } from '../../libs/core/driver-api/driver.ts';
import { chunks } from '../../libs/core/helpers/chunks.ts';
import type { OpcUaPoint } from './definition.ts';

export type OpcUaBlock = Block<OpcUaPoint>;

/** One Read a block. Replies are samples, so a slot's offset is only its place. */
export function plan(
  groups: readonly (readonly DriverTag<OpcUaPoint>[])[],
  nodesPerRead: number,
): ReadRequest<OpcUaBlock>[] {
  return groups
    .flatMap((tags) => [...chunks(tags, nodesPerRead)])
    .map((tags) => ({ blocks: [{ slots: tags.map((tag, offset) => ({ tag, offset, size: 1 })) }] }));
}
