import { Readable } from 'node:stream';
import { servedType } from '../../libs/core/model/device.ts';
import { toJsonSample } from '../../libs/core/values/json-value.ts';
import { sampleBytes } from '../../libs/core/values/sample-bytes.ts';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { TagSampleRow } from '../../libs/data/management/results.ts';
import type { Deliver } from '../../libs/data/tag-access/subscription.ts';
import type { TagSubscription } from '../../libs/data/tag-access/types.ts';
import type { Call } from './management/command.ts';
import { matchTags, requireMatches, tooManyTags } from './match-tags.ts';

/** Changes that may wait for a slow reader, besides one for each path. Past that its values would be stale. */
const backlog = 10_000;
/** What a watch holds for each path, whether or not anything waits. */
const pathBytes = 200;

const tooSlow = (settings = ''): ManagementError =>
  new ManagementError('FAILED', `the changes come faster than they are read: watch fewer tags${settings}`);

export async function watchTags(
  { plane: { tags, watchBudget }, signal, mostTags }: Call<'tags' | 'watchBudget'>,
  given: readonly string[],
  intervalMs: number,
): Promise<AsyncIterable<TagSampleRow>> {
  const { exact: paths, patterns } = requireMatches(await matchTags(tags, given, { mostTags }));
  for (const path of paths) {
    if ((await tags.describe(path)) === undefined) throw new ManagementError('NOT_FOUND', `there is no tag "${path}"`);
  }
  const queue = new Readable({ objectMode: true, read: () => {}, signal });
  const fail = (error: ManagementError): void => {
    account.close();
    // A reader that has stopped would keep all of it.
    while (queue.read() !== null);
    queue.destroy(error);
  };
  const account = watchBudget.open(() => fail(tooSlow(' (managementMaxWatchMib, managementMaxQueueMib)')));
  // Whoever iterates gets the error; this is for one that comes before they begin.
  queue.on('error', () => {}).once('close', account.close);
  account.add(paths.length * pathBytes);
  const named = new Set(patterns.length > 0 ? paths : []);
  const matched = new Set<string>();
  /** It does not shrink, since a generation that takes tags away sends a row for each. */
  let room = paths.length + backlog;

  const deliver: Deliver = (path, sample, tag) => {
    if (queue.destroyed) return;
    const row = { path, ...toJsonSample(sample, tag && servedType(tag)) };
    queue.push(row);
    if (queue.readableLength < room) account.add(sampleBytes(row.value));
    else fail(tooSlow());
  };
  const deliverMatch: Deliver = (path, sample, tag) => {
    if (queue.destroyed || named.has(path)) return;
    const before = matched.size;
    if (tag === undefined) matched.delete(path);
    else matched.add(path);
    if (named.size + matched.size > mostTags) return fail(tooManyTags(mostTags));
    if (matched.size !== before) account.add((matched.size - before) * pathBytes);
    room = Math.max(room, paths.length + matched.size + backlog);
    deliver(path, sample, tag);
  };
  const keep = (subscription: TagSubscription): void => {
    if (queue.destroyed) subscription.close();
    else queue.once('close', () => subscription.close());
  };
  keep(await tags.subscribe(paths, intervalMs, deliver));
  if (patterns.length > 0) keep(await tags.subscribeMatching(patterns, intervalMs, deliverMatch));
  return (async function* read(): AsyncGenerator<TagSampleRow> {
    for await (const row of queue) {
      account.add(-sampleBytes(row.value));
      yield row;
    }
  })();
}
