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

const firstWindow = 1000;
const largestWindow = 64_000;
/** A record's time is its writer's, and NATS seeks by its own. This much may lie between the two. */
const clockSlackMs = 5 * 60_000;

/** Newest first. A log reads only forwards, so this goes back through it a growing window at a time. */
export async function readPage<T extends { readonly time: number }>(
  log: Log<T>,
  { from, to, limit, before = Infinity, signal }: PageQuery,
  matches: (record: T) => boolean,
): Promise<Page<PageRow<T>>> {
  const { first, last } = await log.bounds();
  async function firstAt(timeMs: number): Promise<number> {
    if (timeMs <= 0) return first;
    if (timeMs > Date.now() + clockSlackMs) return last + 1;
    for await (const { sequence } of log.read({ timeMs })) return sequence;
    return last + 1;
  }
  const floor = from === undefined ? first : await firstAt(from - clockSlackMs);
  let end = Math.min(before, to === undefined ? last + 1 : await endAfter(log, first, last, to + clockSlackMs));

  let found: LogEntry<T>[] = [];
  for (let window = firstWindow; end > floor && found.length <= limit; window = Math.min(window * 4, largestWindow)) {
    signal.throwIfAborted();
    const start = Math.max(floor, end - window);
    const hits: LogEntry<T>[] = [];
    for await (const entry of log.read({ sequence: start })) {
      const { sequence, value } = entry;
      if (sequence < end && value.time >= (from ?? 0) && value.time <= (to ?? Infinity) && matches(value))
        hits.push(entry);
      if (sequence >= end - 1) break;
    }
    found = found.concat(hits.reverse());
    end = start;
  }
  const entries = found
    .slice(0, limit)
    .map(({ sequence, value }) => ({ sequence, ...value, time: isoTime(value.time) }));
  return { entries, next: found.length > limit ? (entries.at(-1)?.sequence ?? null) : null };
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
  for (let step = firstWindow; low === high; step *= 2) {
    if (low <= first) return last + 1;
    low = Math.max(first, high - step);
    if (await isLater(low)) high = low;
  }
  while (high - low > firstWindow) {
    const middle = Math.floor((low + high) / 2);
    if (await isLater(middle)) high = middle;
    else low = middle;
  }
  return high;
}
