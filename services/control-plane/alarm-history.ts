import type { AlarmBatch, AlarmEvent } from '../../libs/data/alarms/event.ts';
import { type AlarmRow, toAlarmRow } from '../../libs/data/alarms/rows.ts';
import { alarmLog } from '../../libs/data/alarms/stores.ts';
import type { Page } from '../../libs/data/management/results.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import { type PageQuery, readBack } from './log-page.ts';

/** An event's position is its batch's sequence times this, plus its place in the batch. No batch is that long. */
const stride = 1000;
const windows = { first: 16, growth: 2, largest: 512 };

/** Newest first. */
export async function readAlarmHistory(
  bus: Bus,
  { from = 0, to = Infinity, limit, before = Infinity, signal }: PageQuery,
  matches: (event: AlarmEvent) => boolean,
): Promise<Page<AlarmRow>> {
  // By id, as a crash may have left a batch twice.
  const found = new Map<string, { position: number; event: AlarmEvent }>();
  const query = { from, to, before: Math.floor(before / stride) + 1, signal };
  for await (const batches of readBack<AlarmBatch>(bus, alarmLog, query, windows)) {
    for (const { sequence, value } of batches) {
      for (const [at, event] of [...value.events.entries()].reverse()) {
        const position = sequence * stride + at;
        if (position >= before || event.time < from || event.time > to || found.has(event.id)) continue;
        if (found.size <= limit && matches(event)) found.set(event.id, { position, event });
      }
    }
    if (found.size > limit) break;
  }
  const page = [...found.values()].slice(0, limit);
  return {
    entries: page.map(({ event }) => toAlarmRow(event)),
    next: found.size > limit ? (page.at(-1)?.position ?? null) : null,
  };
}
