// What a centre knows of how its sites are. Every answer is from memory, so no site can hold one up.
import type { AlarmRow } from '../../../../libs/data/alarms/rows.ts';
import type { Site } from '../../../../libs/data/link/site.ts';
import type { SiteCalls } from '../../../../libs/data/link/types.ts';
import type {
  Abilities,
  AreaRow,
  CentreSummary,
  CompanyAlarms,
  DeviceRow,
  OfSite,
  SiteRow,
} from '../../../../libs/data/management/sites.ts';
import type { Parts } from '../../control-plane.ts';
import type { PlantSummary } from '../../plant-health.ts';
import { abilitiesOf } from '../../site/report-abilities.ts';
import type { SiteReport } from '../../site/report-methods.ts';
import type { Sites } from '../sites.ts';
import { type AlarmQuery, listAlarms, listAreas, listDevices } from './company.ts';
import { followSites } from './follow.ts';
import { keepKnown } from './keep.ts';
import { isCurrent, type Known } from './known.ts';
import { reportSiteMetrics } from './metrics.ts';
import { createComparer, missingFrom } from './releases.ts';
import { summarize, toSiteRow } from './rows.ts';
import { siteMethods } from './site-methods.ts';

export interface Health {
  /** The last one, however old. */
  report(site: string): SiteReport | undefined;
  /** Whether its link is up and its report fresh. */
  isOnline(site: string): boolean;
  /** After each report of a site, and when it goes offline. */
  onChange(listener: (site: string) => void): void;
  /** A sentence for a refusal, if the site's release is known to lack any of these. */
  lacks(site: string, needs: Partial<Abilities>): string | undefined;
  row(site: Site): SiteRow;
  summary(own: PlantSummary, sites: readonly Site[]): CentreSummary;
  devices(site: Site): (DeviceRow & OfSite)[];
  areas(site: Site): (AreaRow & OfSite)[];
  alarms(sites: readonly Site[], query: AlarmQuery): CompanyAlarms<AlarmRow>;
}

export interface HealthSources {
  readonly sites: Sites;
  readonly calls: SiteCalls;
  driftOf(site: string): boolean;
}

export async function watchHealth(
  plane: Parts<'context' | 'bus' | 'leadership' | 'events'>,
  { sites, calls, driftOf }: HealthSources,
): Promise<Health> {
  const { log, signal, metrics } = plane.context;
  const listeners: ((site: string) => void)[] = [];
  const { known, start } = followSites({
    sites,
    calls,
    log,
    signal,
    changed(site) {
      for (const listener of listeners) listener(site);
    },
    announce(site, message) {
      if (plane.leadership.active) plane.events.note({ kind: 'site', subject: `site:${site}`, message });
    },
  });
  await keepKnown(plane, () => sites.list().map(({ name }) => name), known);
  start();

  const compare = createComparer(abilitiesOf(plane.context.protocols, siteMethods));
  /** A site that another control plane has just made may not be in memory yet. */
  const knownOf = ({ name, id }: Site): Known => {
    const found = known(name);
    return found?.id === id ? found : { site: name, id, wasOnline: false };
  };
  /** Those of another release are worse than none. */
  const toldAbilities = (site: Known | undefined): Abilities | undefined =>
    site?.abilities?.digest === site?.report?.digests.abilities ? site?.abilities?.list : undefined;

  function row(site: Site): SiteRow {
    const able = toldAbilities(knownOf(site));
    return toSiteRow(
      knownOf(site),
      { description: site.description, drift: driftOf(site.name) },
      able && compare(able),
    );
  }
  reportSiteMetrics(metrics, () => sites.list().map(row));

  return {
    report: (site) => known(site)?.report,
    isOnline(site) {
      const found = known(site);
      return found !== undefined && isCurrent(found, 'report');
    },
    onChange: (listener) => void listeners.push(listener),
    lacks(site, needs) {
      const able = toldAbilities(known(site));
      const missing = able === undefined ? [] : missingFrom(able, needs);
      if (missing.length === 0) return undefined;
      return `the site ${site} runs Tagbridge ${known(site)?.report?.version}, which lacks ${missing.join(', ')}`;
    },
    row,
    summary: (own, chosen) => summarize(own, chosen.map(row)),
    devices: (site) => listDevices(knownOf(site)),
    areas: (site) => listAreas(knownOf(site), site.areas),
    alarms: (chosen, query) => listAlarms(chosen.map(knownOf), query),
  };
}
