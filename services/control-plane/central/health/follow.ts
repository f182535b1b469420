// Follows the sites' reports and connections, and says when a site goes on- or offline.
import type { Logger } from 'pino';
import type { Presence, SiteCalls } from '../../../../libs/data/link/types.ts';
import { getReport, reportNotice, type SiteReport } from '../../site/report-methods.ts';
import type { Sites } from '../sites.ts';
import { createListFetcher } from './fetch-lists.ts';
import { type Connection, isCurrent, type Known, oldMs, unixTimeOf } from './known.ts';

export interface Following {
  readonly sites: Pick<Sites, 'find' | 'list' | 'onChange'>;
  readonly calls: SiteCalls;
  readonly log: Logger;
  readonly signal: AbortSignal;
  /** After each report of a site, and when it goes offline. */
  changed(site: string): void;
  /** For the event log. */
  announce(site: string, message: string): void;
}

export interface Followed {
  /** Undefined for a site that does not exist. */
  known(site: string): Known | undefined;
  /** To be called once what was stored has been taken in. */
  start(): void;
}

const sweepMs = 1000;

export function followSites({ sites, calls, log, signal, changed, announce }: Following): Followed {
  const all = new Map<string, Known>();
  const heardAt = new WeakMap<Known, number>();
  const online = new WeakSet<Known>();
  const asking = new WeakSet<Connection>();
  const fetchLists = createListFetcher(calls, log);
  /** Until then, a site that has not come back is only waiting for a centre that was away. */
  let regatheredAt = 0;

  function knownOf(site: string): Known | undefined {
    const id = sites.find(site)?.id;
    if (id === undefined) all.delete(site);
    else if (all.get(site)?.id !== id) all.set(site, { site, id, wasOnline: false });
    return all.get(site);
  }

  /** Returns whether the connection is new. */
  function observe(known: Known, presence: Presence): boolean {
    if (presence.heardAt !== undefined && presence.heardAt !== heardAt.get(known)) {
      heardAt.set(known, presence.heardAt);
      const at = unixTimeOf(presence.heardAt);
      // The link may remember an earlier site of this name.
      if (presence.connected || known.lastSeenAt !== undefined) known.lastSeenAt = at;
    }
    if (!presence.connected) known.link = undefined;
    if (!presence.connected || (known.link !== undefined && known.link.session === presence.session)) return false;
    known.link = { session: presence.session, asOf: {} };
    return true;
  }

  function settle(known: Known, hasReported: boolean): void {
    // A centre that stops loses every site, which says nothing about them.
    if (signal.aborted) return;
    const isOnline = isCurrent(known, 'report');
    const hasGone = !isOnline && online.delete(known);
    if (isOnline) online.add(known);
    if (isOnline !== known.wasOnline && (isOnline || hasGone || performance.now() > regatheredAt)) {
      known.wasOnline = isOnline;
      announce(known.site, isOnline ? 'is online' : `is offline: ${whyOffline(known)}`);
    }
    if (hasReported || hasGone) changed(known.site);
  }

  function take(known: Known, report: SiteReport, sentAt: number): void {
    const { link } = known;
    if (link === undefined || sentAt < (link.asOf.report ?? Number.NEGATIVE_INFINITY)) return;
    link.asOf.report = sentAt;
    known.report = report;
    known.reportedAt = unixTimeOf(sentAt);
    fetchLists(known);
    settle(known, true);
  }

  async function askReport(known: Known): Promise<void> {
    const [link, askedAt] = [known.link, performance.now()];
    if (link === undefined || asking.has(link)) return;
    asking.add(link);
    try {
      const report = await calls.call(known.site, getReport, {});
      if (known.link === link && knownOf(known.site) === known) take(known, report, askedAt);
    } catch (err) {
      log.debug({ err, site: known.site }, 'a site gave no report');
    }
    asking.delete(link);
  }

  function look(site: string): void {
    const known = knownOf(site);
    if (known === undefined) return;
    if (observe(known, calls.presence(site))) void askReport(known);
    settle(known, false);
  }

  function hear(site: string, report: SiteReport, sentAt: number): void {
    const known = knownOf(site);
    if (known === undefined) return;
    observe(known, calls.presence(site));
    // Until the site has answered on this connection, its age cannot be told: it may have stood in a frozen link.
    if (known.link?.asOf.report === undefined) void askReport(known);
    else take(known, report, sentAt);
  }

  function start(): void {
    regatheredAt = performance.now() + oldMs;
    const sweep = (): void => {
      for (const { name } of sites.list()) look(name);
    };
    const timer = setInterval(sweep, sweepMs);
    const stops = [calls.onPresence(look), calls.onNotice(reportNotice, hear), () => clearInterval(timer)];
    for (const stop of stops) signal.addEventListener('abort', () => stop());
    sites.onChange(look);
    sweep();
  }

  return { known: knownOf, start };
}

export function whyOffline({ link }: Known): string {
  if (link === undefined) return 'its link is down or silent';
  if (link.asOf.report === undefined) return 'it has connected, but has not reported yet';
  return `it is heard, but its latest report is over ${oldMs / 1000} s old`;
}
