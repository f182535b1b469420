import { Readable } from 'node:stream';
import { servedType } from '../../libs/core/model/device.ts';
import { toJsonSample } from '../../libs/core/values/json-value.ts';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { TagSampleRow } from '../../libs/data/management/results.ts';
import type { TagAccess } from '../../libs/data/tag-access/types.ts';

/** Changes that may wait for a slow reader, besides one for each path. Past that its values would be stale. */
const backlog = 10_000;

export async function watchTags(
  tags: TagAccess,
  paths: readonly string[],
  intervalMs: number,
  signal: AbortSignal,
): Promise<AsyncIterable<TagSampleRow>> {
  for (const path of paths) {
    if ((await tags.describe(path)) === undefined) throw new ManagementError('NOT_FOUND', `there is no tag "${path}"`);
  }
  const queue = new Readable({ objectMode: true, highWaterMark: paths.length + backlog, read: () => {}, signal });
  // Whoever iterates gets the error; this is for one that comes before they begin.
  queue.on('error', () => {});
  const subscription = await tags.subscribe(paths, intervalMs, (path, sample, tag) => {
    if (queue.destroyed || queue.push({ path, ...toJsonSample(sample, tag && servedType(tag)) })) return;
    queue.destroy(new ManagementError('FAILED', 'the changes come faster than they are read: watch fewer tags'));
  });
  if (queue.destroyed) subscription.close();
  else queue.once('close', () => subscription.close());
  return queue;
}
