// Alarms as the management API and the CLI show them.

import { statusName } from '../../core/values/status.ts';
import { isoTime } from '../management/results.ts';
import type { AlarmEvent } from './event.ts';

/** Times are ISO 8601, and `quality` is a status name. */
export interface AlarmRow extends Omit<AlarmEvent, 'time' | 'raisedAt' | 'unshelveAt' | 'quality'> {
  readonly time: string;
  readonly raisedAt?: string | undefined;
  readonly unshelveAt?: string | undefined;
  readonly quality: string;
}

export interface AlarmList {
  /** False while the plant has alarms and no service evaluates them: the rows are then the last known. */
  readonly evaluating: boolean;
  /** How many match, of which `alarms` is a part. */
  readonly total: number;
  readonly alarms: readonly AlarmRow[];
}

export interface AlarmOutcomeRow {
  readonly alarm: string;
  readonly status: string;
  readonly statusCode: number;
  readonly reason?: string | undefined;
}

export function toAlarmRow(event: AlarmEvent): AlarmRow {
  const { time, raisedAt, unshelveAt, quality } = event;
  return {
    ...event,
    time: isoTime(time),
    raisedAt: raisedAt === undefined ? undefined : isoTime(raisedAt),
    unshelveAt: unshelveAt === undefined ? undefined : isoTime(unshelveAt),
    quality: statusName(quality),
  };
}
