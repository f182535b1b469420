import { guardedSpans, judgedSpan } from './check/live.ts';
import { checkRecorded } from './check/records.ts';
import { checkSink } from './check/sink.ts';
import { covered, lengthOf, overlapping } from './check/spans.ts';
import type { Fault, History, Violation } from './history.ts';

const tally = (names: string[]) =>
  [...Map.groupBy(names, (name) => name)]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([name, { length }]) => `${length} ${name}`)
    .join(', ');

const percent = (part: number, whole: number) => `${((100 * part) / (whole || 1)).toFixed(1)}%`;

/** Those that the run planned and brought about. */
export const madeFaults = ({ faults }: History) =>
  faults.filter(({ kind, unplanned, outcome }) => kind !== 'reconnect' && !unplanned && !outcome?.startsWith('failed'));

export function describeFaults(faults: Fault[]) {
  const kindOf = ({ kind, target }: Fault) => (/^(all NATS|everything)$/.test(target) ? `${kind} ${target}` : kind);
  return `${faults.length} faults (${tally(faults.map(kindOf))})`;
}

/** What happened, and how much of it each promise was held against. For `mixed`, see `check`. */
export function summarize(history: History, { mixed = false } = {}) {
  const { plant, writes, held, reads, shown, published, stalls, recoveries, records } = history;
  const { from, to } = judgedSpan(history);
  const faults = madeFaults(history);
  const own = stalls.filter(({ process }) => process === 'checker');
  const longest = (spans) => spans.reduce((most, span) => Math.max(most, span.to - span.from), 0);
  const guardedIn = (run: History) =>
    plant.devices.flatMap((device) => plant.clients.map((client) => guardedSpans(run, device, client)));
  const [guarded, ideal] = [guardedIn(history), guardedIn({ ...history, stalls: [] })];
  const share = (lists) => percent(lengthOf(lists.flat()) / lists.length, to - from);
  const met = faults.filter((fault) => guarded.some((spans) => overlapping(spans, fault.from, fault.to).length > 0));
  function keptBy(name: string, part: typeof checkRecorded) {
    const counts = { kept: 0, inGaps: 0 };
    Array.from(part(history, counts));
    const { kept, inGaps } = counts;
    return `promise 8: ${name} has ${kept} served values (${percent(kept, kept + inGaps)}), and ${inGaps} lie in told gaps`;
  }
  const greedy = faults.flatMap(({ kind, outcome }) =>
    outcome ? [`${kind}: ${outcome.slice(0, 40).split('\n')[0]}`] : [],
  );
  const ofThisRelease = [
    `promise 7 was checked for ${share(guarded)} of the time (${share(ideal)} but for stalls), under ${describeFaults(met)}`,
    keptBy('history', checkRecorded),
    keptBy('the sink', checkSink),
    `audit records: ${records?.audited.writes.length ?? 0} of Good writes`,
  ];
  return [
    `${describeFaults(faults)} in ${((to - from) / 60_000).toFixed(1)} minutes`,
    `greedy clients: ${tally(greedy) || 'none'}`,
    `recoveries: ${recoveries.length - 1}, the longest in ${(longest(recoveries.slice(1)) / 1000).toFixed(1)} s`,
    'promises 1 to 6 were checked all the time:',
    `  writes: ${tally(writes.flatMap(({ statuses }) => statuses))}; ${held.filter(({ written }) => written).length} applied`,
    `  Good values: ${shown.length} from subscriptions, ${reads.length} from reads`,
    `  generations acknowledged: ${published.length}`,
    ...(mixed ? ['promises 7 and 8 and the audit log were not checked, since older pods ran too'] : ofThisRelease),
    `the checker stalled for ${percent(covered(own, from, to), to - from)} of the run, at most ${Math.round(longest(overlapping(own, from, to)))} ms at once`,
  ];
}

/** The first few of each property. `stamp` words a time. */
export function listViolations(violations: Violation[], stamp: (at: number) => string, most: number) {
  return [...Map.groupBy(violations, ({ property }) => property)].flatMap(([property, list]) => [
    `${property}: ${list.length}`,
    ...list.slice(0, most).map(({ at, detail }) => `  ${at === undefined ? '' : `${stamp(at)} `}${detail}`),
  ]);
}
