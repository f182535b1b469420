// Reads the historian for the management API: a page of one tag, or every page of many.
import { servedType, type TagConfig } from '../../libs/core/model/device.ts';
import { deeperPattern, noMatch } from '../../libs/core/model/tag-pattern.ts';
import { toJsonSample } from '../../libs/core/values/json-value.ts';
import { StatusError } from '../../libs/core/values/status.ts';
import type { Sample, TagType } from '../../libs/core/values/value.ts';
import type { ExportPage } from '../../libs/data/history/export-page.ts';
import {
  type AggregateName,
  defaultAggregateOptions,
  type Page,
  pageLimit,
  type SampleQuery,
  spanOf,
} from '../../libs/data/history/query.ts';
import { encodeSamples } from '../../libs/data/journal/sample-codec.ts';
import { ManagementError } from '../../libs/data/management/error.ts';
import type { HistoryPage } from '../../libs/data/management/results.ts';
import type { Parts } from './control-plane.ts';
import type { Call } from './management/command.ts';
import { matchTags, requireMatches, tagsMatching } from './match-tags.ts';

type Plane = Parts<'tags' | 'history'>;
type Paging = Pick<SampleQuery, 'limit' | 'after' | 'maxBytes'>;

interface Reading {
  readonly from: number;
  readonly to: number;
  readonly bounds: boolean;
  readonly aggregate?: AggregateName | undefined;
  readonly intervalMs: number;
}

/** How many tags' first pages are asked for ahead. Most tags of a large plant have no second. */
const tagsAhead = 16;
/** Of such a page, so that what waits for a slow reader stays small. */
const firstPageBytes = 2 ** 15;

const ever: Reading = { from: -8.64e15, to: 8.64e15, bounds: false, intervalMs: 0 };

function readPage({ history }: Plane, path: string, reading: Reading, paging: Paging): Promise<Page<Sample>> {
  const { from, to, bounds, aggregate, intervalMs } = reading;
  const common = { path, ...spanOf(from, to), endMs: to, ...paging };
  return history
    .samples(
      aggregate === undefined
        ? { kind: 'raw', ...common, bounds }
        : { kind: 'processed', ...common, aggregate, intervalMs, options: defaultAggregateOptions },
    )
    .catch((error: unknown) => {
      throw error instanceof StatusError ? new ManagementError('FAILED', error.message) : error;
    });
}

function checkReading({ aggregate, intervalMs }: Reading): void {
  if (aggregate === undefined && intervalMs > 0)
    throw new ManagementError('BAD_REQUEST', 'an interval needs an aggregate');
}

function notRecorded(path: string, tag: TagConfig | undefined): ManagementError {
  const message = tag ? `${path} is not recorded: give it "history: true"` : `the plant has no tag "${path}"`;
  return new ManagementError('NOT_FOUND', message);
}

function typeOf(tag: TagConfig | undefined, { aggregate }: Reading): TagType | undefined {
  const isDerived = aggregate === 'Average' || aggregate === 'TimeAverage' || aggregate === 'Total';
  return tag && !isDerived ? servedType(tag) : undefined;
}

function knownUntilOf({ knownUntilMs }: Page<Sample>): string | undefined {
  return knownUntilMs === undefined ? undefined : new Date(knownUntilMs).toISOString();
}

export async function readHistory(
  plane: Plane,
  request: Reading & Paging & { readonly path: string },
): Promise<HistoryPage> {
  const { path, limit, after } = request;
  checkReading(request);
  const tag = await plane.tags.describe(path);
  if (plane.tags.generation?.plant.history === undefined) throw notRecorded(path, tag);
  const page = await readPage(plane, path, request, { limit, after });
  // What was recorded stays readable after the tag has left the plant.
  if (!tag?.history && after === undefined && page.items.every(({ value }) => value === null))
    throw notRecorded(path, tag);
  const type = typeOf(tag, request);
  const samples = page.items.map((sample) => toJsonSample(sample, type));
  return { path, samples, next: page.next, knownUntil: knownUntilOf(page) };
}

/** A pattern takes the tags that are recorded now. An exact path may be that of any tag that ever was. */
async function recordedPaths(
  { plane, mostTags, signal }: Call<'tags' | 'history'>,
  given: readonly string[],
): Promise<string[]> {
  const hasHistory = async (path: string): Promise<boolean> =>
    plane.tags.generation?.plant.history !== undefined &&
    (await readPage(plane, path, ever, { limit: 1 })).items.length > 0;
  const only = {
    wants: ({ history }: TagConfig) => history === true,
    otherwise: (pattern: string) => `no tag that "${pattern}" matches is recorded: give them "history: true"`,
  };
  const matches = await matchTags(plane.tags, [...new Set(given)], { mostTags, only, isExact: hasHistory });
  for (const path of requireMatches(matches).exact) {
    signal.throwIfAborted();
    const tag = await plane.tags.describe(path);
    if (tag?.history || (await hasHistory(path))) continue;
    const isFolder = tag === undefined && !(await tagsMatching(plane.tags, deeperPattern(path)).next()).done;
    throw isFolder ? new ManagementError('NOT_FOUND', noMatch(path, true)) : notRecorded(path, tag);
  }
  return matches.paths;
}

/** Every path is checked before the first page, and no more is read than the caller is about to take. */
export async function exportHistory(
  call: Call<'tags' | 'history'>,
  request: Reading & { readonly paths: string[]; readonly limit?: number | undefined; readonly packed: boolean },
): Promise<AsyncIterable<ExportPage>> {
  const { plane, signal } = call;
  const { limit: most = Number.POSITIVE_INFINITY, packed } = request;
  checkReading(request);
  const paths = await recordedPaths(call, request.paths);

  function ask(path: string, left: number, after?: string): Promise<Page<Sample>> {
    const maxBytes = after === undefined ? firstPageBytes : undefined;
    const page = readPage(plane, path, request, { limit: Math.min(left, pageLimit), after, maxBytes });
    // It may fail before it is awaited, or never be.
    page.catch(() => undefined);
    return page;
  }

  return (async function* pages(): AsyncGenerator<ExportPage> {
    const ahead = paths.slice(0, tagsAhead).map((path) => ask(path, most));
    for (const [at, path] of paths.entries()) {
      const later = paths[at + tagsAhead];
      if (later !== undefined) ahead.push(ask(later, most));
      const type = typeOf(await plane.tags.describe(path), request);
      for (let coming = ahead.shift(), left = most; coming !== undefined; ) {
        const page: Page<Sample> = await coming;
        signal.throwIfAborted();
        const { items, next } = page;
        left -= items.length;
        coming = next !== undefined && left > 0 ? ask(path, left, next) : undefined;
        yield {
          path,
          tag: at + 1,
          tags: paths.length,
          type,
          ...(packed
            ? { packed: encodeSamples(items).toString('base64') }
            : { samples: items.map((sample) => toJsonSample(sample, type)) }),
          knownUntil: knownUntilOf(page),
          ...(coming === undefined && at === paths.length - 1 && { last: true }),
        };
      }
    }
  })();
}
