// The alarms that a site tells its centre of.
import { cutText } from '../../../libs/core/text/cut.ts';
import { createAlarmCheck } from '../../../libs/data/alarms/describe.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import { type AlarmPage, statesOf } from '../../../libs/data/alarms/pages.ts';
import { alarmsBucket } from '../../../libs/data/alarms/stores.ts';
import type { AlarmCounts } from '../../../libs/data/management/sites.ts';
import type { PlantAlarms } from '../../../libs/plant/model/alarms.ts';
import { byUrgency, shown } from '../alarm-list.ts';
import type { Parts } from '../control-plane.ts';
import { listOf, mostBytes, type SiteList } from './report-methods.ts';

interface Standing {
  readonly counts: AlarmCounts;
  readonly list: SiteList<AlarmEvent>;
}

export interface FollowedAlarms {
  readonly loaded: Promise<void>;
  /** Rises with each change. */
  revision(): number;
  standing(): Standing;
}

const longestText = 1000;

/** Follows the stored states, so that a change costs one page of them, and no change costs nothing. */
export function followAlarms({ bus, tags }: Parts<'bus' | 'tags'>, signal: AbortSignal): FollowedAlarms {
  const listedByPage = new Map<string, AlarmEvent[]>();
  const shows = Object.values(shown);
  let revision = 0;
  let plant: { readonly alarms: PlantAlarms | undefined; exists(path: string): boolean } | undefined;
  let standing: Standing | undefined;

  const watch = bus.bucket<AlarmPage>(alarmsBucket).watch((key, entry) => {
    const states = entry === undefined ? [] : [...statesOf(entry.value).values()];
    const listed = states.filter((event) => shows.some((show) => show(event)));
    if (listed.length === 0 && !listedByPage.get(key)?.length) return;
    listedByPage.set(key, listed.map(shortened));
    revision += 1;
    standing = undefined;
  });
  signal.addEventListener('abort', () => watch.close());

  function gather(exists: (path: string) => boolean): Standing {
    const events = [...listedByPage.values()].flat().filter(({ alarm }) => exists(alarm));
    events.sort((a, b) => Number(b.retain) - Number(a.retain) || byUrgency(a, b));
    const [active, unacknowledged] = [events.filter(shown.active).length, events.filter(shown.unacknowledged).length];
    return { counts: { active, unacknowledged }, list: listOf(events, mostBytes.alarms) };
  }

  return {
    loaded: watch.loaded,
    revision: () => revision,
    standing() {
      const alarms = tags.generation?.plant.alarms;
      if (plant === undefined || plant.alarms !== alarms) {
        plant = { alarms, exists: createAlarmCheck({ alarms }) };
        standing = undefined;
      }
      standing ??= gather(plant.exists);
      return standing;
    },
  };
}

/** One long text must not take the room of all the other alarms. */
function shortened(event: AlarmEvent): AlarmEvent {
  const isLong = (JSON.stringify(event.value) ?? '').length > longestText;
  return { ...event, message: cutText(event.message, longestText), value: isLong ? undefined : event.value };
}
