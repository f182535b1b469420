// A site's row, and the company's summary.
import { isoTime } from '../../../../libs/data/management/results.ts';
import {
  type CentreSummary,
  type DeviceCounts,
  type SiteRow,
  siteHealths,
} from '../../../../libs/data/management/sites.ts';
import type { PlantSummary } from '../../plant-health.ts';
import { whyOffline } from './follow.ts';
import { isCurrent, type Known } from './known.ts';
import type { Difference } from './releases.ts';

export function toSiteRow(
  known: Known,
  { description, drift }: Pick<SiteRow, 'description' | 'drift'>,
  difference: Difference | undefined,
): SiteRow {
  const { site, report, reportedAt, lastSeenAt } = known;
  const current = isCurrent(known, 'report') ? report : undefined;
  const joined = lastSeenAt !== undefined;
  const absence = joined ? `offline: ${whyOffline(known)}` : 'has never joined: run "tagbridge join TOKEN" there';
  return {
    site,
    description,
    joined,
    connected: current !== undefined,
    health: current?.status ?? 'Offline',
    problems: current?.problems ?? [absence],
    problemCount: current?.problemCount ?? 1,
    drift,
    lastSeenAt: joined ? isoTime(lastSeenAt) : null,
    stale: current === undefined,
    reportedAt: reportedAt === undefined ? null : isoTime(reportedAt),
    lastProblems: current ? [] : (report?.problems ?? []),
    plant: report?.plant ?? null,
    generation: report?.generation ?? null,
    rollout: report?.rollout ?? null,
    version: report?.version ?? null,
    allow: report?.allow ?? null,
    devices: report?.devices ?? null,
    alarms: report?.alarms ?? null,
    parkedMessages: report?.parkedMessages ?? null,
    sinkBacklog: report?.sinkBacklog ?? null,
    lacks: difference?.lacks ?? null,
    extras: difference?.extras ?? null,
  };
}

/** A site can make the company Degraded. Only the centre's own state makes it Unhealthy. */
export function summarize(own: PlantSummary, rows: readonly SiteRow[]): PlantSummary & CentreSummary {
  const sites = rows.toSorted((a, b) => siteHealths.indexOf(a.health) - siteHealths.indexOf(b.health));
  const problems = sites
    .filter(({ health }) => health !== 'Healthy')
    .map(({ site, health, problems: [first = health], problemCount }) =>
      problemCount > 1 ? `${site}: ${first} (and ${problemCount - 1} more)` : `${site}: ${first}`,
    );
  const counted = sites.flatMap(({ connected, devices }) => (connected && devices) || []);
  const sum = (key: keyof DeviceCounts): number => counted.reduce((total, counts) => total + counts[key], 0);
  const count = (wanted: string): number => sites.filter(({ health }) => health === wanted).length;
  return {
    ...own,
    status: own.status === 'Healthy' && problems.length > 0 ? 'Degraded' : own.status,
    problems: [...own.problems, ...problems],
    devices: Object.fromEntries(
      Object.keys(own.devices).map((key) => [key, sum(key as keyof DeviceCounts)]),
    ) as DeviceCounts,
    siteCounts: {
      total: sites.length,
      ...Object.fromEntries(siteHealths.map((health) => [health, count(health)])),
    } as CentreSummary['siteCounts'],
    sites,
  };
}
