import { type DataChangeFilter, DeadbandType, type Variant } from 'node-opcua';
import type { TagConfig } from '../../../libs/core/model/device.ts';
import { isArrayValue, type Scalar } from '../../../libs/core/values/value.ts';
import { fromVariant } from '../../../libs/hosts/opcua/variant.ts';

/**
 * Whether a value differs from the one last reported by no more than the filter's deadband (Part 4, 7.22.2, and
 * Part 8, 7.2). An array passes when any element does. Whatever cannot be measured passes: NaN, or a tag that a
 * generation has left without a range or a numeric type. node-opcua's own filter throws on those.
 */
export function withinDeadband(filter: DataChangeFilter, tag: TagConfig, last: Variant, next: Variant): boolean {
  const [low, high] = tag.range ?? [Number.NaN, Number.NaN];
  const { deadbandType, deadbandValue } = filter;
  const band = deadbandType === DeadbandType.Percent ? (deadbandValue / 100) * Math.abs(high - low) : deadbandValue;
  const [before, after] = [elementsOf(last), elementsOf(next)];
  return before.length === after.length && after.every((element, index) => distance(before[index], element) <= band);
}

function elementsOf(variant: Variant): readonly (Scalar | null)[] {
  const value = fromVariant(variant) ?? null;
  return isArrayValue(value) ? value : [value];
}

function distance(a: unknown, b: unknown): number {
  if (Object.is(a, b)) return 0;
  if (typeof a === 'bigint' && typeof b === 'bigint') return Math.abs(Number(a - b));
  return typeof a === 'number' && typeof b === 'number' ? Math.abs(a - b) : Number.NaN;
}
