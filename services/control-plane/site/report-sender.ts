// When a site reports, and how it hands over its lists. It knows nothing of the plant, so a stand-in can use it too.
import { isDeepStrictEqual } from 'node:util';
import type { Logger } from 'pino';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import type { CallServer } from '../../../libs/data/link/types.ts';
import type { Abilities, DeviceRow } from '../../../libs/data/management/sites.ts';
import {
  digestOf,
  getAbilities,
  getAlarms,
  getDevices,
  getReport,
  type ListMethod,
  reportMs,
  reportNotice,
  type SiteList,
  type SiteReport,
} from './report-methods.ts';

export interface ReportSource {
  /** Called every second, so it only reads memory. When it gives something else, a report is due. */
  glance(): unknown;
  collect(): Promise<Omit<SiteReport, 'digests'>>;
  /** Called once, after every part of the site has named its methods. */
  abilities(): Abilities;
  devices(): SiteList<DeviceRow>;
  alarms(): SiteList<AlarmEvent>;
}

const glanceMs = 1000;
/** A few changes in a row are told at once. A plant that never rests is told of at this pace. */
const [burst, paceMs] = [5, 3000];
/** Each control plane of the centre may hold another version of a list. */
const versionsKept = 4;

export function serveReports(server: CallServer, source: ReportSource, log: Logger): void {
  let abilities: { readonly list: Abilities; readonly digest: string } | undefined;
  const ownAbilities = (): NonNullable<typeof abilities> => {
    const list = abilities?.list ?? source.abilities();
    abilities ??= { list, digest: digestOf(list) };
    return abilities;
  };
  let last: { readonly glance: unknown; readonly at: number } | undefined;
  let collecting: Promise<SiteReport> | undefined;
  let allowance = burst;

  async function collect(): Promise<SiteReport> {
    last = { glance: source.glance(), at: performance.now() };
    const figures = await source.collect();
    const [devices, alarms] = [source.devices().digest, source.alarms().digest];
    const report = { ...figures, digests: { abilities: ownAbilities().digest, devices, alarms } };
    if (!server.signal.aborted) server.tell(reportNotice, report);
    return report;
  }

  function report(): Promise<SiteReport> {
    collecting ??= collect().finally(() => {
      collecting = undefined;
    });
    return collecting;
  }

  async function look(): Promise<void> {
    allowance = Math.min(burst, allowance + glanceMs / paceMs);
    if (collecting !== undefined) return;
    if (last !== undefined && performance.now() - last.at < reportMs - glanceMs / 2) {
      if (allowance < 1 || isDeepStrictEqual(source.glance(), last.glance)) return;
      allowance -= 1;
    }
    await report();
  }

  server.serve(getReport, report);
  server.serve(getAbilities, async () => ownAbilities().list);
  serveList(server, getDevices, () => source.devices());
  serveList(server, getAlarms, () => source.alarms());
  const timer = setInterval(() => look().catch((err: unknown) => log.warn({ err }, 'could not report')), glanceMs);
  server.signal.addEventListener('abort', () => clearInterval(timer));
}

/** Only what differs from the caller's version is sent, or one chattering alarm would resend all the others. */
function serveList<Row>(server: CallServer, method: ListMethod<Row>, read: () => SiteList<Row>): void {
  let sent: readonly SiteList<Row>[] = [];
  server.serve(method, async ({ since }) => {
    const list = read();
    const base = sent.find(({ digest }) => digest === since);
    sent = [list, ...sent.filter(({ digest }) => digest !== list.digest)].slice(0, versionsKept);
    if (base === undefined) return list;
    const before = new Map(base.rows.map((row) => [method.keyOf(row), row]));
    const rows = list.rows.filter((row) => !isDeepStrictEqual(row, before.get(method.keyOf(row))));
    for (const row of list.rows) before.delete(method.keyOf(row));
    return { ...list, rows, removed: [...before.keys()] };
  });
}
