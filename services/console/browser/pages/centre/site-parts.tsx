// How a site is shown wherever it is listed.
import type { ComponentChildren, VNode } from 'preact';
import type { SiteRow } from '../../../../../libs/data/management/sites.ts';
import { chosenSite } from '../../api/site.ts';
import { href } from '../../shell/route.ts';
import { formatCount } from '../../ui/format.ts';
import { Age, Notice, State, type Tone } from '../../ui/parts.tsx';

export const healthTones: Readonly<Record<SiteRow['health'], Tone>> = {
  Unhealthy: 'bad',
  Offline: 'bad',
  Degraded: 'warning',
  Healthy: 'normal',
};

export function SiteLink({ site }: { readonly site: string }): VNode {
  return <a href={href('site', { name: site })}>{site}</a>;
}

export function SiteHealth({ row: { joined, health } }: { readonly row: SiteRow }): VNode {
  return joined ? <State tone={healthTones[health]}>{health}</State> : <State tone="warning">Not joined</State>;
}

export function OldReport({ row: { stale, reportedAt } }: { readonly row: SiteRow }): VNode | null {
  if (!stale || reportedAt === null) return null;
  return (
    <small>
      Old report: <Age time={reportedAt} />
    </small>
  );
}

const abnormal = (count: number, words: string, tone: Tone): ComponentChildren =>
  count > 0 && (
    <small>
      <State tone={tone}>{`${formatCount(count)} ${words}`}</State>
    </small>
  );

/** Null is not known. An old figure has no colour, since it may no longer hold. */
function figure<T>(
  pick: (row: SiteRow) => T | null,
  draw: (value: T, tone: (fresh: Tone) => Tone) => ComponentChildren,
) {
  return (row: SiteRow): ComponentChildren => {
    const value = pick(row);
    if (value === null) return <span class="quiet">—</span>;
    const drawn = draw(value, (fresh) => (row.stale ? 'normal' : fresh));
    return row.stale ? <span class="old">was {drawn}</span> : drawn;
  };
}

/** A site's last report, by heading. */
export const figures: Readonly<Record<string, (row: SiteRow) => ComponentChildren>> = {
  Devices: figure(
    ({ devices }) => devices,
    ({ total, Running, Faulted, stale }, tone) => [
      <span class="state normal">{`${formatCount(Running)} of ${formatCount(total)} running`}</span>,
      abnormal(Faulted, 'faulted', tone('bad')),
      abnormal(stale, 'stale', tone('warning')),
    ],
  ),
  Alarms: figure(
    ({ alarms }) => alarms,
    ({ active, unacknowledged }, tone) => [
      <State>{formatCount(active)} active</State>,
      abnormal(unacknowledged, 'not acknowledged', tone('bad')),
    ],
  ),
  Parked: figure(
    ({ parkedMessages }) => parkedMessages,
    (count, tone) => <State tone={tone(count > 0 ? 'warning' : 'normal')}>{formatCount(count)}</State>,
  ),
  'Sink backlog': figure(({ sinkBacklog }) => sinkBacklog, formatCount),
  Generation: figure(({ generation }) => generation, formatCount),
};

export function DriftWarning(): VNode | null {
  if (chosenSite === undefined) return null;
  return (
    <Notice>
      This changes {chosenSite} alone. The centre then shows it as drift, until someone adopts or overwrites it.
    </Notice>
  );
}
