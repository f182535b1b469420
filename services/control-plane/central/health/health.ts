// What a centre knows of how its sites are, from their reports.
import type { SiteCalls } from '../../../../libs/data/link/types.ts';
import { reportNotice, type SiteReport } from '../../site/report-methods.ts';

export interface Health {
  /** The last one, however old. */
  report(site: string): SiteReport | undefined;
  /** Whether its link is up and its report fresh. */
  isOnline(site: string): boolean;
  /** After each report of a site, and when it goes offline. */
  onChange(listener: (site: string) => void): void;
}

export function watchHealth(calls: SiteCalls): Health {
  const reports = new Map<string, SiteReport>();
  const listeners: ((site: string) => void)[] = [];
  calls.onNotice(reportNotice, (site, report) => {
    reports.set(site, report);
    for (const listener of listeners) listener(site);
  });
  return {
    report: (site) => reports.get(site),
    isOnline: (site) => reports.has(site) && calls.presence(site).connected,
    onChange: (listener) => void listeners.push(listener),
  };
}
