// Which alarms a list shows, and in what order. A plant and a centre list them alike.
import type { AlarmEvent } from '../../libs/data/alarms/event.ts';

export const shown = {
  current: ({ retain }: AlarmEvent) => retain,
  active: ({ active, suppressed }: AlarmEvent) => active && !suppressed,
  unacknowledged: ({ retain, acked }: AlarmEvent) => retain && !acked,
  new: ({ retain, acked, shelving }: AlarmEvent) => retain && !acked && shelving === 'Unshelved',
  shelved: ({ shelving }: AlarmEvent) => shelving !== 'Unshelved',
  disabled: ({ enabled }: AlarmEvent) => !enabled,
  suppressed: ({ suppressed }: AlarmEvent) => suppressed === true,
};

/** The most severe first, and then the newest. */
export function byUrgency(a: AlarmEvent, b: AlarmEvent): number {
  return (
    b.severity - a.severity ||
    (b.raisedAt ?? 0) - (a.raisedAt ?? 0) ||
    Number(a.alarm > b.alarm) - Number(a.alarm < b.alarm)
  );
}
