// Changes and alarm events as rows. What a column cannot hold exactly is kept in the one beside it.
import { shortestFloat32, toJsonValue } from '../../../libs/core/values/json-value.ts';
import { statusName } from '../../../libs/core/values/status.ts';
import { isArrayValue, type TagType, type TagValue } from '../../../libs/core/values/value.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import type { Change, Scan } from '../../../libs/hosts/sink-host/api.ts';
import type { Cell, Row } from './tables.ts';

/** What an engine's columns can hold. */
export interface Capacity {
  /** The number as its float column takes it. */
  float(value: number): number | null;
  /** The text as its text columns take it. */
  text(value: string): string;
}

/** SQL Server's range, and what most readers of either engine can show. */
const earliestMs = Date.parse('0001-01-01T00:00:00.000Z');
const latestMs = Date.parse('9999-12-31T23:59:59.999Z');

const timeCell = (timeMs: number): number => Math.min(Math.max(Math.floor(timeMs), earliestMs), latestMs);

type ValueCells = readonly [value: Cell, text: Cell, int: Cell, json: Cell];

function valueCells(value: TagValue, type: TagType | undefined, capacity: Capacity): ValueCells {
  if (typeof value === 'number') {
    const number = type === 'float32' ? shortestFloat32(value) : value;
    const held = capacity.float(number);
    return [held, held === number && Number.isFinite(number) ? null : String(number), null, null];
  }
  if (value === null) return [null, null, null, null];
  if (typeof value === 'boolean') return [Number(value), null, null, null];
  if (typeof value === 'bigint') return [Number(value), null, String(value), null];
  if (isArrayValue(value)) return [null, null, null, JSON.stringify(toJsonValue(value, type))];
  const text = String(toJsonValue(value));
  const held = capacity.text(text);
  return [null, held, null, held === text ? null : JSON.stringify(text)];
}

/** In the order of `sampleLayout`. */
export function sampleRow(
  plant: string,
  change: Omit<Change, 'receivedMs'>,
  cause: Scan['cause'],
  capacity: Capacity,
): Row {
  const { tag, value, status, timeMs, sequence } = change;
  const [number, text, int, json] = valueCells(value, tag.type, capacity);
  const type = tag.type ?? null;
  return [
    timeCell(timeMs),
    plant,
    tag.path,
    number,
    text,
    int,
    json,
    type,
    statusName(status),
    status,
    cause,
    sequence,
  ];
}

/** In the order of `alarmLayout`. */
export function alarmRow(plant: string, event: AlarmEvent, capacity: Capacity): Row {
  const { time, alarm, transition, severity, message, active, acked, source, user, comment, id } = event;
  const text = (value: string | undefined): Cell => (value === undefined ? null : capacity.text(value));
  const facts = [transition, severity, text(message), active, acked, text(source), text(user), text(comment)];
  return [timeCell(time), plant, text(alarm), ...facts, id, JSON.stringify(event)];
}

/** Events like this one, to try on a table that has refused it and has yet to take any. */
export function otherEvents(event: AlarmEvent): AlarmEvent[] {
  const plain = { message: 'Alarm', comment: undefined, user: undefined };
  return [event.alarm, `${event.device}/alarm`].flatMap((alarm) =>
    [1, 500, 1000].flatMap((severity) =>
      [true, false].map((active): AlarmEvent => {
        return { ...event, ...plain, alarm, severity, active, transition: active ? 'Raised' : 'Cleared' };
      }),
    ),
  );
}
