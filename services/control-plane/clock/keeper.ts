import { setTimeout as sleep } from 'node:timers/promises';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { dayMs } from '../../../libs/platform/bus/layout.ts';
import type { Bus, LogSpec } from '../../../libs/platform/bus/types.ts';
import { describeDoubt } from '../../../libs/platform/clock/plant-clock.ts';
import { type ClockRecord, clockKey, type LogMarks } from '../../../libs/platform/clock/record.ts';
import { clockBucket } from '../../../libs/platform/clock/stores.ts';
import { advance, confirm, earliestTrustedMs, type Timeline } from '../../../libs/platform/clock/timeline.ts';
import type { EventRecord } from '../../../libs/security/audit/event-log.ts';
import { eventLog } from '../../../libs/security/audit/stores.ts';
import type { Parts } from '../control-plane.ts';
import { addMark, expiredMark, shiftMarks } from './marks.ts';

const checkMs = 1000;
const storeMs = 60_000;
/** A plant may run this long without an event. */
const longestQuietMs = 730 * dayMs;

/**
 * Stores a timeline if there is none. It must come before this start's first event, since the last event is all that
 * an older release has left to judge the clock by.
 */
export async function beginTimeline(bus: Bus): Promise<void> {
  const bucket = bus.bucket<ClockRecord>(clockBucket);
  if ((await bucket.get(clockKey)) !== undefined) return;
  const events = bus.log<EventRecord>(eventLog);
  const { first, last } = await events.bounds();
  const { time = 0 } = (last >= first ? await events.get(last) : undefined) ?? {};
  const quietMs = Date.now() - time;
  const isEvidence = time >= earliestTrustedMs && (quietMs < 0 || quietMs > longestQuietMs);
  const known = isEvidence ? [{ fromMs: time, toMs: time, ranMs: 0, trusted: true }] : [];
  await bucket.swap(clockKey, { timeline: advance(known, 0, Date.now()), logs: {} }, 0);
}

/** While this control plane leads, it keeps the timeline, and deletes from the logs what has passed its age. */
export function keepTimeline(plane: Parts<'context' | 'product' | 'bus' | 'clock' | 'leadership' | 'events'>): void {
  const { context, product, bus, clock, leadership, events } = plane;
  const bucket = bus.bucket<ClockRecord>(clockBucket);
  let kept: { at: number; state: string } | undefined;
  const stateOf = (timeline: Timeline): string => `${timeline.length} ${timeline.at(-1)?.trusted}`;

  async function store(): Promise<void> {
    // The ends are read first, so that no record is marked as there before it was.
    const ends = await Promise.all(product.layout.logs.map(async (spec) => ({ spec, ...(await endOf(bus, spec)) })));
    const { timeline, logs, revision } = clock.record();
    const marked = { ...logs };
    for (const { spec, created, last } of ends) {
      if (created === undefined) continue;
      const old = logs[spec.name];
      const isSame = old?.created === created && last >= (old.marks.at(-1)?.[1] ?? 0);
      const marks = addMark(isSame ? old.marks : [], last, timeline, spec.maxAgeMs);
      const expired = expiredMark(marks, timeline, spec.maxAgeMs);
      if (expired) await bus.log(spec).dropBefore(expired[1] + 1);
      marked[spec.name] = { created, marks: expired ? marks.slice(marks.indexOf(expired) + 1) : marks };
    }
    if ((await bucket.swap(clockKey, { timeline, logs: marked }, revision)) === undefined) return;
    kept = { at: performance.now(), state: stateOf(timeline) };
  }

  let told: string | undefined;
  async function check(): Promise<void> {
    if (!leadership.active) return;
    const doubt = clock.doubt();
    if (doubt?.kind !== told) {
      const message = doubt ? `has a wrong clock: ${describeDoubt(doubt)}` : 'trusts its clock again';
      events.note({ kind: 'instance', subject: context.instance, message });
      told = doubt?.kind;
    }
    const timeline = clock.timeline();
    const isNew = timeline.at(-1)?.ranMs === 0 || stateOf(timeline) !== kept?.state;
    if (isNew || performance.now() - (kept?.at ?? 0) >= storeMs) await store();
  }

  const failed = (err: unknown): void => context.log.debug({ err }, 'could not store the timeline');
  const running = (async (): Promise<void> => {
    do await check().catch(failed);
    while (await sleep(checkMs, true, { signal: context.signal }).catch(() => false));
  })();
  context.onStop('timeline', async () => {
    const last = running.then(() => (kept && bus.connected ? store() : undefined)).catch(failed);
    await Promise.race([last, sleep(checkMs, undefined, { ref: false })]);
  });
}

/** One log that cannot be read must not stop the ageing of the others. */
function endOf(bus: Bus, spec: LogSpec): Promise<{ created?: string; last: number }> {
  return bus
    .log(spec)
    .bounds()
    .catch(() => ({ last: 0 }));
}

/** Gives the time that now counts as having passed. */
export async function confirmClock({ bus, clock }: Parts<'bus' | 'clock'>): Promise<number> {
  for (let attempt = 1; attempt <= 10; attempt++) {
    const doubt = clock.doubt();
    if (doubt === undefined) return 0;
    if (doubt.kind === 'unset')
      throw new ManagementError('FAILED', `the clock cannot be right: ${describeDoubt(doubt)}`);
    const record = clock.record();
    const { timeline, gap } = confirm(record.timeline);
    const shifted = Object.entries(record.logs).map(([name, log]): [string, LogMarks] => [
      name,
      { ...log, marks: shiftMarks(log.marks, gap) },
    ]);
    const next = { timeline, logs: Object.fromEntries(shifted) };
    const revision = await bus.bucket<ClockRecord>(clockBucket).swap(clockKey, next, record.revision);
    // For the watch to bring this record, or the one that came first.
    await sleep(100);
    if (revision !== undefined) return gap.lengthMs;
  }
  throw new ManagementError('STALE', 'the record of the clock keeps changing: try again');
}
