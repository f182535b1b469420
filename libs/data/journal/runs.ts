// Puts one device's parts in order, whichever pods they come from, and finds what is missing. Pure.
import { Status } from '../../core/values/status.ts';
import { type Sample, sameValue } from '../../core/values/value.ts';
import { markAt, marks, type Part } from './batch.ts';
import type { Delivery, Entry, Gap } from './delivery.ts';

/** The last part taken of a run. Consumers store it, so a field is only ever added. */
export interface Run extends Pick<Part, 'epoch' | 'sinceMs' | 'number' | 'untilMs' | 'last'> {
  /** No entry of the run is dated earlier. */
  readonly floorMs: number;
  /** The floor of its successor, who has the word from then on. Absent on the device's latest run. */
  readonly endMs?: number | undefined;
}

export interface Step {
  /** Oldest first. */
  readonly runs: readonly Run[];
  readonly deliveries: readonly Delivery[];
}

/** How one consumer reads a part. */
export interface View {
  /** Samples with this mark are left out. */
  readonly unwanted: number;
  /** After an overlap: each tag's last reading by the former owner. See `contestedRun`. */
  readonly former?: ReadonlyMap<string, Sample> | undefined;
}

export const sinksView: View = { unwanted: marks.notForSinks };
export const historyView: View = { unwanted: marks.notForHistory };

/** A part with the entries that its consumer wants. */
interface Piece extends Part, Pick<View, 'former'> {
  readonly entries: readonly Entry[];
}

/** A pod that has sent nothing for this long is taken to have died when it last did. */
export const silenceMs = 10_000;
/** How far the clocks of two pods are expected to differ at most. */
const skewMs = 60_000;
/** For this long after its floor, a run may restate what it read before. */
export const unsettledMs = 1000;
const keptRuns = 6;
/** More than a part can hold. */
const entriesPerPart = 100_000;

type RunName = Pick<Part, 'epoch' | 'sinceMs'>;

export const isSameRun = (a: RunName, b: RunName): boolean => a.epoch === b.epoch && a.sinceMs === b.sinceMs;

const indexOf = (runs: readonly Run[], part: Part): number => runs.findLastIndex((run) => isSameRun(run, part));

/** The part's run after a step, if the part has readings that the former owner may have overtaken. */
export function contestedRun({ runs, deliveries }: Step, part: Part): Run | undefined {
  const run = runs[indexOf(runs, part)];
  if (run === undefined || run.floorMs === run.sinceMs || deliveries.length === 0) return undefined;
  return part.samples.some(({ timeMs }) => isEarly(timeMs, run, part.restated ? unsettledMs : 0)) ? run : undefined;
}

/** Before `sinceMs` are only the entries of a clock that was set back. */
function isEarly(timeMs: number, { sinceMs, floorMs }: Run, marginMs = 0): boolean {
  return timeMs >= sinceMs && timeMs < floorMs + marginMs;
}

export function hasTaken(runs: readonly Run[], part: Part): boolean {
  return part.number <= (runs[indexOf(runs, part)]?.number ?? 0);
}

/** The runs of a consumer that begins with this part, and misses none of those before it. */
export function joining(part: Part): Run[] {
  return [{ ...beginning(part, part.sinceMs), number: part.number - 1 }];
}

export function admit(runs: readonly Run[], whole: Part, view = sinksView): Step {
  if (hasTaken(runs, whole)) return { runs, deliveries: [] };
  const part = { ...whole, entries: entriesOf(whole, view.unwanted), former: view.former };
  const at = indexOf(runs, part);
  const [own, latest] = [runs[at], runs.at(-1)];
  if (own !== undefined && own === latest) return goOn(runs.slice(0, -1), own, part, []);
  if (latest === undefined || succeeds(latest, own, part)) return takeOver(runs, own, part);
  if (own !== undefined) return fill(runs, at, part);

  // A former owner that was cut off before its first part.
  const place = runs.findIndex((run) => run.epoch > part.epoch);
  const before = runs[place - 1];
  const floorMs = Math.max(part.sinceMs, (before?.untilMs ?? Number.NEGATIVE_INFINITY) + 2);
  const endMs = Math.min(runs[place]?.floorMs ?? floorMs, before?.endMs ?? Number.POSITIVE_INFINITY);
  const added = runs.toSpliced(place, 0, { ...beginning(part, floorMs), endMs });
  return fill(before ? added.with(place - 1, { ...before, endMs: Math.min(floorMs, endMs) }) : added, place, part);
}

