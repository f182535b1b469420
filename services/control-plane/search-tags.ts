import { takeTurn } from '../../libs/core/helpers/turns.ts';
import type { BrowseRow, TagPage } from '../../libs/data/management/results.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';
import { tagRow } from './browse.ts';

/** The tags that have every word in their path, address or description. Only the rows asked for are made. */
export async function searchTags(
  access: TagAccess,
  { query, offset, limit }: { readonly query: string; readonly offset: number; readonly limit: number },
  signal: AbortSignal,
): Promise<TagPage> {
  const words = query.toLowerCase().split(/\s+/).filter(Boolean);
  const rows: BrowseRow[] = [];
  let total = 0;
  for (const { name: device } of access.generation?.plant.devices ?? []) {
    await takeTurn();
    signal.throwIfAborted();
    for (const tag of (await access.list(device)) ?? []) {
      const text = `${device}/${tag.name} ${tag.address} ${tag.description ?? ''}`.toLowerCase();
      if (!words.every((word) => text.includes(word))) continue;
      if (total++ >= offset && rows.length < limit) rows.push(tagRow(device, tag));
    }
  }
  return { generation: access.generation?.number ?? null, total, rows };
}
