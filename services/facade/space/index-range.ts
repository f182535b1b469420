import type { NumericRange } from 'node-opcua';

/** Whether a client has asked for part of a value. Some send an empty text for none, which node-opcua reads as NaN. */
export function isRangeGiven(range: NumericRange | null | undefined): range is NumericRange {
  return !!range && !range.isEmpty() && !Number.isNaN(range.value);
}
