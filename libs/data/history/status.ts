/** The status codes of history, besides those of live values. */
export const HistoryStatus = {
  GoodNoData: 0x00a50000,
  UncertainDataSubNormal: 0x40a40000,
  Bad: 0x80000000,
  BadEncodingLimitsExceeded: 0x80080000,
  BadDataLost: 0x809d0000,
  BadDataUnavailable: 0x809e0000,
  BadInvalidArgument: 0x80ab0000,
  BadAggregateInvalidInputs: 0x80d60000,
  BadBoundNotFound: 0x80d70000,
} as const;

/** Says that a status's low bits are those of a DataValue. */
const infoType = 0x400;

/** How a value came about, to be added to its status. */
export const historyBits = {
  Calculated: infoType | 0x01,
  Interpolated: infoType | 0x02,
  Partial: infoType | 0x04,
  MultipleValues: infoType | 0x10,
} as const;

export function withBits(status: number, bits: number): number {
  return (status | bits) >>> 0;
}
