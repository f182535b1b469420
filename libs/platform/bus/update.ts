import type { Bucket } from './types.ts';

/**
 * Stores what `change` makes of a record, and asks it again if another writer got in first. It gives undefined to leave
 * the record as it is. Resolves to what it gave last.
 */
export async function updateRecord<T extends object, Next extends T | undefined>(
  bucket: Bucket<T>,
  key: string,
  change: (old: T | undefined) => Next,
): Promise<Next> {
  for (;;) {
    const entry = await bucket.get(key);
    const next = change(entry?.value);
    if (next === undefined || (await bucket.swap(key, next, entry?.revision ?? 0)) !== undefined) return next;
  }
}
