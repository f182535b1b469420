// Raw samples over a span, by the rules of OPC UA Part 11.

import { Status } from '../../libs/core/values/status.ts';
import type { Sample } from '../../libs/core/values/value.ts';
import type { RawQuery } from '../../libs/data/history/query.ts';
import { firstOf, type Series } from './series.ts';

/** With rising times, or falling ones if `backward`, so that the time of the last one returned can go on as `after`. */
export function* readRaw(series: Series, query: RawQuery): Generator<Sample> {
  const { startMs, backward, bounds } = query;
  const step = backward ? -1 : 1;
  const endMs = query.endMs === startMs ? startMs + step : query.endMs;
  let previousMs = query.after === undefined ? undefined : Number(query.after);
  if (bounds && previousMs === undefined) {
    const bound = firstOf(series.from(startMs, !backward)) ?? notFound(startMs);
    previousMs = bound.timeMs;
    yield bound;
  }
  for (const sample of series.from(previousMs === undefined ? startMs : previousMs + step, backward)) {
    const isBeyond = endMs !== undefined && step * sample.timeMs >= step * endMs;
    if (!isBeyond || bounds) yield sample;
    if (isBeyond) return;
    previousMs = sample.timeMs;
  }
  if (bounds) yield notFound(query.endMs ?? (previousMs ?? startMs) + step * 1000);
}

function notFound(timeMs: number): Sample {
  return { value: null, status: Status.BadBoundNotFound, timeMs };
}
