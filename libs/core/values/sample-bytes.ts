/** A sample, and the entry that it waits in. */
const entryBytes = 128;

/** Roughly the memory that a queued sample holds, given its value as a tag's or as JSON. */
export function sampleBytes(value: unknown): number {
  if (!Array.isArray(value)) return entryBytes + contentBytes(value);
  return value.reduce((sum: number, element) => sum + 8 + contentBytes(element), entryBytes);
}

function contentBytes(value: unknown): number {
  if (typeof value === 'string' || value instanceof Uint8Array) return 16 + value.length;
  return typeof value === 'bigint' ? 24 : value instanceof Date ? 96 : 0;
}
