import { isoTime, type Page } from '../../libs/data/management/results.ts';
import type { Log, LogEntry } from '../../libs/platform/bus/types.ts';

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
/** A record's time is its writer's, and NATS seeks by its own. This much may lie between the two. */
const clockSlackMs = 5 * 60_000;

/** Newest first. */
export async function readPage<T extends { readonly time: number }>(
  log: Log<T>,
  { from, to, limit, before = Infinity, signal }: PageQuery,
  matches: (record: T) => boolean,
): Promise<Page<PageRow<T>>> {
  const { first, last } = await log.bounds();
  const floor = await startBefore(log, first, last, from);
  const end = Math.min(before, to === undefined ? last + 1 : await endAfter(log, first, last, to + clockSlackMs));
  const isHit = (value: T): boolean => value.time >= (from ?? 0) && value.time <= (to ?? Infinity) && matches(value);

  let found: LogEntry<T>[] = [];
  for await (const hits of readBack(log, { floor, end, signal }, windows, isHit)) {
    found = found.concat(hits);
    if (found.length > limit) break;
  }
  const entries = found
    .slice(0, limit)
    .map(({ sequence, value }) => ({ sequence, ...value, time: isoTime(value.time) }));
  return { entries, next: found.length > limit ? (entries.at(-1)?.sequence ?? null) : null };
}

/** Newest first. A log reads only forwards, so this goes back through it a growing window at a time. */
export async function* readBack<T extends object>(
  log: Log<T>,
  { floor, end, signal }: { floor: number; end: number; signal: AbortSignal },
  { first, growth, largest }: typeof windows,
  keeps: (value: T) => boolean = () => true,
): AsyncIterable<LogEntry<T>[]> {
  for (let window = first; end > floor; window = Math.min(window * growth, largest)) {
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

/** A sequence before which every record is earlier than `from`. */
export async function startBefore(log: Log<object>, first: number, last: number, from = 0): Promise<number> {
  const timeMs = from - clockSlackMs;
  if (timeMs <= 0) return first;
  if (timeMs <= Date.now() + clockSlackMs) for await (const { sequence } of log.read({ timeMs })) return sequence;
  return last + 1;
}

/**
 * A sequence from which on every record is later than `timeMs`. It goes by the records' own times, because NATS has
 * stored those of a restored backup long after them, and behind the first few of the new installation.
 */
async function endAfter(log: Log<{ time: number }>, first: number, last: number, timeMs: number): Promise<number> {
  async function isLater(sequence: number): Promise<boolean> {
    for await (const { value } of log.read({ sequence })) return value.time > timeMs;
    return true;
  }
  let [low, high] = [last + 1, last + 1];
  for (let step = windows.first; low === high; step *= 2) {
    if (low <= first) return last + 1;
    low = Math.max(first, high - step);
    if (await isLater(low)) high = low;
  }
  while (high - low > windows.first) {
    const middle = Math.floor((low + high) / 2);
    if (await isLater(middle)) high = middle;
    else low = middle;
  }
  return high;
}
