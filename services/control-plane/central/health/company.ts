// The devices, areas and alarms of several sites, from the lists that the centre keeps.
import type { AlarmEvent } from '../../../../libs/data/alarms/event.ts';
import type { AlarmRow } from '../../../../libs/data/alarms/rows.ts';
import type { AreaRow, CompanyAlarms, DeviceRow, OfSite } from '../../../../libs/data/management/sites.ts';
import { byUrgency } from '../../alarm-list.ts';
import { shownAlarm } from '../../alarm-states.ts';
import { toAreaRows } from '../../device-list.ts';
import { isCurrent, type Known } from './known.ts';

export interface AlarmQuery {
  matches(event: AlarmEvent): boolean;
  readonly offset: number;
  readonly limit: number;
}

function marksOf(known: Known, what: 'devices' | 'alarms'): OfSite {
  const list = known[what];
  const isEvaluated = what === 'devices' || Boolean(known.report?.alarms);
  const partial = list !== undefined && list.rows.length < list.total;
  return { site: known.site, stale: !isCurrent(known, what) || !isEvaluated, partial };
}

const devicesOf = ({ devices }: Known): DeviceRow[] =>
  devices?.rows.toSorted((a, b) => a.device.localeCompare(b.device)) ?? [];

export function listDevices(known: Known): (DeviceRow & OfSite)[] {
  const { site, ...marks } = marksOf(known, 'devices');
  return devicesOf(known).map((row) => ({ site, ...row, ...marks }));
}

export function listAreas(known: Known, declared: readonly string[]): (AreaRow & OfSite)[] {
  const { site, ...marks } = marksOf(known, 'devices');
  return toAreaRows(devicesOf(known), declared).map((row) => ({ site, ...row, ...marks }));
}

export function listAlarms(sites: readonly Known[], { matches, offset, limit }: AlarmQuery): CompanyAlarms<AlarmRow> {
  const joined = sites
    .filter(({ lastSeenAt }) => lastSeenAt !== undefined)
    .map((known) => ({ events: known.alarms?.rows ?? [], marks: marksOf(known, 'alarms') }));
  const found = joined
    .flatMap(({ events, marks }) => events.filter(matches).map((event) => ({ event, marks })))
    .sort((a, b) => byUrgency(a.event, b.event));
  const named = (mark: 'stale' | 'partial'): string[] => joined.flatMap(({ marks }) => (marks[mark] ? marks.site : []));
  const staleSites = named('stale');
  return {
    evaluating: staleSites.length === 0,
    total: found.length,
    // The marks come last, so that no site can name another as an alarm's.
    alarms: found
      .slice(offset, offset + limit)
      .map(({ event, marks }) => ({ ...shownAlarm(event, !marks.stale), ...marks })),
    staleSites,
    partialSites: named('partial'),
  };
}
