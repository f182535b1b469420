// The records of `alarmsBucket`. Each write waits for the disk, so alarms share records.

import { leaderOf } from '../../platform/bus/leadership.ts';
import type { Bus } from '../../platform/bus/types.ts';
import type { AlarmEvent } from './event.ts';
import { alarmLease, alarmsBucket } from './stores.ts';

export interface AlarmPage {
  /** The number of the commit that last wrote it. */
  readonly commit: number;
  /** The latest event of each alarm that this commit left alone. */
  readonly settled: readonly AlarmEvent[];
  /** This commit's events, in order. They are stored here first, and then in `alarmLog`. */
  readonly recent: readonly AlarmEvent[];
}

/** A page without alarms, whose `commit` is the last one known to be in the log. */
export const loggedKey = 'logged';

/** The key in `alarmLease`. */
export const evaluatorKey = 'alarms';

export function statesOf({ settled, recent }: AlarmPage): Map<string, AlarmEvent> {
  const states = new Map<string, AlarmEvent>();
  for (const event of [...settled, ...recent]) {
    if (event.transition === 'Removed') states.delete(event.alarm);
    else states.set(event.alarm, event);
  }
  return states;
}

/** The latest event of every alarm that has had one. */
export async function readStates(bus: Bus): Promise<AlarmEvent[]> {
  const pages = await bus.bucket<AlarmPage>(alarmsBucket).list();
  return pages.flatMap(({ value }) => [...statesOf(value).values()]);
}

export function findEvaluator(bus: Bus): Promise<string | undefined> {
  return leaderOf(bus, alarmLease, evaluatorKey);
}
