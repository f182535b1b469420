import { isoTime, type Page } from '../../libs/data/management/results.ts';
import type { Bus, LogEntry, LogSpec } from '../../libs/platform/bus/types.ts';
import { sequencesBetween } from './log-index.ts';

export interface PageQuery {
  /** Unix milliseconds, both inclusive. */
  readonly from?: number | undefined;
  readonly to?: number | undefined;
  readonly limit: number;
  /** Only sequences below this. */
  readonly before?: number | undefined;
  readonly signal: AbortSignal;
}

export type PageRow<T> = Omit<T, 'time'> & { readonly sequence: number; readonly time: string };

const windows = { first: 1000, growth: 4, largest: 64_000 };

/** The last stored first. */
export async function readPage<T extends { readonly time: number }>(
  bus: Bus,
  spec: LogSpec,
  query: PageQuery,
  matches: (record: T) => boolean,
): Promise<Page<PageRow<T>>> {
  const { from, to, limit } = query;
  const isHit = (value: T): boolean => value.time >= (from ?? 0) && value.time <= (to ?? Infinity) && matches(value);

  let found: LogEntry<T>[] = [];
  for await (const hits of readBack(bus, spec, query, windows, isHit)) {
    found = found.concat(hits);
    if (found.length > limit) break;
  }
  const entries = found
    .slice(0, limit)
    .map(({ sequence, value }) => ({ sequence, ...value, time: isoTime(value.time) }));
  return { entries, next: found.length > limit ? (entries.at(-1)?.sequence ?? null) : null };
}

/**
 * The entries that may lie in the query's times, the last stored first. A log reads only forwards, so this goes back
 * through it a growing window at a time.
 */
export async function* readBack<T extends object>(
  bus: Bus,
  spec: LogSpec,
  { from, to, before = Infinity, signal }: Omit<PageQuery, 'limit'>,
  { first, growth, largest }: typeof windows,
  keeps: (value: T) => boolean = () => true,
): AsyncIterable<LogEntry<T>[]> {
  const log = bus.log<T>(spec);
  let window = first;
  for (const { floor, end: after } of await sequencesBetween(bus, spec, from, to)) {
    for (let end = Math.min(after, before); end > floor; window = Math.min(window * growth, largest)) {
      signal.throwIfAborted();
      const start = Math.max(floor, end - window);
      const kept: LogEntry<T>[] = [];
      for await (const entry of log.read({ sequence: start })) {
        if (entry.sequence < end && keeps(entry.value)) kept.push(entry);
        if (entry.sequence >= end - 1) break;
      }
      yield kept.reverse();
      end = start;
    }
  }
}
