// A busy device often changes the same tags in each scan. Their names cost more than their values, so each device's last
// list is kept, both where it is packed and where it is read.
import { deflateRawSync, inflateRawSync } from 'node:zlib';

interface NameList {
  readonly tags: readonly string[];
  /** As deflated JSON, in base64. */
  readonly packed: string;
}

/** Beyond this, it forgets all lists: also those of devices that have gone. */
const mostNames = 500_000;

const lists = new Map<string, NameList>();
let names = 0;

function keep(device: string, list: NameList): NameList {
  names += list.tags.length - (lists.get(device)?.tags.length ?? 0);
  if (names > mostNames) {
    lists.clear();
    names = list.tags.length;
  }
  lists.set(device, list);
  return list;
}

/** A `PartWriter` gives the same array for the same tags. */
export function packNames(device: string, tags: readonly string[]): string {
  const known = lists.get(device);
  if (known?.tags === tags) return known.packed;
  return keep(device, { tags, packed: deflateRawSync(JSON.stringify(tags), { level: 1 }).toString('base64') }).packed;
}

export function unpackNames(device: string, packed: string): readonly string[] {
  const known = lists.get(device);
  if (known?.packed === packed) return known.tags;
  const text = inflateRawSync(Buffer.from(packed, 'base64'), { maxOutputLength: 2 ** 26 }).toString();
  return keep(device, { tags: JSON.parse(text), packed }).tags;
}
