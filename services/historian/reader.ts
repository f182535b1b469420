import { takeTurn } from '../../libs/core/helpers/turns.ts';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import type { Sample } from '../../libs/core/values/value.ts';
import {
  type AtTimeQuery,
  cursorOf,
  defaultAggregateOptions,
  type HistoryReader,
  type Page,
  pageBytes,
  pageLimit,
  type SampleQuery,
} from '../../libs/data/history/query.ts';
import { sizeOf } from '../../libs/data/journal/sample-codec.ts';
import { readProcessed } from './aggregates.ts';
import type { Archive } from './archive.ts';
import { interpolatedBound, simpleBound } from './bounds.ts';
import { readRaw } from './raw.ts';
import { firstOf, type Series } from './series.ts';

/** Every change is recorded, so a value is known to hold until the next sample. */
const stepped = true;

/** Answers queries, a page at a time. `open` throws when there is no archive. */
export function createReader(open: () => Archive): HistoryReader {
  return {
    async samples(query) {
      await takeTurn();
      const series = open().series(query.path);
      const skip = Number(query.after ?? 0);
      if (!Number.isSafeInteger(skip) || (skip < 0 && query.kind !== 'raw')) {
        throw new StatusError(Status.BadInvalidArgument, '"after" is not the "next" of a page');
      }
      const page = new PageBuilder<Sample>(query, ({ value }) => sizeOf(value));
      if (query.kind === 'raw') {
        for (const sample of readRaw(series, query)) if (!page.add(sample)) break;
        return { ...page.finish(({ timeMs }) => String(timeMs)), knownUntilMs: series.knownUntilMs };
      }
      const results =
        query.kind === 'processed'
          ? readProcessed(series, query, { ...query.options, stepped }, skip)
          : readAtTimes(series, query, skip);
      for await (const sample of results) if (!page.add(sample)) break;
      return page.finish((_, count) => String(skip + count));
    },
    async events(query) {
      await takeTurn();
      const limit = Math.min(query.limit, 1000);
      const events = open().store.events({ ...query, limit: limit + 1 });
      const page = new PageBuilder(
        { ...query, limit },
        (event: (typeof events)[number]) => JSON.stringify(event).length,
      );
      for (const event of events) if (!page.add(event)) break;
      return page.finish(cursorOf);
    },
  };
}

async function* readAtTimes(
  series: Series,
  { timesMs, simpleBounds }: AtTimeQuery,
  skip: number,
): AsyncGenerator<Sample> {
  for (const timeMs of timesMs.slice(skip)) {
    await takeTurn();
    const raw = firstOf(series.from(timeMs, true));
    if (raw?.timeMs === timeMs) yield raw;
    else if (simpleBounds) yield simpleBound(series, timeMs);
    else yield interpolatedBound(series, timeMs, { ...defaultAggregateOptions, stepped });
  }
}

class PageBuilder<Item> {
  readonly #items: Item[] = [];
  readonly #limit: number;
  readonly #sizeOf: (item: Item) => number;
  #bytesLeft: number;
  #hasMore = false;

  constructor({ limit, maxBytes = pageBytes }: Pick<SampleQuery, 'limit' | 'maxBytes'>, size: (item: Item) => number) {
    this.#limit = Math.max(1, Math.min(limit, pageLimit));
    this.#bytesLeft = Math.max(1, Math.min(maxBytes, pageBytes));
    this.#sizeOf = size;
  }

  /** False if the page is full, and the item is left for the next. */
  add(item: Item): boolean {
    this.#hasMore = this.#items.length >= this.#limit || this.#bytesLeft <= 0;
    if (this.#hasMore) return false;
    this.#items.push(item);
    this.#bytesLeft -= this.#sizeOf(item);
    return true;
  }

  finish(cursor: (last: Item, count: number) => string): Page<Item> {
    const items = this.#items;
    return this.#hasMore ? { items, next: cursor(items.at(-1) as Item, items.length) } : { items };
  }
}
