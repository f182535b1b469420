import { setTimeout as sleep } from 'node:timers/promises';
import type { Bus } from '../bus/types.ts';
import type { ServiceContext } from '../runtime/service.ts';
import { type ClockRecord, clockKey } from './record.ts';
import { clockBucket } from './stores.ts';
import { advance, type Doubt, doubtOf, earliestTrustedMs, expectedOf, type Timeline } from './timeline.ts';

/** What is known of the true time. Both are the wall clock's reading while that is trusted. */
export interface Now {
  readonly earliestMs: number;
  readonly latestMs: number;
}

/** This process's wall clock, judged by the gateway's timeline. It goes on without NATS and the control plane. */
export interface PlantClock {
  /** Up to this moment. `revision` is 0 until a control plane has stored one. */
  record(): ClockRecord & { readonly revision: number };
  timeline(): Timeline;
  doubt(): Doubt | undefined;
  now(): Now;
}

const checkMs = 1000;
/** Beside a control plane of an older release there is no such bucket. */
const loadMs = 2000;

export function wallNow(nowMs = Date.now()): Now {
  return { earliestMs: nowMs, latestMs: nowMs };
}

/** Also warns while the clock is not trusted. */
export async function followClock(context: ServiceContext, bus: Bus): Promise<PlantClock> {
  let stored: ClockRecord & { revision: number } = { timeline: [], logs: {}, revision: 0 };
  let storedAt = performance.now();
  const watch = bus.bucket<ClockRecord>(clockBucket).watch((key, entry) => {
    if (key !== clockKey) return;
    stored = { timeline: [], logs: {}, ...entry?.value, revision: entry?.revision ?? 0 };
    storedAt = performance.now();
  });
  const timeline = (): Timeline => advance(stored.timeline, performance.now() - storedAt, Date.now());
  const doubt = (): Doubt | undefined => doubtOf(timeline(), Date.now());
  const warning = (): string | undefined => describeDoubt(doubt());

  let told: Doubt['kind'] | undefined;
  const timer = setInterval(() => {
    const kind = doubt()?.kind;
    if (kind !== told) context.log.warn(kind ? `the clock is wrong: ${warning()}` : 'the clock is trusted again');
    told = kind;
  }, checkMs).unref();
  context.onStop('clock', () => {
    clearInterval(timer);
    watch.close();
  });
  await Promise.race([watch.loaded, sleep(loadMs, undefined, { ref: false })]);
  context.addWarning('clock', warning);

  return {
    record: () => ({ ...stored, timeline: timeline() }),
    timeline,
    doubt,
    now() {
      const kind = doubt()?.kind;
      if (kind === undefined) return wallNow();
      const earliestMs = kind === 'behind' ? Date.now() : Math.max(earliestTrustedMs, expectedOf(timeline()));
      return { earliestMs, latestMs: Number.POSITIVE_INFINITY };
    },
  };
}

export function describeDoubt(doubt: Doubt | undefined): string | undefined {
  if (doubt === undefined) return undefined;
  const dayOf = (timeMs: number): string => new Date(timeMs).toISOString().slice(0, 10);
  const shown = `it shows ${dayOf(Date.now())}`;
  if (doubt.kind === 'unset') return `${shown}. Set the clock`;
  const remedy = 'Set the clock or, if it is right, run "tagbridge clock confirm"';
  return `${shown}, and ${dayOf(doubt.expectedMs)} was expected. ${remedy}`;
}
