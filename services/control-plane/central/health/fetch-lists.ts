// Brings the lists that a centre keeps of a site into line with the digests in its report.
import type { Logger } from 'pino';
import type { SiteCalls } from '../../../../libs/data/link/types.ts';
import {
  digestOf,
  firstThatFit,
  getAbilities,
  getAlarms,
  getDevices,
  type ListMethod,
  mostBytes,
} from '../../site/report-methods.ts';
import type { KeptList, Known } from './known.ts';

/** A whole list may take long on a slow link. */
const timeoutMs = 120_000;

/** Returns the function to call after each report. What fails is tried again after the next one. */
export function createListFetcher(calls: SiteCalls, log: Logger): (known: Known) => void {
  /** Sites of one release share one list. It is held only while a site has it. */
  const releases = new Map<string, WeakRef<NonNullable<Known['abilities']>>>();

  async function fetchAbilities(known: Known): Promise<void> {
    const digest = known.report?.digests.abilities;
    if (!digest || digest === known.abilities?.digest) return;
    known.abilities = releases.get(digest)?.deref();
    if (known.abilities !== undefined) return;
    const list = await calls.call(known.site, getAbilities, {}, { timeoutMs });
    known.abilities = releases.get(digest)?.deref() ?? { digest, list };
    for (const [key, held] of releases) if (held.deref() === undefined) releases.delete(key);
    // No site can speak for another by claiming its digest.
    if (digestOf(list) === digest) releases.set(digest, new WeakRef(known.abilities));
  }

  async function fetchList<Row>(
    { site, report, link }: Known,
    what: 'devices' | 'alarms',
    method: ListMethod<Row>,
    kept: KeptList<Row> | undefined,
    keep: (list: KeptList<Row>) => void,
  ): Promise<void> {
    const wanted = report?.digests[what];
    if (link?.asOf.report === undefined || !wanted) return;
    let asOf = link.asOf.report;
    if (wanted !== kept?.digest) {
      asOf = performance.now();
      const since = kept?.isCut ? undefined : kept?.digest;
      const { digest, total, rows, removed } = await calls.call(site, method, { since }, { timeoutMs });
      const merged = new Map([...((removed && kept?.rows) ?? []), ...rows].map((row) => [method.keyOf(row), row]));
      for (const key of removed ?? []) merged.delete(key);
      const fitting = firstThatFit([...merged.values()], mostBytes[what]);
      keep({ digest, total, rows: fitting, isCut: fitting.length < merged.size });
    }
    link.asOf[what] = asOf;
  }

  /** One fetch of a kind at a time for a site, and one more if a report came meanwhile. */
  function oneAtATime(what: string, fetch: (known: Known) => Promise<void>): (known: Known) => Promise<void> {
    const running = new WeakSet<Known>();
    return async (known) => {
      if (running.has(known)) return;
      running.add(known);
      for (let served: unknown; served !== known.report; ) {
        served = known.report;
        await fetch(known).catch((err: unknown) => log.debug({ err, site: known.site }, `could not fetch its ${what}`));
      }
      running.delete(known);
    };
  }

  const fetchers = [
    oneAtATime('abilities', fetchAbilities),
    oneAtATime('alarms', (known) =>
      fetchList(known, 'alarms', getAlarms, known.alarms, (alarms) => Object.assign(known, { alarms })),
    ),
    oneAtATime('devices', (known) =>
      fetchList(known, 'devices', getDevices, known.devices, (devices) => Object.assign(known, { devices })),
    ),
  ];
  return (known) => {
    for (const fetch of fetchers) void fetch(known);
  };
}
