// Seven aggregates of OPC UA Part 13, as its Annex A works them.

import { takeTurn } from '../../libs/core/helpers/turns.ts';
import { isBad, isGood, Status, type StatusCode, StatusError } from '../../libs/core/values/status.ts';
import type { Sample, TagValue } from '../../libs/core/values/value.ts';
import type { AggregateName, ProcessedQuery } from '../../libs/data/history/query.ts';
import { interpolatedBound, isUsable, noData, numberOf, type Rules } from './bounds.ts';
import { earliestMs, firstOf, isGap, latestMs, type Series } from './series.ts';
import { historyBits, withBits } from './status-bits.ts';

const { Calculated, MultipleValues, Partial: PartialBit } = historyBits;
const { UncertainDataSubNormal: Uncertain } = Status;

interface Interval {
  readonly series: Series;
  readonly rules: Rules;
  /** Its start, which dates the result: the later end when reading backward. The other end is not part of it. */
  readonly timeMs: number;
  readonly lowMs: number;
  readonly highMs: number;
  /** The bit for an interval that is cut short, or that reaches past either end of the data; else 0. */
  readonly partial: number;
}

interface Tally {
  good: number;
  bad: number;
  all: number;
}

type Aggregate = (interval: Interval) => Promise<Sample>;

const aggregates: Readonly<Record<Exclude<AggregateName, 'Interpolative'>, Aggregate>> = {
  async Average(interval) {
    let sum = 0;
    const tally = await scan(interval, (sample) => {
      if (isGood(sample.status)) sum += numberOf(sample);
    });
    if (tally.good === 0) return noData(interval.timeMs);
    return result(interval, sum / tally.good, statusByCount(tally, interval.rules), Calculated);
  },
  async Count(interval) {
    const tally = await scan(interval, () => undefined);
    return result(interval, tally.good, statusByCount(tally, interval.rules), Calculated | interval.partial);
  },
  Minimum: (interval) => extreme(interval, (value, best) => value < best),
  Maximum: (interval) => extreme(interval, (value, best) => value > best),
  // The standard has it draw lines between the samples of a stepped variable too.
  TimeAverage: (interval) => integrate({ ...interval, rules: { ...interval.rules, stepped: false } }, true),
  Total: (interval) => integrate(interval, false),
};

/** One result for each interval, from the one numbered `skip` on. */
export async function* readProcessed(
  series: Series,
  { startMs, endMs, intervalMs, aggregate }: Pick<ProcessedQuery, 'startMs' | 'endMs' | 'intervalMs' | 'aggregate'>,
  rules: Rules,
  skip = 0,
): AsyncGenerator<Sample> {
  const [spanMs, sign] = [Math.abs(endMs - startMs), Math.sign(endMs - startMs)];
  if (spanMs === 0) throw new StatusError(Status.BadInvalidArgument, 'the start and the end are the same time');
  if (!(intervalMs === 0 || intervalMs >= 1)) {
    throw new StatusError(Status.BadInvalidArgument, 'an interval is 0, or at least 1 ms');
  }
  const lengthMs = Math.min(intervalMs || spanMs, spanMs);
  const firstMs = firstTimeOf(series);
  const lastMs = Math.max(
    firstOf(series.from(latestMs, true))?.timeMs ?? earliestMs,
    series.knownUntilMs ?? earliestMs,
  );
  for (let index = skip; Math.round(index * lengthMs) < spanMs; index++) {
    await takeTurn();
    const [nearMs, farMs] = [Math.round(index * lengthMs), Math.round((index + 1) * lengthMs)];
    const [timeMs, otherMs] = [startMs + sign * nearMs, startMs + sign * Math.min(farMs, spanMs)];
    const [lowMs, highMs] = [Math.min(timeMs, otherMs), Math.max(timeMs, otherMs)];
    const partial = farMs > spanMs || lowMs < firstMs || highMs > lastMs ? PartialBit : 0;
    if (aggregate === 'Interpolative') yield interpolatedBound(series, timeMs, rules);
    else if (Math.max(timeMs, highMs - 1) < firstMs || lowMs > lastMs) yield noData(timeMs);
    else yield aggregates[aggregate]({ series, rules, timeMs, lowMs, highMs, partial });
  }
}

