// What `history` and `ua history` share: their span of time, and their three ways to print.
import { stringify } from 'csv-stringify/sync';
import { suggest } from '../../libs/core/text/suggest.ts';
import { fromJsonValue } from '../../libs/core/values/json-value.ts';
import { disarm } from '../../libs/data/history/csv.ts';
import { type AggregateName, aggregateNames } from '../../libs/data/history/query.ts';
import { durationPattern, parseDuration } from '../../libs/plant/schema/duration.ts';
import { UsageError } from './errors.ts';
import { formatCell, printRows } from './output.ts';

export interface HistoryFlags {
  readonly from: string;
  readonly to: string;
  readonly aggregate?: string | undefined;
  readonly interval?: string | undefined;
  readonly bounds?: boolean | undefined;
  readonly limit?: number | undefined;
  readonly json?: boolean | undefined;
  readonly csv?: boolean | undefined;
}

export interface HistorySpan {
  readonly from: Date;
  readonly to: Date;
  readonly aggregate: AggregateName | undefined;
  readonly intervalMs: number;
  /** Of each tag. */
  readonly limit: number;
}

export function parseHistoryFlags({ from, to, aggregate: named, interval, limit }: HistoryFlags): HistorySpan {
  const aggregate = aggregateNames.find((name) => name.toLowerCase() === named?.toLowerCase());
  if (named !== undefined && aggregate === undefined) {
    throw new UsageError(`--aggregate: unknown aggregate "${named}": ${suggest(named, aggregateNames)}`);
  }
  if (interval !== undefined && aggregate === undefined) throw new UsageError('--interval needs --aggregate');
  if (interval !== undefined && !durationPattern.test(interval)) {
    throw new UsageError(`--interval: "${interval}" is not a duration such as 30s or 1h`);
  }
  if (limit === 0) throw new UsageError('--limit must be at least 1');
  const nowMs = Date.now();
  return {
    from: parseTime('--from', from, nowMs),
    to: parseTime('--to', to, nowMs),
    aggregate,
    intervalMs: interval === undefined ? 0 : Math.ceil(parseDuration(interval)),
    limit: limit ?? Number.POSITIVE_INFINITY,
  };
}

/** `now`, a duration ago, or a time with its zone. */
export function parseTime(flag: string, text: string, nowMs: number): Date {
  if (text === 'now') return new Date(nowMs);
  if (durationPattern.test(text)) return new Date(Math.max(0, nowMs - parseDuration(text)));
  try {
    return fromJsonValue(text, { type: 'datetime' }) as Date;
  } catch {
    throw new UsageError(
      `${flag}: "${text}" is not now, a time ago such as 2h, or a time with its zone such as 2026-03-01T08:00:00Z`,
    );
  }
}

export function printHistory(columns: readonly string[], rows: readonly object[], { json, csv }: HistoryFlags): void {
  if (csv && !json) process.stdout.write(toCsv(columns, rows, process.stdout.isTTY));
  else printRows(columns, rows, { json });
}

export function toCsv(columns: readonly string[], rows: readonly object[], forTerminal = false): string {
  const show = (value: unknown): string => toCell(forTerminal ? formatCell(value) : value);
  const cells = rows.map((row) => columns.map((column) => show(Reflect.get(row, column))));
  // Some spreadsheets split at these too, which would start a new cell inside a text.
  return stringify([[...columns], ...cells], { quoted_match: /[;\t\r\n]/ });
}

function toCell(value: unknown): string {
  if (value === null || value === undefined) return '';
  return disarm(typeof value === 'object' ? JSON.stringify(value) : String(value));
}
