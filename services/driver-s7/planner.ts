import type { Block, DriverTag, ReadRequest, Slot } from '../../libs/core/driver-api/driver.ts';
import { mergeRanges, splitRange } from '../../libs/hosts/driver-kit/merge-ranges.ts';
import { formatMemory, type Item } from './address.ts';
import { dataCost, type Limits, maxReadItems, maxReadSize, messageOverhead } from './limits.ts';
import type { S7Point } from './point.ts';

export interface S7Block extends Block<S7Point>, Item {}

export interface ReadLimits extends Limits {
  readonly maxGap: number;
}

type Tag = DriverTag<S7Point>;

interface OpenBlock extends S7Block {
  size: number;
  readonly slots: Slot<S7Point>[];
}

/**
 * Fills one request after the other, in address order, with as many blocks as its reply has room for. A run of
 * neighbours is cut between two tags wherever a request is full. A tag larger than a reply has a request to itself.
 */
export function planReads(groups: readonly (readonly Tag[])[], limits: ReadLimits): ReadRequest<S7Block>[] {
  const requests: { blocks: OpenBlock[] }[] = [];
  const [maxSize, maxItems] = [maxReadSize(limits), maxReadItems(limits)];
  let blocks: OpenBlock[] = [];
  let room = 0;

  function open({ area, db, start, size }: Item): OpenBlock {
    if (blocks.length === maxItems || dataCost(size) > room || size > maxSize) {
      blocks = [];
      requests.push({ blocks });
      room = size > maxSize ? 0 : limits.pduSize - messageOverhead;
    }
    const block = { area, db, start, size, slots: [] };
    blocks.push(block);
    room -= dataCost(size);
    return block;
  }

  function extend(block: OpenBlock, { start, size }: Item): boolean {
    const extended = Math.max(block.size, start + size - block.start);
    const cost = dataCost(extended) - dataCost(block.size);
    if (extended > maxSize || cost > room) return false;
    block.size = extended;
    room -= cost;
    return true;
  }

  for (const run of groups.flatMap((group) => runsOf(group, limits.maxGap))) {
    let block: OpenBlock | undefined;
    for (const tag of run) {
      if (block === undefined || !extend(block, tag.point)) block = open(tag.point);
      block.slots.push({ tag, offset: tag.point.start - block.start, size: tag.point.size });
    }
  }
  return requests;
}

/** The messages of a block that is larger than a reply. They are cut between elements wherever one fits. */
export function partsOf({ area, db, start, size, slots }: S7Block, limits: Limits): Item[] {
  const stride = slots[0]?.tag.point.stride ?? 1;
  return splitRange({ start, size }, maxReadSize(limits), stride).map((part) => ({ area, db, ...part }));
}

function runsOf(tags: readonly Tag[], maxGap: number): Tag[][] {
  const ranges = tags.map((tag) => ({ start: tag.point.start, size: tag.point.size, tag }));
  return [...Map.groupBy(ranges, ({ tag }) => formatMemory(tag.point)).values()]
    .flatMap((inMemory) => mergeRanges(inMemory, { maxSize: Number.POSITIVE_INFINITY, maxGap }))
    .map(({ members }) => members.map(({ tag }) => tag));
}
