// What the historian is asked, and what it answers. Times are whole Unix milliseconds.
import { z } from 'zod';
import type { Sample } from '../../core/values/value.ts';
import type { AlarmEvent } from '../alarms/event.ts';

export const aggregateNames = [
  'Average',
  'TimeAverage',
  'Minimum',
  'Maximum',
  'Total',
  'Count',
  'Interpolative',
] as const;

export type AggregateName = (typeof aggregateNames)[number];

/** OPC UA Part 13's AggregateConfiguration. */
const aggregateOptions = z.object({
  treatUncertainAsBad: z.boolean(),
  percentDataBad: z.number(),
  percentDataGood: z.number(),
  useSlopedExtrapolation: z.boolean(),
});

export type AggregateOptions = z.infer<typeof aggregateOptions>;

export const defaultAggregateOptions: AggregateOptions = {
  treatUncertainAsBad: true,
  percentDataBad: 100,
  percentDataGood: 100,
  useSlopedExtrapolation: false,
};

/** The most samples or events in one answer. */
export const pageLimit = 20_000;
/** An answer ends with the sample or event that takes it past this size, so that it fits a NATS message. */
export const pageBytes = 2 ** 19;

const paged = z.object({
  limit: z.number(),
  maxBytes: z.number().optional(),
  /** The `next` of the page before, for the same query. */
  after: z.string().optional(),
});

/** From `startMs` up to but without `endMs`, or without end. Equal times mean that one instant. */
const span = z.object({
  startMs: z.number(),
  endMs: z.number().optional(),
  /** Newest first. `endMs` is then the earlier time. */
  backward: z.boolean(),
});

export const querySchema = z.discriminatedUnion('kind', [
  paged.extend(span.shape).extend({
    kind: z.literal('raw'),
    path: z.string(),
    /** Adds the samples at or beyond both ends, or BadBoundNotFound for one that there is not. */
    bounds: z.boolean(),
  }),
  paged.extend({
    kind: z.literal('processed'),
    path: z.string(),
    startMs: z.number(),
    /** Earlier than `startMs` for newest first. */
    endMs: z.number(),
    /** 0 makes the whole span one interval. */
    intervalMs: z.number(),
    aggregate: z.enum(aggregateNames),
    options: aggregateOptions,
  }),
  paged.extend({
    kind: z.literal('atTime'),
    path: z.string(),
    timesMs: z.array(z.number()).readonly(),
    /** Gives no value where the sample before is Bad, instead of looking further back. */
    simpleBounds: z.boolean(),
  }),
  paged.extend(span.shape).extend({
    kind: z.literal('events'),
    namespace: z.string().optional(),
    /** With the areas below it. */
    area: z.string().optional(),
    device: z.string().optional(),
  }),
]);

type Query<Kind> = Readonly<Extract<z.infer<typeof querySchema>, { kind: Kind }>>;

export type Span = Readonly<z.infer<typeof span>>;
export type RawQuery = Query<'raw'>;
export type ProcessedQuery = Query<'processed'>;
export type AtTimeQuery = Query<'atTime'>;
export type EventQuery = Query<'events'>;
export type SampleQuery = RawQuery | ProcessedQuery | AtTimeQuery;

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Present when there is more. */
  readonly next?: string | undefined;
  /** Of a raw read: changes after this time have yet to reach the historian. */
  readonly knownUntilMs?: number | undefined;
}

/** Both reject with a StatusError: BadDataUnavailable when no historian answers. */
export interface HistoryReader {
  samples(query: SampleQuery): Promise<Page<Sample>>;
  events(query: EventQuery): Promise<Page<AlarmEvent>>;
}

export function spanOf(startMs: number, endMs: number): Span {
  return { startMs, endMs, backward: endMs < startMs };
}

/** The `after` that goes on behind this event. */
export function cursorOf({ time, id }: AlarmEvent): string {
  return `${time}:${id}`;
}
