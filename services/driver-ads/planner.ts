import type { Block, DriverTag, ReadRequest } from '../../libs/core/driver-api/driver.ts';
import { isNumericType, numericSizes } from '../../libs/hosts/driver-kit/numeric.ts';
import type { AdsPoint } from './point.ts';

export interface AdsBlock extends Block<AdsPoint> {
  readonly tag: DriverTag<AdsPoint>;
}

/** The sub-commands of each sum read that tell whether the program has changed. */
export const stampItems = 2;
/** The PLC serves a sum command between two cycles, so a large one delays its task. */
export const maxSumBytes = 64 * 1024;

/** Each tag is one sub-command with its own return code, so a block is a tag and groups do not matter. */
export function planReads(tags: readonly DriverTag<AdsPoint>[], maxItems: number): ReadRequest<AdsBlock>[] {
  const requests: { blocks: AdsBlock[] }[] = [];
  let bytes = 0;
  for (const tag of tags) {
    const size = expectedSize(tag);
    let request = requests.at(-1);
    if (request === undefined || request.blocks.length >= maxItems - stampItems || bytes + size > maxSumBytes) {
      request = { blocks: [] };
      requests.push(request);
      bytes = 0;
    }
    request.blocks.push({ tag, slots: [{ tag, offset: 0, size: Number.POSITIVE_INFINITY }] });
    bytes += size;
  }
  return requests;
}

/** An estimate, since only the PLC knows the size of a string or a time. */
export function expectedSize({ type, count = 1, length = 80 }: DriverTag<AdsPoint>): number {
  if (isNumericType(type)) return numericSizes[type] * count;
  return { bool: 1, datetime: 4, string: length + 1, bytes: length }[type] * count;
}
