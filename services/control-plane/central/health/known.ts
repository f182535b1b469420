// What one control plane of a centre holds of a site.
import type { AlarmEvent } from '../../../../libs/data/alarms/event.ts';
import type { Abilities, DeviceRow } from '../../../../libs/data/management/sites.ts';
import type { SiteList, SiteReport } from '../../site/report-methods.ts';

/** What a site said longer ago than this is old, even if it has only just arrived. */
export const oldMs = 30_000;

export interface KeptList<Row> extends SiteList<Row> {
  /** The centre keeps less than the site sent, so it cannot ask for the difference from it. */
  readonly isCut: boolean;
}

export interface Known {
  readonly site: string;
  /** `Site.id`. */
  readonly id: string;
  report?: SiteReport | undefined;
  /** Unix milliseconds, by the centre's clock. */
  reportedAt?: number | undefined;
  lastSeenAt?: number | undefined;
  /** What the event log last said. */
  wasOnline: boolean;
  abilities?: { readonly digest: string; readonly list: Abilities } | undefined;
  devices?: KeptList<DeviceRow> | undefined;
  alarms?: KeptList<AlarmEvent> | undefined;
  /** Of the present connection: nothing that was said before it is current. */
  link?: Connection | undefined;
}

export interface Connection {
  readonly session: string | undefined;
  /** When each was last known to be right, by `performance.now()`. */
  readonly asOf: Partial<Record<'report' | 'devices' | 'alarms', number>>;
}

export function isCurrent({ link }: Known, what: keyof Connection['asOf']): boolean {
  const [report, asked] = [link?.asOf.report, link?.asOf[what]];
  return report !== undefined && asked !== undefined && performance.now() - Math.min(report, asked) < oldMs;
}

/** For a time of `performance.now()`. */
export const unixTimeOf = (at: number): number => Math.round(Date.now() - (performance.now() - at));
