/** A run of addresses, in whatever unit the protocol counts: bytes, registers or elements. */
export interface Range {
  readonly start: number;
  readonly size: number;
}

export interface MergedRange<Member> extends Range {
  /** In address order. */
  readonly members: readonly Member[];
}

export interface MergeLimits {
  readonly maxSize: number;
  /** The most unwanted addresses to read between two members. */
  readonly maxGap: number;
}

/**
 * Gathers ranges of one memory area, given in any order, into blocks. They may overlap. No range is cut, so one
 * larger than `maxSize` gets a block to itself, and only such a block passes the limit.
 */
export function mergeRanges<Member extends Range>(
  ranges: readonly Member[],
  { maxSize, maxGap }: MergeLimits,
): MergedRange<Member>[] {
  const blocks: { start: number; size: number; members: Member[] }[] = [];
  for (const range of ranges.toSorted((a, b) => a.start - b.start || a.size - b.size)) {
    const block = blocks.at(-1);
    if (block !== undefined && range.start - (block.start + block.size) <= maxGap) {
      const size = Math.max(block.size, range.start + range.size - block.start);
      if (size <= maxSize) {
        block.size = size;
        block.members.push(range);
        continue;
      }
    }
    blocks.push({ start: range.start, size: range.size, members: [range] });
  }
  return blocks;
}

/** Cuts a range into parts of `maxSize` at most: between its elements of `stride` addresses, wherever one fits. */
export function splitRange({ start, size }: Range, maxSize: number, stride: number): Range[] {
  const step = size <= maxSize || stride > maxSize ? maxSize : maxSize - (maxSize % stride);
  return Array.from({ length: Math.ceil(size / step) }, (_, index) => ({
    start: start + index * step,
    size: Math.min(step, size - index * step),
  }));
}
