// Times in a log are in no order: clocks differ and are set, and a record may come late. So a query by time goes by
// the earliest and the latest time in each span of sequences, and reads all that no span covers yet.
import { setTimeout as sleep } from 'node:timers/promises';
import type { AlarmBatch } from '../../libs/data/alarms/event.ts';
import type { Bus, LogSpec } from '../../libs/platform/bus/types.ts';
import { type AuditBatch, recordsOf } from '../../libs/security/audit/batch.ts';
import type { Parts } from './control-plane.ts';
import { logIndexBucket } from './stores.ts';

/** It begins where the one before ends. `end` is the first sequence after it. */
type Span = readonly [end: number, earliestMs: number, latestMs: number];

interface LogIndex {
  /** Tells the log from an earlier one of its name. */
  readonly created: string;
  readonly spans: readonly Span[];
}

/** Sequences from `floor` up to but not including `end`. */
export interface Sequences {
  readonly floor: number;
  readonly end: number;
}

const timesInSpan = 1000;
const mostSpans = 512;
/** A query reads this many at little cost, even if each is a batch. */
const fewEntries = 64;
const indexMs = 30_000;
/** A long log is indexed in steps, each of which is stored. */
const spansInStep = 100;

async function readIndex(bus: Bus, spec: LogSpec): Promise<LogIndex & Sequences> {
  const [{ first, last, created }, entry] = await Promise.all([
    bus.log(spec).bounds(),
    bus.bucket<LogIndex>(logIndexBucket).get(spec.name),
  ]);
  const fits = entry?.value.created === created && (entry.value.spans.at(-1)?.[0] ?? 0) <= last + 1;
  return { created, spans: fits ? entry.value.spans.filter(([end]) => end > first) : [], floor: first, end: last + 1 };
}

/** Newest first: where the records with a time from `from` to `to` may be. */
export async function sequencesBetween(bus: Bus, spec: LogSpec, from = -Infinity, to = Infinity): Promise<Sequences[]> {
  const index = await readIndex(bus, spec);
  const found: Sequences[] = [];
  let { floor } = index;
  for (const [end, earliestMs, latestMs] of [...index.spans, [index.end, -Infinity, Infinity] as const]) {
    if (earliestMs <= to && latestMs >= from) {
      const joined = found.at(-1)?.end === floor ? found.pop() : undefined;
      found.push({ floor: joined?.floor ?? floor, end });
    }
    floor = end;
  }
  return found.reverse();
}

/** True if the log has more to index. */
export async function extendIndex(bus: Bus, spec: LogSpec): Promise<boolean> {
  const { created, spans: known, floor, end } = await readIndex(bus, spec);
  const start = known.at(-1)?.[0] ?? floor;
  if (end - start < fewEntries) return false;
  const added: Span[] = [];
  let times: number[] = [];
  for await (const { sequence, value } of bus.log<AuditBatch | AlarmBatch>(spec).read({ sequence: start })) {
    // An event or a line of a script reads as a batch of one.
    times.push(...('events' in value ? value.events : recordsOf(value)).map(({ time }) => time));
    if (times.length < timesInSpan) continue;
    if (added.push([sequence + 1, Math.min(...times), Math.max(...times)]) === spansInStep) break;
    times = [];
  }
  if (added.length === 0) return false;
  const spans = [...known, ...added];
  while (spans.length > mostSpans) joinShortest(spans, floor);
  await bus.bucket<LogIndex>(logIndexBucket).put(spec.name, { created, spans });
  return added.length === spansInStep;
}

function joinShortest(spans: Span[], floor: number): void {
  const lengths = spans.slice(1).map(([end], at) => end - (spans[at - 1]?.[0] ?? floor));
  const at = lengths.indexOf(Math.min(...lengths));
  const [first, second] = spans.slice(at) as [Span, Span];
  spans.splice(at, 2, [second[0], Math.min(first[1], second[1]), Math.max(first[2], second[2])]);
}

/** While this control plane leads. */
export function keepLogIndexes({
  context,
  product,
  bus,
  leadership,
}: Parts<'context' | 'product' | 'bus' | 'leadership'>): void {
  const { log, signal } = context;
  void (async (): Promise<void> => {
    while (await sleep(indexMs, true, { signal }).catch(() => false)) {
      for (const spec of product.layout.logs.filter(({ transit }) => !transit)) {
        const failed = (err: unknown): void => log.debug({ err }, `could not index the ${spec.name} log`);
        while (leadership.active && !signal.aborted && (await extendIndex(bus, spec).catch(failed)));
      }
    }
  })();
}
