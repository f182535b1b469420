// What the historian is asked, and what it answers. Times are whole Unix milliseconds.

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
export interface AggregateOptions {
  readonly treatUncertainAsBad: boolean;
  readonly percentDataBad: number;
  readonly percentDataGood: number;
  readonly useSlopedExtrapolation: boolean;
}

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

interface Paged {
  readonly limit: number;
  readonly maxBytes?: number | undefined;
  /** The `next` of the page before, for the same query. */
  readonly after?: string | undefined;
}

/** From `startMs` up to but without `endMs`, or without end. Equal times mean that one instant. */
export interface Span {
  readonly startMs: number;
  readonly endMs?: number | undefined;
  /** Newest first. `endMs` is then the earlier time. */
  readonly backward: boolean;
}

export interface RawQuery extends Paged, Span {
  readonly kind: 'raw';
  readonly path: string;
  /** Adds the samples at or beyond both ends, or BadBoundNotFound for one that there is not. */
  readonly bounds: boolean;
}

export interface ProcessedQuery extends Paged {
  readonly kind: 'processed';
  readonly path: string;
  readonly startMs: number;
  /** Earlier than `startMs` for newest first. */
  readonly endMs: number;
  /** 0 makes the whole span one interval. */
  readonly intervalMs: number;
  readonly aggregate: AggregateName;
  readonly options: AggregateOptions;
}

export interface AtTimeQuery extends Paged {
  readonly kind: 'atTime';
  readonly path: string;
  readonly timesMs: readonly number[];
  /** Gives no value where the sample before is Bad, instead of looking further back. */
  readonly simpleBounds: boolean;
}

export interface EventQuery extends Paged, Span {
  readonly kind: 'events';
  readonly namespace?: string | undefined;
  /** With the areas below it. */
  readonly area?: string | undefined;
  readonly device?: string | undefined;
}

export type SampleQuery = RawQuery | ProcessedQuery | AtTimeQuery;

export interface Page<Item> {
  readonly items: readonly Item[];
  /** Present when there is more. */
  readonly next?: string | undefined;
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
