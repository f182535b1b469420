import { Readable } from 'node:stream';
import { servedType } from '../../libs/core/model/device.ts';
import { toJsonSample } from '../../libs/core/values/json-value.ts';
import { sampleBytes } from '../../libs/core/values/sample-bytes.ts';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { TagSampleRow } from '../../libs/data/management/results.ts';
import type { Parts } from './control-plane.ts';

/** Changes that may wait for a slow reader, besides one for each path. Past that its values would be stale. */
const backlog = 10_000;
/** What a watch holds for each path, whether or not anything waits. */
const pathBytes = 200;

const tooSlow = 'the changes come faster than they are read: watch fewer tags';

export async function watchTags(
  { tags, watchBudget }: Parts<'tags' | 'watchBudget'>,
  paths: readonly string[],
  intervalMs: number,
  signal: AbortSignal,
): Promise<AsyncIterable<TagSampleRow>> {
  for (const path of paths) {
    if ((await tags.describe(path)) === undefined) throw new ManagementError('NOT_FOUND', `there is no tag "${path}"`);
  }
  const queue = new Readable({ objectMode: true, highWaterMark: paths.length + backlog, read: () => {}, signal });
  const fail = (message: string): void => {
    account.close();
    // A reader that has stopped would keep all of it.
    while (queue.read() !== null);
    queue.destroy(new ManagementError('FAILED', message));
  };
  const account = watchBudget.open(() => fail(`${tooSlow} (managementMaxWatchMib, managementMaxQueueMib)`));
  // Whoever iterates gets the error; this is for one that comes before they begin.
  queue.on('error', () => {}).once('close', account.close);
  account.add(paths.length * pathBytes);
  const subscription = await tags.subscribe(paths, intervalMs, (path, sample, tag) => {
    if (queue.destroyed) return;
    const row = { path, ...toJsonSample(sample, tag && servedType(tag)) };
    if (queue.push(row)) account.add(sampleBytes(row.value));
    else fail(tooSlow);
  });
  if (queue.destroyed) subscription.close();
  else queue.once('close', () => subscription.close());
  return (async function* read(): AsyncGenerator<TagSampleRow> {
    for await (const row of queue) {
      account.add(-sampleBytes(row.value));
      yield row;
    }
  })();
}
