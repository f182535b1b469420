// How a site tells its centre how it is. The report is small, and names the larger lists by their digests.
import { createHash } from 'node:crypto';
import { z } from 'zod';
import { cutText } from '../../../libs/core/text/cut.ts';
import type { AlarmEvent } from '../../../libs/data/alarms/event.ts';
import { centreRights } from '../../../libs/data/link/site.ts';
import type { LinkMethod, LinkNotice } from '../../../libs/data/link/types.ts';
import type { Abilities, DeviceRow } from '../../../libs/data/management/sites.ts';

/** A site reports at least this often. */
export const reportMs = 10_000;
/** Of JSON. Both ends hold the lists to these, so that each fits one record in NATS. */
export const mostBytes = { devices: 512 * 1024, alarms: 128 * 1024 } as const;

const mostProblems = 5;
const longestText = 200;

export const firstProblems = (problems: readonly string[]): string[] =>
  problems.slice(0, mostProblems).map((problem) => cutText(problem, longestText));

export const digestOf = (value: unknown): string =>
  createHash('sha256').update(JSON.stringify(value)).digest('base64url').slice(0, 16);

/** As many of the first rows as fit. */
export function firstThatFit<Row>(rows: readonly Row[], bytes: number): Row[] {
  let left = bytes;
  const over = rows.findIndex((row) => {
    left -= Buffer.byteLength(JSON.stringify(row)) + 1;
    return left < 0;
  });
  return rows.slice(0, over < 0 ? rows.length : over);
}

const text = z.string().transform((given) => cutText(given, longestText));
const count = z.number().min(0);
const digest = z.string().max(64);
const time = z.number().min(0).max(8.64e15);
/** What another release leaves out, or gives in another form, is not known. */
const known = <Value>(schema: z.ZodType<Value>): z.ZodType<Value | null> => schema.nullable().catch(null);

const report = z.object({
  status: z.enum(['Healthy', 'Degraded', 'Unhealthy']).catch('Degraded'),
  problems: z.array(z.string()).transform(firstProblems),
  problemCount: count,
  plant: known(text),
  generation: known(count),
  rollout: known(z.object({ generation: count, state: text })),
  version: text,
  allow: known(z.enum(centreRights)),
  devices: known(
    z.object({
      total: count,
      Unknown: count,
      Running: count,
      Stopped: count,
      Faulted: count,
      stale: count,
      inMaintenance: count,
      servingNothing: count,
      overrunning: count,
    }),
  ),
  /** Null while the plant has alarms and nothing evaluates them. */
  alarms: known(z.object({ active: count, unacknowledged: count })),
  parkedMessages: known(count),
  sinkBacklog: known(count),
  digests: z.object({ abilities: known(digest), devices: known(digest), alarms: known(digest) }),
});

export type SiteReport = z.infer<typeof report>;

export const reportNotice: LinkNotice<SiteReport> = { name: 'report', body: report };
export const getReport: LinkMethod<object, SiteReport> = { name: 'report', request: z.object({}), reply: report };

const names = z.array(z.string().max(100)).max(2000).default([]);

export const getAbilities: LinkMethod<object, Abilities> = {
  name: 'abilities',
  request: z.object({}),
  reply: z.object({ methods: names, commands: names, protocols: names, sinkTypes: names, plantKeys: names }),
};

export interface SiteList<Row> {
  readonly digest: string;
  /** How many the site has. The list has the first of them. */
  readonly total: number;
  readonly rows: readonly Row[];
}

export function listOf<Row>(all: readonly Row[], bytes: number): SiteList<Row> {
  const [total, rows] = [all.length, firstThatFit(all, bytes)];
  return { digest: digestOf([total, rows]), total, rows };
}

export interface ListChange<Row> extends SiteList<Row> {
  /** When present, `rows` has only those that differ from the list that `since` named, and these have left it. */
  readonly removed?: readonly string[] | undefined;
}

export type ListMethod<Row> = LinkMethod<{ readonly since?: string | undefined }, ListChange<Row>> & {
  readonly keyOf: (row: Row) => string;
};

function listMethod<Row>(name: string, row: z.ZodType<Row>, keyOf: (row: Row) => string): ListMethod<Row> {
  const reply = z.object({ digest, total: count, rows: z.array(row), removed: z.array(z.string()).optional() });
  return { name, request: z.object({ since: digest.optional() }), reply, keyOf };
}

export const getDevices: ListMethod<DeviceRow> = listMethod<DeviceRow>(
  'devices',
  z.object({
    device: z.string(),
    group: z.string(),
    protocol: z.string(),
    host: z.string(),
    namespace: z.string(),
    area: z.string().nullable(),
    enabled: z.boolean(),
    tags: count,
    externalIds: z.record(z.string(), z.string()),
  }),
  ({ device }) => device,
);

/** What the centre itself reads of an event. The rest is passed on as it came. */
const alarmKeys = z.object({
  alarm: z.string(),
  area: z.string().optional(),
  severity: z.number(),
  quality: z.number(),
  time,
  raisedAt: time.optional(),
  unshelveAt: time.optional(),
});

/** The alarms that any `show` of `ListAlarms` lists: the current ones first, and of those the most severe. */
export const getAlarms: ListMethod<AlarmEvent> = listMethod(
  'alarms',
  z.custom<AlarmEvent>((given) => alarmKeys.safeParse(given).success),
  ({ alarm }) => alarm,
);
