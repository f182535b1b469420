// Promise 8: every recorded change arrives, in order, or the gap is told. And nothing is acknowledged unaudited.
import { deviceOf, type History, type Recorded, type Span, type Violation } from '../history.ts';
import { losesDevice, starvations, untilRecovery } from './excuses.ts';
import { judgedSpan } from './live.ts';
import { overlapping } from './spans.ts';

/** Between a sample's time and the checker's: whole milliseconds, and the way from the simulator to the pod. */
const slackMs = 100;

/** A non-Good sample and those that follow it, between the Good samples at these places of the device's log. */
interface Gap extends Span {
  status: string;
  after: number;
  before: number;
}

/**
 * Whether a fault explains a gap. It must have come before the gap ended. A pod that dies takes along what it had not
 * sent, so the gap may begin earlier than the fault, but not before a time up to which history was seen to be whole.
 */
function excuser(history: History, device: string) {
  const drivers = history.plant.drivers[device];
  const faults = history.faults.filter((fault) => !fault.unplanned && losesDevice(fault, device, drivers));
  const reaches = faults.map((fault) => {
    const wholeAt = history.recoveries.findLast(({ to }) => to <= fault.from)?.from ?? 0;
    const takesSpool = fault.target !== device && fault.kind !== 'reconnect';
    const lastPollAt = fault.from - history.plant.scanMs - history.plant.timeoutMs;
    return { ...untilRecovery(history, fault), from: takesSpool ? wholeAt : lastPollAt, struckAt: fault.from };
  });
  const starved = starvations(history, drivers).map((span) => ({
    ...span,
    from: span.from - 1000,
    struckAt: span.from,
  }));
  const all = [...reaches, ...starved];
  return (gap: Span, at: number) => overlapping(all, at, at).some(({ struckAt }) => struckAt < gap.to + slackMs);
}

/** A pod whose clock is set ends its values by the old time. That explains a gap, but no value that is missing. */
function isAtClockStep({ faults, plant }: History, path: string, gap: Span) {
  const clocks = ['machine', ...plant.drivers[deviceOf(path)]];
  return faults
    .filter(({ kind, target }) => kind === 'wrong clock' && clocks.includes(target))
    .some(({ from, to }) => [from, to].some((at) => at > gap.from - slackMs && at < gap.to + slackMs));
}

/** Where changes are kept, and what its breaches are called. */
interface Keeper {
  name: string;
  samples: Record<string, Recorded[]>;
  properties: { wrong: string; lost: string; needless: string };
  mayMarkSilence?: boolean;
}

/** How many of the served values are kept, and how many lie in a told gap. */
export type Counts = { kept: number; inGaps: number };

/** Walks a tag's samples beside the device's log. Gives the places that are kept, and its gaps. */
function* walk(path: string, { name, samples, properties }: Keeper, places: Map<number, number>) {
  const [kept, gaps] = [new Set<number>(), [] as Gap[]];
  let [last, open]: [Recorded?, Gap?] = [];
  let reached = -1;
  for (const sample of samples[path] ?? []) {
    const { status, value, at, offsetMs } = sample;
    const place = places.get(value);
    if (status !== 'Good') {
      open ??= { from: at, to: Infinity, status, after: reached, before: Infinity };
      if (gaps.at(-1) !== open) gaps.push(open);
      continue;
    }
    const what = `${name} has ${path} = ${value}`;
    if (place === undefined) {
      yield { property: properties.wrong, at, detail: `${what}, which the device never held` };
      continue;
    }
    // A value is stated again after a gap, and when its pod's clock has been set.
    const isRestated = place === reached && (open !== undefined || sample.restated || offsetMs !== last.offsetMs);
    if (place <= reached && !isRestated) {
      yield { property: properties.wrong, at, detail: `${what} ${kept.has(place) ? 'twice' : 'after a later value'}` };
    }
    if (open) Object.assign(open, { to: at, before: place });
    [last, open, reached] = [sample, undefined, Math.max(reached, place)];
    kept.add(place);
  }
  return { kept, gaps };
}

export function* checkRecorded(history: History, counts?: Counts): Generator<Violation> {
  if (history.records === undefined) return;
  const properties = { wrong: 'wrong history', lost: 'change lost', needless: 'needless gap' };
  yield* checkKept(history, { name: 'history', samples: history.records.samples, properties }, counts);
}

export function* checkKept(history: History, keeper: Keeper, counts = { kept: 0, inGaps: 0 }): Generator<Violation> {
  const { name, properties } = keeper;
  const { from } = judgedSpan(history);
  const to = history.recoveries.at(-1)?.from;
  const seen = new Set([...history.shown, ...history.reads].map(({ value }) => value));
  const held = Map.groupBy(history.held, ({ path }) => path);
  for (const [path, served] of Map.groupBy(history.served, ({ path }) => path)) {
    const places = new Map(held.get(path).map(({ value }, place) => [value, place]));
    const { kept, gaps } = yield* walk(path, keeper, places);
    const isExcused = excuser(history, deviceOf(path));
    const judged = gaps.filter((gap) => gap.from > from && gap.from < to && !isAtClockStep(history, path, gap));
    const unexplained = new Set(keeper.mayMarkSilence ? [] : judged.filter((gap) => !isExcused(gap, gap.from)));
    for (const { value, at, replanned } of served.filter(({ at }) => at > from && at < to)) {
      // A pod does not use a reply that was under way when its tag list changed: it asks again at once.
      if (replanned && !seen.has(value)) continue;
      const place = places.get(value);
      const gap = kept.has(place) ? undefined : gaps.find(({ after, before }) => after < place && place < before);
      if (kept.has(place)) counts.kept++;
      else if (gap === undefined) {
        const detail = `${path} = ${value} was served, and ${name} has neither it nor a gap`;
        yield { property: properties.lost, at, detail };
      } else {
        counts.inGaps++;
        if (!isExcused(gap, at)) unexplained.add(gap);
      }
    }
    for (const gap of unexplained) {
      const detail = `${name} has ${gap.status} for ${path} for ${Math.round(gap.to - gap.from)} ms, which no fault explains`;
      yield { property: properties.needless, at: gap.from, detail };
    }
  }
}

export function* checkAudit({ records, recoveries, writes, published }: History): Generator<Violation> {
  if (records === undefined) return;
  const until = recoveries.at(-1)?.from;
  const [values, generations] = [new Set(records.audited.writes), new Set(records.audited.generations)];
  for (const { client, path, values: written, statuses, to } of writes.filter(({ to }) => to < until)) {
    for (const value of written.filter((value, at) => statuses[at] === 'Good' && !values.has(value))) {
      yield { property: 'unaudited', at: to, detail: `${value} from ${client} to ${path} was Good, and has no record` };
    }
  }
  for (const { generation, at } of published.filter((each) => each.at < until && !generations.has(each.generation))) {
    yield { property: 'unaudited', at, detail: `generation ${generation} was acknowledged, and has no record` };
  }
}