/** Whether the part's pod has the device after that of the latest run. */
function succeeds(latest: Run, own: Run | undefined, part: Part): boolean {
  // Claims count from 1 again in a NATS that was made anew, so the times have a say too. Where they misled, the run
  // that was taken for the former one shows it by going on after the other has ended.
  if (own !== undefined) return latest.last === true && !part.last && part.untilMs > latest.untilMs + silenceMs;
  return part.epoch >= latest.epoch || part.sinceMs > latest.sinceMs + skewMs || part.sinceMs >= latest.untilMs;
}

function beginning({ epoch, sinceMs }: Part, floorMs: number): Run {
  return { epoch, sinceMs, number: 0, untilMs: floorMs - 1, floorMs };
}

function advance(run: Run, { number, untilMs, last }: Part): Run {
  // A clock that was set back to before the run's start is followed, or a gap would be dated in the future.
  return { ...run, number, untilMs: untilMs < run.sinceMs ? untilMs : Math.max(untilMs, run.floorMs), last };
}

function gapOf({ device, entries, untilMs }: Piece, reason: Gap['reason'], fromMs: number): Gap {
  return { kind: 'gap', device, reason, fromMs, toMs: Math.max(fromMs, entries[0]?.receivedMs ?? untilMs) };
}

function takeOver(runs: readonly Run[], own: Run | undefined, part: Piece): Step {
  const latest = runs.at(-1);
  if (latest === undefined) return goOn([], beginning(part, part.sinceMs), part, []);
  // The old owner has the word for as long as it has reported, and one more millisecond for the end of its values.
  const isClockWrong = own === undefined && latest.untilMs >= part.sinceMs + skewMs;
  const floorMs = isClockWrong ? part.sinceMs : Math.max(part.sinceMs, latest.untilMs + 2);
  const isWhole = part.number === (own?.number ?? 0) + 1;
  const gaps: Gap[] = [];
  // What a returning run saw while the other had the word was left out, so its tags are unknown too.
  if (!latest.last || !isWhole || own !== undefined)
    gaps.push(gapOf(part, isWhole ? 'owner lost' : 'dropped', latest.untilMs + 1));
  const run = { ...beginning(part, floorMs), number: part.number - 1 };
  return goOn(runs.with(-1, { ...latest, endMs: floorMs }), run, part, gaps);
}

function goOn(former: readonly Run[], run: Run, part: Piece, gaps: readonly Gap[]): Step {
  const { floorMs } = run;
  const deliveries: Delivery[] = [...gaps];
  if (part.number > run.number + 1) deliveries.push(gapOf(part, 'dropped', run.untilMs + 1));
  const given = stillHeld(part, run);
  const entries = raise(given, run, part);
  if (entries.length < given.length) deliveries.push({ ...gapOf(part, 'overlap', floorMs - 1), toMs: floorMs });
  for (const scan of inScans(entries, part))
    deliveries.push({ kind: 'changes', device: part.device, entries: scan, restated: part.restated === true });
  return { runs: trim([...former, advance(run, part)]), deliveries };
}

/** Takes a part of a former run, for the time before its successor began. */
function fill(runs: readonly Run[], at: number, part: Piece): Step {
  const run = runs[at] as Run;
  const latestGapMs = (run.endMs ?? run.floorMs) - 1;
  const next = advance(run, part);
  const kept = trim(runs.with(at, next));
  // Each part of a run that is too old to be remembered would pass for its first, and leave a gap behind it.
  const isForgotten = !next.last && !kept.includes(next);
  if (isForgotten || run.untilMs + 1 >= latestGapMs) return { runs: kept, deliveries: [] };
  const inTime = stillHeld(part, run).filter(({ receivedMs }) => receivedMs < latestGapMs);
  const late: Delivery = {
    kind: 'late',
    device: part.device,
    entries: raise(inTime, run, part),
    restated: part.restated === true,
    fillsFromMs: run.number > 0 && part.number === run.number + 1 ? run.untilMs + 1 : undefined,
    gapFromMs: Math.min(next.untilMs + 1, latestGapMs),
  };
  return { runs: kept, deliveries: [late] };
}

