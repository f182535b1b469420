// What a centre answers about its sites. A figure that is not known is null, never 0.

import type { HostState } from '../../core/driver-api/host-status.ts';
import type { HealthSummary } from './results.ts';

/** The worst first. A site whose report is old is Offline, whatever that report says. */
export const siteHealths = ['Unhealthy', 'Offline', 'Degraded', 'Healthy'] as const;
export type SiteHealth = (typeof siteHealths)[number];

export const abilityKinds = ['methods', 'commands', 'protocols', 'sinkTypes', 'plantKeys'] as const;
export type AbilityKind = (typeof abilityKinds)[number];
/** What a release can do, by name. `methods` are what a centre may ask over the link. */
export type Abilities = Readonly<Record<AbilityKind, readonly string[]>>;

export type DeviceCounts = Readonly<
  Record<'total' | HostState | 'stale' | 'inMaintenance' | 'servingNothing' | 'overrunning', number>
>;

export interface AlarmCounts {
  readonly active: number;
  readonly unacknowledged: number;
}

/** A row of `ListSites`, and the answer of `GetSiteHealth`. From `lastProblems` on, all is of the last report. */
export interface SiteRow {
  readonly site: string;
  readonly description: string;
  /** False until it has reached the centre for the first time. */
  readonly joined: boolean;
  /** Its link is up and its report is fresh. */
  readonly connected: boolean;
  readonly health: SiteHealth;
  /** The first few. An offline site has one, which says that it is. */
  readonly problems: readonly string[];
  readonly problemCount: number;
  /** Whether it was changed at the site since its last deployment. */
  readonly drift: boolean;
  readonly lastSeenAt: string | null;
  /** True while the last report is old, or there is none. */
  readonly stale: boolean;
  readonly reportedAt: string | null;
  /** The first problems of a report that is old. */
  readonly lastProblems: readonly string[];
  readonly plant: string | null;
  readonly generation: number | null;
  readonly rollout: { readonly generation: number; readonly state: string } | null;
  readonly version: string | null;
  /** What it lets the centre do. */
  readonly allow: 'watch' | 'deploy' | 'write' | null;
  readonly devices: DeviceCounts | null;
  readonly alarms: AlarmCounts | null;
  readonly parkedMessages: number | null;
  readonly sinkBacklog: number | null;
  /** What the centre's release can do and the site's cannot, each such as `the protocol s7`. */
  readonly lacks: readonly string[] | null;
  /** What the site's release can do and the centre's cannot. */
  readonly extras: readonly string[] | null;
}

/** The answer of `GetSite` and `UpdateSite`. */
export interface SiteDetail extends SiteRow {
  /** Those declared at the centre. `ListAreas` also has those that its devices name. */
  readonly areas: readonly string[];
  readonly createdAt: string;
  readonly centreVersion: string;
}

/** `GetHealthSummary` at a centre. `problems` has the centre's own, and then a line for each site that has any. */
export interface CentreSummary extends HealthSummary {
  /** Those with problems first. */
  readonly sites: readonly SiteRow[];
  readonly siteCounts: Readonly<Record<'total' | SiteHealth, number>>;
  /** Of the connected sites. */
  readonly devices: DeviceCounts;
}

/** What a centre adds to each row of `ListDevices`, `ListAreas` and `ListAlarms`. */
export interface OfSite {
  readonly site: string;
  /** The row is the last that the centre knew, and may no longer hold. */
  readonly stale: boolean;
  /** The site has more than the centre keeps of it. */
  readonly partial: boolean;
}

export interface DeviceRow {
  readonly device: string;
  readonly group: string;
  readonly protocol: string;
  readonly host: string;
  readonly namespace: string;
  readonly area: string | null;
  readonly enabled: boolean;
  readonly tags: number;
  readonly externalIds: Readonly<Record<string, string>>;
}

export interface AreaRow {
  readonly area: string;
  /** In it and below it. */
  readonly devices: readonly string[];
}

/** `ListAlarms` at a centre, for `AlarmRow`. */
export interface CompanyAlarms<Row> {
  /** False while `staleSites` names any. */
  readonly evaluating: boolean;
  readonly total: number;
  readonly alarms: readonly (Row & OfSite)[];
  /** The sites whose present alarms are not known: they are offline, or nothing evaluates there. */
  readonly staleSites: readonly string[];
  /** The sites with more alarms than the centre keeps, which are the most severe. */
  readonly partialSites: readonly string[];
}
