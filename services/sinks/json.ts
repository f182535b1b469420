// Changes and alarm events as JSON, worded as the management API words them.
import { toJsonValue } from '../../libs/core/values/json-value.ts';
import { type StatusCode, statusName } from '../../libs/core/values/status.ts';
import type { AlarmEvent } from '../../libs/data/alarms/event.ts';
import { toAlarmRow } from '../../libs/data/alarms/rows.ts';
import type { Change, Scan, SinkTag } from '../../libs/hosts/sink-host/api.ts';

const openings = new WeakMap<SinkTag, string>();
let last = { status: Number.NaN, timeMs: Number.NaN, json: '' };

export function valueJson({ value, tag }: Change): string {
  const isPlain = Number.isInteger(value) && (tag.type !== 'float32' || Math.abs(value as number) < 2 ** 24);
  return isPlain || typeof value === 'boolean' ? `${value}` : JSON.stringify(toJsonValue(value, tag.type));
}

/** The members `status`, `statusCode` and `time`. Most changes share them with the one before. */
export function stampJson(status: StatusCode, timeMs: number): string {
  if (status !== last.status || timeMs !== last.timeMs) {
    const time = JSON.stringify(new Date(timeMs));
    last = { status, timeMs, json: `"status":"${statusName(status)}","statusCode":${status},"time":${time}` };
  }
  return last.json;
}

/** Empty, or the member that marks what is no new change. */
export function causeJson(cause: Scan['cause']): string {
  return cause === 'restated' ? ',"restated":true' : '';
}

/** `{ path, value, status, statusCode, time, sequence }`, and `restated: true` if it is. */
export function changeJson(change: Change, cause: Scan['cause']): string {
  const { tag, status, timeMs, sequence } = change;
  let opening = openings.get(tag);
  if (opening === undefined) {
    opening = `{"path":${JSON.stringify(tag.path)},"value":`;
    openings.set(tag, opening);
  }
  return `${opening}${valueJson(change)},${stampJson(status, timeMs)},"sequence":${sequence}${causeJson(cause)}}`;
}

export function alarmJson(event: AlarmEvent): string {
  return JSON.stringify(toAlarmRow(event));
}
