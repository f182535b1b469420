// Measures what waits for one sink, and keeps it within its bounds.
import { endsOf } from '../../data/sinks/origin.ts';
import type { SinkConfig } from '../../plant/model/sinks.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { Waiting } from './alarm-reader.ts';
import type { Item } from './api.ts';
import type { Feed } from './feed.ts';
import { countOf } from './link.ts';
import type { Reports } from './reports.ts';

export const nothingWaits: Waiting = { count: 0, oldestMs: undefined };

/** `held` is what was read and is not confirmed. */
export async function measureBacklog(feed: Feed, held: readonly Item[]): Promise<Waiting> {
  const { changes, oldestMs } = await feed.journal.backlog(feed.selection.takes);
  const events = (await feed.alarms?.waiting()) ?? nothingWaits;
  const [first] = held;
  const heldMs = first?.kind === 'alarm' ? first.event.time : first?.changes[0]?.receivedMs;
  const times = [heldMs, oldestMs, events.oldestMs].filter((ms) => ms !== undefined);
  return { count: countOf(held) + changes + events.count, oldestMs: times.length > 0 ? Math.min(...times) : undefined };
}

/** Call it only while the feed holds no items. The next part of each device then shows the gap. */
export async function boundBacklog(bus: Bus, feed: Feed, { backlog }: SinkConfig, reports: Reports): Promise<void> {
  const { journal, alarms, selection } = feed;
  const ends = await endsOf(bus);
  const expired = feed.ages.note(ends, backlog.maxAge);
  const through = expired?.journal.created === ends.journal.created ? expired.journal.sequence : undefined;
  const placeOf = (): string => `${journal.cursor.position?.sequence} ${alarms?.cursor.position.sequence}`;
  const before = placeOf();
  try {
    for (const [reason, bounds] of [
      ['stream', {}],
      ['age', { through }],
      ['size', { maxBytes: backlog.maxSize }],
    ] as const)
      reports.dropped(reason, (await journal.skipOldest(bounds, selection.takes)).changes);
    if (expired && alarms) reports.dropped('age', await alarms.skipThrough(expired.alarms));
  } finally {
    if (placeOf() !== before) {
      feed.checkpoints.reset(feed.checkpoint);
      // Or a replay might find no gap, and leave the tags that its marker made Bad without a restatement.
      await feed.checkpoints.store().catch(() => undefined);
    }
  }
}
