import { isoTime, type Page } from '../../libs/data/management/results.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import type { AuditRecord } from '../../libs/security/audit/audit-log.ts';
import { type AuditBatch, mostRecords, recordsOf } from '../../libs/security/audit/batch.ts';
import { auditLog } from '../../libs/security/audit/stores.ts';
import { type PageQuery, type PageRow, readBack } from './log-page.ts';

/** The records of a batch share a `sequence`. Those after its first have their place in it as `part`. */
export type AuditRow = PageRow<AuditRecord> & { readonly part?: number };

/** A `before` from here up names a place within a batch. Any other is a sequence. */
const withinBatch = 2 ** 52;
const windows = { first: 125, growth: 2, largest: 1000 };

/** The last stored first. */
export async function readAuditPage(
  bus: Bus,
  { from = 0, to = Infinity, limit, before, signal }: PageQuery,
  matches: (record: AuditRecord) => boolean,
): Promise<Page<AuditRow>> {
  const endAt = before === undefined ? Infinity : before < withinBatch ? before * mostRecords : before - withinBatch;
  const isHit = (record: AuditRecord): boolean => record.time >= from && record.time <= to && matches(record);
  const query = { from, to, before: Math.ceil(endAt / mostRecords), signal };

  const rows: AuditRow[] = [];
  // Without a spool, a batch whose answer was lost before a long outage of NATS is stored again after it.
  const seen = new Set<string>();
  for await (const batches of readBack<AuditBatch>(bus, auditLog, query, windows, (batch) =>
    recordsOf(batch).some(isHit),
  )) {
    for (const { sequence, value } of batches) {
      const identity = `${value.id ?? sequence} ${value.time}`;
      if (seen.has(identity)) continue;
      seen.add(identity);
      for (const [part, record] of [...recordsOf(value).entries()].reverse()) {
        if (sequence * mostRecords + part >= endAt || !isHit(record)) continue;
        if (rows.length === limit) return { entries: rows, next: cursorAfter(rows) };
        rows.push({ sequence, ...(part > 0 && { part }), ...record, time: isoTime(record.time) });
      }
    }
  }
  return { entries: rows, next: null };
}

function cursorAfter(rows: readonly AuditRow[]): number {
  const { sequence, part } = rows.at(-1) as AuditRow;
  return part === undefined ? sequence : withinBatch + sequence * mostRecords + part;
}
