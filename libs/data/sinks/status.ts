import type { SinkConfig } from '../../plant/model/sinks.ts';

/** A row of `tagbridge sinks`. */
export interface SinkRow {
  readonly sink: string;
  readonly type: string;
  readonly endpoint: string;
  readonly enabled: boolean;
  readonly connected: boolean;
  /** The changes and alarm events that wait. */
  readonly backlog: number;
  /** False while `backlog` is not known, and so is 0. An older release leaves it out. */
  readonly measured?: boolean;
  /** When the oldest of those was received, in ISO 8601. */
  readonly oldestAt: string | null;
  /** The changes and events that the target has taken since the sink was added. */
  readonly sent: number;
  /** Those that it will never get: refused, or past the backlog's bounds. */
  readonly dropped: number;
  /** What is wrong now, or else empty. */
  readonly detail: string;
  /** Kept after recovery. */
  readonly lastError: { readonly time: string; readonly message: string } | null;
}

/** What a test of a sink's connection found. */
export interface SinkTest {
  readonly ok: boolean;
  readonly detail: string;
}

/** Why a sink will never get a change: its target refused it, it passed a bound, or the stream let it go unread. */
export const dropReasons = ['refused', 'age', 'size', 'stream'] as const;

export type DropReason = (typeof dropReasons)[number];

/** What a sink has counted since it was added. It is stored with its cursor. */
export interface SinkTotals {
  sent: number;
  errors: number;
  readonly dropped: Record<DropReason, number>;
  lastError: SinkRow['lastError'];
}

export function noTotals(): SinkTotals {
  return { sent: 0, errors: 0, dropped: { refused: 0, age: 0, size: 0, stream: 0 }, lastError: null };
}

/** The row of a sink that is not connected, and whose backlog is not known. */
export function restingRow({ name, type, endpoint, enabled }: SinkConfig, totals: SinkTotals, detail: string): SinkRow {
  const { sent, lastError } = totals;
  const dropped = dropReasons.reduce((sum, reason) => sum + totals.dropped[reason], 0);
  const unknown = { connected: false, backlog: 0, measured: false, oldestAt: null };
  return { sink: name, type, endpoint, enabled, ...unknown, sent, dropped, detail, lastError };
}