/** BadNoData marks where recording begins or ends, and is no data itself. */
function firstTimeOf(series: Series): number {
  for (const { status, timeMs } of series.from(earliestMs, false)) if (status !== Status.BadNoData) return timeMs;
  return latestMs;
}

async function scan(
  { series, rules, timeMs, lowMs, highMs }: Interval,
  visit: (sample: Sample) => void,
): Promise<Tally> {
  const shift = timeMs === lowMs ? 0 : 1;
  // A gap that began earlier has no sample in the interval, and changes are missing from it all the same.
  const first = firstOf(series.from(lowMs + shift, true));
  const missing = Number(first !== undefined && first.timeMs < lowMs + shift && isGap(first.status));
  const tally = { good: 0, bad: missing, all: missing };
  for (const sample of series.from(lowMs + shift, false)) {
    if (sample.timeMs >= highMs + shift) break;
    visit(sample);
    if (sample.status === Status.BadNoData) continue;
    if (isGood(sample.status)) tally.good++;
    else if (!isUsable(sample, rules)) tally.bad++;
    if (++tally.all % 10_000 === 0) await takeTurn();
  }
  return tally;
}

function statusByCount({ good, bad, all }: Tally, rules: Rules): StatusCode {
  if (100 * good >= rules.percentDataGood * all) return Status.Good;
  return 100 * bad >= rules.percentDataBad * all ? Status.Bad : Uncertain;
}

function result({ timeMs }: Interval, value: TagValue, status: StatusCode, bits: number): Sample {
  return isBad(status) ? { value: null, status, timeMs } : { value, status: withBits(status, bits), timeMs };
}

async function extreme(
  interval: Interval,
  beats: (value: number | bigint, best: number | bigint) => boolean,
): Promise<Sample> {
  let best: { sample: Sample; value: number | bigint; repeated: boolean } | undefined;
  const tally = await scan(interval, (sample) => {
    if (!isGood(sample.status) || Number.isNaN(sample.value)) return;
    const value = typeof sample.value === 'bigint' ? sample.value : numberOf(sample);
    if (best === undefined || beats(value, best.value)) best = { sample, value, repeated: false };
    else if (value === best.value) best.repeated = true;
  });
  if (best === undefined) return noData(interval.timeMs);
  const isRaw = best.sample.timeMs === interval.timeMs && tally.bad === 0;
  const bits = (isRaw ? 0 : Calculated) | (best.repeated ? MultipleValues : 0) | interval.partial;
  return result(interval, best.sample.value, tally.bad > 0 ? Uncertain : Status.Good, bits);
}

/** The area under the value in value-seconds, or with `mean` that area over its width. */
async function integrate(interval: Interval, mean: boolean): Promise<Sample> {
  const { series, rules, lowMs, highMs } = interval;
  const start = interpolatedBound(series, lowMs, rules);
  let previous = isBad(start.status) ? undefined : start;
  let certain = isGood(start.status);
  let [area, widthMs] = [0, 0];
  const reach = (sample: Sample): void => {
    if (previous !== undefined) {
      const height = rules.stepped ? numberOf(previous) : (numberOf(previous) + numberOf(sample)) / 2;
      if (sample.timeMs > previous.timeMs) area += height * (sample.timeMs - previous.timeMs);
      widthMs += sample.timeMs - previous.timeMs;
    }
    previous = sample;
  };
  await scan({ ...interval, timeMs: lowMs }, (sample) => {
    certain &&= isGood(sample.status);
    if (isUsable(sample, rules)) reach(sample);
  });
  if (previous === undefined) return noData(interval.timeMs);
  const end = interpolatedBound(series, highMs, rules);
  reach(end);
  const status = certain && isGood(end.status) ? Status.Good : Uncertain;
  return result(interval, mean ? area / widthMs : area / 1000, status, Calculated | interval.partial);
}
