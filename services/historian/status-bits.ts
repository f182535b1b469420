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
