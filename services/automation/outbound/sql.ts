// What the two database engines have in common.
import type { TagValue } from '../../../libs/core/values/value.ts';
import { ServerError } from '../../../libs/data/databases/server-error.ts';
import { longestAnswer, Refusal } from './connection.ts';

/** In their order. Those of a list are named p1, p2, …. */
export type SqlValues = ReadonlyMap<string, TagValue>;

export interface SqlAnswer {
  readonly rows: readonly object[];
  /** The rows that were given or changed. */
  readonly count: number;
}

export interface SqlSession {
  query(sql: string, values: SqlValues, wantsRows: boolean): Promise<SqlAnswer>;
  /** Does the work so that a refusal leaves nothing of it behind, or else is permanent. */
  whole(work: () => Promise<unknown>): Promise<unknown>;
  /** Notes the key and does the work in one transaction, unless the key is noted already. */
  once(table: string, key: string, work: () => Promise<unknown>): Promise<void>;
  /** The first call counts. A session that is not sound is closed. */
  release(sound: boolean): void;
}

export interface SqlEngine {
  connect(signal: AbortSignal): Promise<SqlSession>;
  close(): void;
}

export const mostSessions = 4;
export const idleSessionMs = 30_000;

export function toRefusal(database: string, error: Error): Error {
  if (!(error instanceof ServerError)) return error;
  const { message, status, blame } = error;
  return new Refusal(`${database}: ${message}`, blame.permanent, status === undefined ? {} : { status });
}

/** Runs a statement, which calls `onRow` with each of its rows and gives their count. */
export function answerOf(
  database: string,
  wantsRows: boolean,
  run: (onRow?: (row: object) => void) => Promise<number>,
): Promise<SqlAnswer> {
  return new Promise((resolve, reject) => {
    const rows: object[] = [];
    run(wantsRows ? collectRows(rows, reject) : undefined).then(
      (count) => resolve({ rows, count }),
      (error: Error) => reject(toRefusal(database, error)),
    );
  });
}

/** Gives the function that adds a row to `rows` as JSON, and calls `tooLarge` in its place once they are too many. */
function collectRows(rows: object[], tooLarge: (error: Error) => void): (row: object) => void {
  let size = 0;
  return (row) => {
    if (size > longestAnswer) return;
    const cells = Object.entries(row).map(([name, cell]) => [
      name,
      Buffer.isBuffer(cell) ? cell.toString('base64') : cell,
    ]);
    const plain = Object.fromEntries(cells);
    size += JSON.stringify(plain).length;
    if (size <= longestAnswer) rows.push(plain);
    else tooLarge(new Error(`the rows are more than ${longestAnswer / 2 ** 20} MiB: select fewer`));
  };
}
