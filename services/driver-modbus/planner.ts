import type { Block, DriverTag, ReadRequest } from '../../libs/core/driver-api/driver.ts';
import { mergeRanges, type Range, splitRange } from '../../libs/hosts/driver-kit/merge-ranges.ts';
import type { ModbusPoint } from './point.ts';
import { bytesPerAddress, holdsBits, type Table } from './tables.ts';

export interface ModbusBlock extends Block<ModbusPoint> {
  readonly table: Table;
  /** One message each. There are several only for a tag larger than a request. */
  readonly parts: readonly Range[];
}

export interface ReadLimits {
  readonly maxRegisters: number;
  readonly maxBits: number;
  readonly maxGap: number;
}

/** Modbus reads one run of one table at a time, so each request has one block. */
export function planReads(
  groups: readonly (readonly DriverTag<ModbusPoint>[])[],
  limits: ReadLimits,
): ReadRequest<ModbusBlock>[] {
  return groups
    .flatMap((group) => [...Map.groupBy(group, (tag) => tag.point.table)])
    .flatMap(([table, tags]) => planTable(table, tags, limits))
    .map((block) => ({ blocks: [block] }));
}

function planTable(table: Table, tags: readonly DriverTag<ModbusPoint>[], limits: ReadLimits): ModbusBlock[] {
  const maxSize = holdsBits(table) ? limits.maxBits : limits.maxRegisters;
  const width = bytesPerAddress(table);
  const ranges = tags.map((tag) => ({ start: tag.point.start, size: tag.point.size, tag }));
  return mergeRanges(ranges, { maxSize, maxGap: limits.maxGap }).map((block) => ({
    table,
    // Between elements where it can, so that no number is put together from two moments.
    parts: splitRange(block, maxSize, block.members[0]?.tag.point.stride ?? 1),
    slots: block.members.map(({ tag, start, size }) => ({
      tag,
      offset: (start - block.start) * width,
      size: size * width,
    })),
  }));
}
