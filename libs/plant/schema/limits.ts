/** A plant past any of these is refused before the work that it asks for is begun. */
export const limits = {
  /** Just under the longest string that Node holds. */
  fileBytes: 500 * 2 ** 20,
  /** Over all devices, with templates expanded. */
  tags: 10_000_000,
  /** Over all devices. Every facade holds the state of all of them. */
  alarms: 50_000,
  /** Keys and values in the file, with aliases and merge keys expanded. */
  expandedValues: 100_000_000,
  /** Of YAML collections, and of templates that use templates. */
  depth: 32,
  /** Characters in a tag's path within its device, or in any other name. */
  nameLength: 1024,
  /** Characters in one value after its parameters are filled in. */
  expandedText: 1_000_000,
  /** Checking stops after this many problems. */
  problems: 1000,
} as const;

export function formatCount(count: number): string {
  return count.toLocaleString('en-US');
}
