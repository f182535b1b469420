import type { Block, DriverTag, ReadRequest } from '../../libs/core/driver-api/driver.ts';
import { mergeRanges, type Range, splitRange } from '../../libs/hosts/driver-kit/merge-ranges.ts';
import { type DataFile, fileKinds, formatFile } from './files.ts';
import type { PcccPoint } from './point.ts';

type Tag = DriverTag<PcccPoint>;

export interface PcccBlock extends Block<PcccPoint> {
  readonly file: DataFile;
  /** In words, always whole elements. One message each: there are several only for a tag larger than a request. */
  readonly parts: readonly Range[];
}

/** PCCC reads one run of one file at a time. Files have no holes, so any gap is cheaper than another request. */
export function planReads(groups: readonly (readonly Tag[])[], maxBytes: number): ReadRequest<PcccBlock>[] {
  return groups
    .flatMap((group) => [...Map.groupBy(group, (tag) => formatFile(tag.point.file)).values()])
    .flatMap((tags) => planFile(tags, maxBytes))
    .map((block) => ({ blocks: [block] }));
}

function planFile(tags: readonly Tag[], maxBytes: number): PcccBlock[] {
  const { file } = (tags[0] as Tag).point;
  const { words } = fileKinds[file.letter];
  const maxSize = Math.floor(maxBytes / 2 / words) * words;
  const ranges = tags.map((tag) => {
    const { word, size } = tag.point;
    const start = word - (word % words);
    return { start, size: Math.ceil((word + size - start) / words) * words, tag };
  });
  return mergeRanges(ranges, { maxSize, maxGap: maxSize }).map(({ start, size, members }) => ({
    file,
    parts: splitRange({ start, size }, maxSize, words),
    slots: members.map(({ tag }) => ({ tag, offset: (tag.point.word - start) * 2, size: tag.point.size * 2 })),
  }));
}
