import { isGood, Status, statusName } from '../../libs/core/values/status.ts';
import { atRest, createAlarmCheck, describeAlarm } from '../../libs/data/alarms/describe.ts';
import type { AlarmEvent } from '../../libs/data/alarms/event.ts';
import { findEvaluator, readStates } from '../../libs/data/alarms/pages.ts';
import { type AlarmRow, toAlarmRow } from '../../libs/data/alarms/rows.ts';
import type { Parts } from './control-plane.ts';

/** While no service evaluates alarms, their last known states do not pass for Good. */
export function shownAlarm(event: AlarmEvent, evaluating: boolean): AlarmRow {
  const isStale = !evaluating && isGood(event.quality);
  return toAlarmRow(isStale ? { ...event, quality: Status.UncertainLastUsableValue } : event);
}

type RestingRow = Omit<AlarmRow, 'id' | 'time' | 'transition' | 'lastSeverity'>;

/** Every alarm of a device, by name. One that has had no event is at rest, and has no `id` or `time`. */
export async function deviceAlarms({ bus, tags }: Parts<'bus' | 'tags'>, name: string): Promise<RestingRow[]> {
  const plant = tags.generation?.plant;
  const device = plant?.devices.find((each) => each.name === name);
  if (plant?.alarms === undefined || device === undefined) return [];
  const [states, evaluating] = await Promise.all([readStates(bus), findEvaluator(bus).then(Boolean)]);
  const quality = statusName(evaluating ? Status.Good : Status.UncertainLastUsableValue);
  const rows = new Map<string, RestingRow>();
  for (const config of plant.alarms.defined.filter((each) => each.device === name)) {
    const row = {
      ...describeAlarm(config, device),
      ...atRest,
      raisedAt: undefined,
      unshelveAt: undefined,
      retain: false,
      quality,
    };
    rows.set(row.alarm, row);
  }
  const exists = createAlarmCheck(plant);
  for (const event of states) {
    if (event.device === name && exists(event.alarm)) rows.set(event.alarm, shownAlarm(event, evaluating));
  }
  return [...rows.values()].sort((a, b) => (a.alarm < b.alarm ? -1 : 1));
}
