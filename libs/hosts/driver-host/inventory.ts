// What a controller itself says that it holds.
import { hash } from 'node:crypto';
import type { BrowsedTag } from '../../core/driver-api/driver.ts';
import type { TagConfig } from '../../core/model/device.ts';
import { StatusError } from '../../core/values/status.ts';
import type { Call } from './link.ts';

/** The plant file's tags, then those discovered under other names. `discoveredId` is a hash of these, or empty. */
export function withDiscovered(
  listed: readonly TagConfig[],
  discovered: readonly TagConfig[],
): { readonly tags: TagConfig[]; readonly discoveredId: string } {
  const named = new Set(discovered.length > 0 ? listed.map((tag) => tag.name) : []);
  const found = discovered.filter((tag) => !named.has(tag.name));
  return { tags: [...listed, ...found], discoveredId: found.length === 0 ? '' : hash('sha256', JSON.stringify(found)) };
}

export async function browse(
  run: <T>(call: Call<T>) => Promise<T>,
  root: string,
  title: string,
): Promise<BrowsedTag[]> {
  // A root that the device does not know is the caller's mistake, not a fault of the device.
  const result = await run(async (connection, operation) =>
    connection.browse?.(root, operation).catch((error: unknown) => {
      if (error instanceof StatusError) return error;
      throw error;
    }),
  );
  if (result === undefined) throw new Error(`${title} devices cannot list their tags`);
  if (result instanceof StatusError) throw result;
  return result;
}
