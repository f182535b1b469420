// The value of a tag at a time between its samples: the bounding values of OPC UA Part 13.

import { isBad, isGood, Status, StatusError } from '../../libs/core/values/status.ts';
import type { Sample } from '../../libs/core/values/value.ts';
import type { AggregateOptions } from '../../libs/data/history/query.ts';
import { firstOf, type Series } from './series.ts';
import { historyBits, withBits } from './status-bits.ts';

export interface Rules extends AggregateOptions {
  /** Whether a value holds until the next sample, or moves towards it. */
  readonly stepped: boolean;
}

export function noData(timeMs: number): Sample {
  return { value: null, status: Status.BadNoData, timeMs };
}

export function isUsable({ status }: Sample, rules: Rules): boolean {
  return rules.treatUncertainAsBad ? isGood(status) : !isBad(status);
}

/** A boolean counts as 0 or 1. */
export function numberOf({ value }: Sample): number {
  if (typeof value === 'number' || typeof value === 'bigint' || typeof value === 'boolean') return Number(value);
  throw new StatusError(Status.BadAggregateInvalidInputs, 'this aggregate needs numbers: use Count or Interpolative');
}

/** Looks past Bad samples, and is Uncertain if it had to, or if it lies after all that is known. */
export function interpolatedBound(series: Series, timeMs: number, rules: Rules): Sample {
  const before = nearestUsable(series.from(timeMs, true), rules);
  if (before.sample === undefined) return noData(timeMs);
  if (before.sample.timeMs === timeMs) return before.sample;
  const held = { ...before.sample, timeMs };
  if (rules.stepped) return interpolated(held, before.isGood && isKnown(series, timeMs));
  const after = nearestUsable(series.from(timeMs + 1, false), rules);
  if (after.sample) return interpolated(onLine(before.sample, after.sample, timeMs), before.isGood && after.isGood);
  if (timeMs <= (series.knownUntilMs ?? Number.NEGATIVE_INFINITY)) return interpolated(held, before.isGood);
  const earlier = rules.useSlopedExtrapolation ? series.from(before.sample.timeMs - 1, true) : [];
  const { sample: second } = nearestUsable(earlier, rules);
  return interpolated(second ? onLine(second, before.sample, timeMs) : held, false);
}

/** Stepped, from the sample before whatever its status: no value after a Bad one. */
export function simpleBound(series: Series, timeMs: number): Sample {
  const before = firstOf(series.from(timeMs, true));
  if (before?.timeMs === timeMs) return before;
  if (before === undefined || isBad(before.status)) return noData(timeMs);
  return interpolated({ ...before, timeMs }, isGood(before.status) && isKnown(series, timeMs));
}

function isKnown(series: Series, timeMs: number): boolean {
  const knownUntilMs = series.knownUntilMs ?? Number.NEGATIVE_INFINITY;
  return timeMs <= knownUntilMs || firstOf(series.from(timeMs, false)) !== undefined;
}

/** `isGood` when the first of all was usable and Good. */
function nearestUsable(samples: Iterable<Sample>, rules: Rules): { sample?: Sample; isGood: boolean } {
  let skipped = false;
  for (const sample of samples) {
    if (isUsable(sample, rules)) return { sample, isGood: !skipped && isGood(sample.status) };
    skipped = true;
  }
  return { isGood: false };
}

function onLine(from: Sample, to: Sample, timeMs: number): Sample {
  const slope = (numberOf(to) - numberOf(from)) / (to.timeMs - from.timeMs);
  return { value: numberOf(from) + slope * (timeMs - from.timeMs), status: Status.Good, timeMs };
}

function interpolated(sample: Sample, certain: boolean): Sample {
  const status = certain ? Status.Good : Status.UncertainDataSubNormal;
  return { ...sample, status: withBits(status, historyBits.Interpolated) };
}
