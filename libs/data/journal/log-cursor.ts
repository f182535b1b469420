import { BusError } from '../../platform/bus/session.ts';
import type { Log } from '../../platform/bus/types.ts';

/** How far a log has been read. */
export interface Position {
  /** Tells the log from an earlier one of its name. */
  readonly created: string;
  readonly sequence: number;
}

export interface Reading<T> {
  readonly entries: readonly T[];
  /** Why each of the others could not be decoded. */
  readonly unreadable: readonly unknown[];
  readonly position: Position;
  /** How many entries the log has after these. */
  readonly left: number;
  /** How many the log dropped before they were read. */
  readonly dropped: number;
}

/** The entries after `position`. The position is the reader's own, so NATS keeps nothing for it. */
export async function readAfter<T extends object>(
  log: Log<T>,
  position: Position | undefined,
  most = 16,
): Promise<Reading<T>> {
  const { first, last, created } = await log.bounds();
  // A log that has lost its tail gives the same numbers out again.
  const next = position?.created === created ? Math.min(position.sequence, last) + 1 : 1;
  const start = Math.max(first, next);
  const length = Math.max(0, Math.min(most, last - start + 1));
  const results = await Promise.allSettled(Array.from({ length }, (_, index) => log.get(start + index)));
  const unreadable = results.flatMap((result): unknown[] => (result.status === 'rejected' ? [result.reason] : []));
  for (const error of unreadable) if (error instanceof BusError) throw error;
  const entries = results.flatMap((result) => (result.status === 'fulfilled' && result.value ? [result.value] : []));
  const sequence = start + length - 1;
  const dropped = position === undefined ? 0 : start - next + length - entries.length - unreadable.length;
  return { entries, unreadable, position: { created, sequence }, left: Math.max(0, last - sequence), dropped };
}
