// Keeps what is known of the sites over a restart of the centre. Each write is a disk sync, so the leader writes seldom.
import { isDeepStrictEqual } from 'node:util';
import { endsWithin } from '../../../../libs/platform/runtime/shutdown.ts';
import type { Parts } from '../../control-plane.ts';
import type { Known } from './known.ts';
import { siteReportsBucket } from './stores.ts';

/** A part of what is known. Its key is `<site>/<kind>`. */
type Stored = Pick<Known, 'site' | 'id'> & Partial<Omit<Known, 'link'>>;

interface Kind {
  pick(known: Known): Omit<Stored, 'site' | 'id'>;
  /** How long after its last write the record is written again. Undefined while it holds what is known. */
  gapMs(known: Known, stored: Stored | undefined): number | undefined;
}

const sweepMs = 1000;
const writesPerSweep = 10;
const minuteMs = 60_000;
const stopMs = 2000;

const milestones = ({ report, wasOnline }: Stored): unknown[] => [
  wasOnline,
  report?.generation,
  report?.version,
  report?.allow,
];

const kinds: Readonly<Record<string, Kind>> = {
  report: {
    pick: ({ report, reportedAt, lastSeenAt, wasOnline }) => ({ report, reportedAt, lastSeenAt, wasOnline }),
    gapMs(known, stored) {
      if (known.report === undefined) return undefined;
      if (stored === undefined || !isDeepStrictEqual(milestones(known), milestones(stored))) return 0;
      if ((known.reportedAt ?? 0) <= (stored.reportedAt ?? 0)) return undefined;
      return known.report.status === stored.report?.status ? 5 * minuteMs : minuteMs;
    },
  },
  inventory: {
    pick: ({ devices, abilities }) => ({ devices, abilities }),
    gapMs: ({ devices, abilities }, stored) =>
      devices?.digest === stored?.devices?.digest && abilities?.digest === stored?.abilities?.digest ? undefined : 0,
  },
  alarms: {
    pick: ({ alarms }) => ({ alarms }),
    gapMs({ alarms, wasOnline }, stored) {
      if (alarms === undefined || alarms.digest === stored?.alarms?.digest) return undefined;
      if (stored === undefined) return alarms.total > 0 ? 0 : undefined;
      return wasOnline ? minuteMs : 0;
    },
  },
};

/** Resolves once what was stored is in `knownOf`. */
export async function keepKnown(
  { context, bus, leadership }: Parts<'context' | 'bus' | 'leadership'>,
  names: () => readonly string[],
  knownOf: (site: string) => Known | undefined,
): Promise<void> {
  const bucket = bus.bucket<Stored>(siteReportsBucket);
  const writtenAt = new Map<string, number>();
  const startedAt = performance.now();
  let [isLoaded, leads, isWriting] = [false, leadership.active, false];

  // A standby hears the sites itself. It takes the leader's word only for one that it has no connection to.
  const watch = bucket.watch((_, entry) => {
    const known = entry && knownOf(entry.value.site);
    if (entry === undefined || known?.id !== entry.value.id || known.link || (isLoaded && leadership.active)) return;
    const { wasOnline = known.wasOnline, ...stored } = entry.value;
    if (stored.reportedAt !== undefined && stored.reportedAt < (known.reportedAt ?? 0)) return;
    Object.assign(known, stored, isLoaded ? {} : { wasOnline });
  });
  await watch.loaded;
  isLoaded = true;

  /** The writes that are due by then, the longest due first. */
  function due(by: number): (() => Promise<unknown>)[] {
    const writes = names().flatMap((site) => {
      const known = knownOf(site);
      if (known === undefined) return [];
      return Object.entries(kinds).flatMap(([name, kind]) => {
        const key = `${site}/${name}`;
        const stored = watch.entries.get(key)?.value;
        const gapMs = kind.gapMs(known, stored?.id === known.id ? stored : undefined);
        const at = (writtenAt.get(key) ?? startedAt) + (gapMs ?? 0);
        if (gapMs === undefined || at > by) return [];
        const write = (): Promise<unknown> => {
          writtenAt.set(key, performance.now());
          return bucket.put(key, { site, id: known.id, ...kind.pick(known) });
        };
        return { at, write };
      });
    });
    const removals = [...watch.entries.values()]
      .filter(({ value }) => knownOf(value.site)?.id !== value.id)
      .map(({ key, revision }) => () => {
        writtenAt.delete(key);
        return bucket.delete(key, revision);
      });
    return [...removals, ...writes.sort((a, b) => a.at - b.at).map(({ write }) => write)];
  }

  const attempt = (write: () => Promise<unknown>): Promise<unknown> =>
    write().catch((err: unknown) => context.log.debug({ err }, "could not store a site's report"));

  async function sweep(): Promise<void> {
    if (context.signal.aborted) return;
    leads = leadership.active;
    if (!leads || isWriting) return;
    isWriting = true;
    for (const write of due(performance.now()).slice(0, writesPerSweep)) await attempt(write);
    isWriting = false;
  }

  const timer = setInterval(sweep, sweepMs);
  context.onStop('site reports', async () => {
    clearInterval(timer);
    if (leads) await endsWithin(Promise.all(due(Number.POSITIVE_INFINITY).map(attempt)), stopMs);
    watch.close();
  });
}
