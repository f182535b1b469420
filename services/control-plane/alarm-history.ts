import type { AlarmBatch, AlarmEvent } from '../../libs/data/alarms/event.ts';
import { type AlarmRow, toAlarmRow } from '../../libs/data/alarms/rows.ts';
import type { Page } from '../../libs/data/management/results.ts';
import type { Log, LogEntry } from '../../libs/platform/bus/types.ts';
import type { PageQuery } from './log-page.ts';

/** An event's position is its batch's sequence times this, plus its place in the batch. No batch is that long. */
const stride = 1000;
const firstWindow = 16;
const largestWindow = 512;
/** An event's time is its evaluator's, and NATS seeks by its own. */
const clockSlackMs = 5 * 60_000;

/** Newest first. A log reads only forwards, so this goes back through it a window at a time. */
export async function readAlarmHistory(
  log: Log<AlarmBatch>,
  { from = 0, to = Infinity, limit, before = Infinity, signal }: PageQuery,
  matches: (event: AlarmEvent) => boolean,
): Promise<Page<AlarmRow>> {
  const { first, last } = await log.bounds();
  const floor = from > clockSlackMs ? await firstAt(log, from - clockSlackMs, last) : first;
  // By id, as a crash may have left a batch twice.
  const found = new Map<string, { position: number; event: AlarmEvent }>();
  let end = Math.min(last, Math.floor(before / stride)) + 1;
  for (let window = firstWindow; end > floor && found.size <= limit; window = Math.min(window * 2, largestWindow)) {
    signal.throwIfAborted();
    const start = Math.max(floor, end - window);
    const batches: LogEntry<AlarmBatch>[] = [];
    for await (const entry of log.read({ sequence: start })) {
      if (entry.sequence < end) batches.push(entry);
      if (entry.sequence >= end - 1) break;
    }
    for (const { sequence, value } of batches.reverse()) {
      for (const [at, event] of [...value.events.entries()].reverse()) {
        const position = sequence * stride + at;
        if (position >= before || event.time < from || event.time > to || found.has(event.id)) continue;
        if (found.size <= limit && matches(event)) found.set(event.id, { position, event });
      }
    }
    end = start;
  }
  const page = [...found.values()].slice(0, limit);
  return {
    entries: page.map(({ event }) => toAlarmRow(event)),
    next: found.size > limit ? (page.at(-1)?.position ?? null) : null,
  };
}

async function firstAt(log: Log<AlarmBatch>, timeMs: number, last: number): Promise<number> {
  if (timeMs <= Date.now() + clockSlackMs) for await (const { sequence } of log.read({ timeMs })) return sequence;
  return last + 1;
}
