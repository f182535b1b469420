import type { Block, DriverTag, ReadRequest } from '../../libs/core/driver-api/driver.ts';
import { chunks } from '../../libs/core/helpers/chunks.ts';
import type { ScadaPoint } from './definition.ts';

export type ScadaBlock = Block<ScadaPoint>;

/** Well within the 4 MB that gRPC servers take and send by default. */
const tagsPerRead = 1000;

/** One ReadBatch a block. Replies are samples, so a slot's offset is only its place. */
export function plan(groups: readonly (readonly DriverTag<ScadaPoint>[])[]): ReadRequest<ScadaBlock>[] {
  return groups
    .flatMap((tags) => [...chunks(tags, tagsPerRead)])
    .map((tags) => ({ blocks: [{ slots: tags.map((tag, offset) => ({ tag, offset, size: 1 })) }] }));
}