/** The former owner's last reading of the entry's tag, if it is another. */
function rivalOf({ tag, value, status }: Entry, { former }: Piece): Sample | undefined {
  const rival = former?.get(tag);
  return rival && (rival.status !== status || !sameValue(rival.value, value)) ? rival : undefined;
}

/** A restatement does not say when each tag was read, so near the floor it yields to the former owner. */
function stillHeld(part: Piece, run: Run): readonly Entry[] {
  if (!part.restated || part.former === undefined) return part.entries;
  return part.entries.filter((entry) => !isEarly(entry.receivedMs, run, unsettledMs) || !rivalOf(entry, part));
}

/**
 * Of the entries from before the run's floor, keeps each tag's last, and dates it there. The others would be a step
 * back, and so would that one if the former owner has read another value since.
 */
function raise(entries: readonly Entry[], run: Run, part: Piece): readonly Entry[] {
  const { floorMs } = run;
  const early = floorMs === run.sinceMs ? [] : entries.filter(({ receivedMs }) => isEarly(receivedMs, run));
  if (early.length === 0) return entries;
  const lastEarly = new Map(early.map((entry) => [entry.tag, entry]));
  return entries.flatMap((entry) => {
    if (!isEarly(entry.receivedMs, run)) return entry;
    if (lastEarly.get(entry.tag) !== entry) return [];
    const sourceMs = entry.sourceMs === entry.receivedMs ? floorMs : entry.sourceMs;
    const isOvertaken = entry.value !== null && (rivalOf(entry, part)?.timeMs ?? -1) >= entry.receivedMs;
    if (!isOvertaken) return { ...entry, receivedMs: floorMs, sourceMs };
    // An earlier part may have put a value at the floor. If the tag stays at this one, no change would ever correct it.
    const unknown = { value: null, status: Status.BadNoCommunication, receivedMs: floorMs, sourceMs: floorMs };
    return run.number === 0 ? [] : { ...entry, ...unknown };
  });
}

/** A run that has ended is forgotten first, since nothing but a repeat can come of it. */
function trim(runs: Run[]): Run[] {
  if (runs.length <= keptRuns) return runs;
  const ended = runs.slice(0, -2).findIndex(({ last }) => last);
  return runs.toSpliced(Math.max(0, ended), 1);
}

function entriesOf(part: Part, unwanted: number): Entry[] {
  const { device, epoch, sinceMs, number, tags, samples, lags } = part;
  const run = `${epoch}-${sinceMs}`;
  const entries: Entry[] = [];
  for (let index = 0; index < samples.length; index++) {
    const mark = markAt(part, index);
    if (mark & unwanted) continue;
    const { value, status, timeMs } = samples[index] as Sample;
    const entry = {
      device,
      tag: tags[index] ?? '',
      value,
      status,
      sourceMs: timeMs - (lags?.[index] ?? 0),
      receivedMs: timeMs,
      run,
      sequence: number * entriesPerPart + index,
    };
    entries.push(mark & marks.ended ? { ...entry, ended: true } : entry);
  }
  return entries;
}

function inScans(entries: readonly Entry[], { number, scans = [] }: Part): (readonly Entry[])[] {
  const found: (readonly Entry[])[] = [];
  let from = 0;
  for (const place of scans) {
    let to = from;
    while ((entries[to]?.sequence ?? Number.POSITIVE_INFINITY) < number * entriesPerPart + place) to++;
    if (to > from) found.push(entries.slice(from, to));
    from = to;
  }
  if (from < entries.length) found.push(from === 0 ? entries : entries.slice(from));
  return found;
}
