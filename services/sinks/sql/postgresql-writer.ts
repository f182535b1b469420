// COPY is fastest, but fails on a row that the table has. So where repeats are likely, an INSERT leaves them out.
import { type Client, runQuery } from '../../../libs/data/databases/postgresql.ts';
import { ServerError } from '../../../libs/data/databases/server-error.ts';
import { sqlList, sqlName, type TableWriter } from './engine.ts';
import { copyIn } from './postgresql-copy.ts';
import type { Cell, Kind, Row, Table } from './tables.ts';

const uniqueViolation = '23505';
/** What COPY gets from a table with row-level security. */
const notSupported = '0A000';

const sentAs: Readonly<Partial<Record<Kind, string>>> = {
  time: 'timestamptz',
  json: 'json',
  float: 'float8',
  exact: 'numeric',
  integer: 'int8',
  flag: 'bool',
};

const special = /[\\\t\n\r]/;
const specials = new RegExp(special, 'g');
const escapes: Readonly<Record<string, string>> = { '\\': '\\\\', '\t': '\\t', '\n': '\\n', '\r': '\\r' };

export const quote = (identifier: string): string => `"${identifier.replaceAll('"', '""')}"`;

export async function select<T>(client: Client, sql: string, values: unknown[] = []): Promise<T[]> {
  const rows: T[] = [];
  await runQuery(client, sql, values, (row) => rows.push(row as T));
  return rows;
}

function inputOf(kind: Kind, cell: Cell): string | null {
  if (cell === null) return null;
  if (kind === 'time') return new Date(cell as number).toISOString();
  return Object.is(cell, -0) ? '-0' : String(cell);
}

/** The rows in COPY's text format. Most cells are the same as the one above them, and are not written out anew. */
function copyText({ columns }: Table, rows: readonly Row[]): string {
  const fields = columns.map(() => '\\N');
  let above: Row = columns.map(() => null);
  const lines = rows.map((row) => {
    for (let at = 0; at < columns.length; at++) {
      const cell = row[at] ?? null;
      if (Object.is(cell, above[at])) continue;
      const input = inputOf(columns[at]?.kind ?? 'text', cell);
      if (input === null) fields[at] = '\\N';
      else fields[at] = special.test(input) ? input.replace(specials, (found) => escapes[found] ?? found) : input;
    }
    above = row;
    return fields.join('\t');
  });
  return `${lines.join('\n')}\n`;
}

export function createWriter(client: Client, table: Table, key: readonly string[]): TableWriter {
  const { columns } = table;
  const [name, names] = [sqlName({ quote }, table), sqlList({ quote }, columns)];
  const arrays = columns.map(({ kind }, at) => `$${at + 1}::${sentAs[kind] ?? 'text'}[]`);
  // It waits for another transaction that holds the same key, and then knows whether that one has stored the row.
  const insertSql = `INSERT INTO ${name} (${names}) SELECT * FROM unnest(${arrays.join(', ')})
    ON CONFLICT (${sqlList({ quote }, key)}) DO NOTHING`;
  let expectsRepeats = true;
  let mayCopy = true;

  function insert(rows: readonly Row[]): Promise<number> {
    const values = columns.map(({ kind }, at) => rows.map((row) => inputOf(kind, row[at] ?? null)));
    return runQuery(client, insertSql, values);
  }

  async function copied(rows: readonly Row[]): Promise<boolean> {
    try {
      await copyIn(client, `COPY ${name} (${names}) FROM STDIN`, copyText(table, rows));
      return true;
    } catch (error) {
      const status = error instanceof ServerError ? error.status : undefined;
      if (status === notSupported) mayCopy = false;
      else if (status !== uniqueViolation) throw error;
      return false;
    }
  }

  return {
    async store(rows) {
      if (mayCopy && !expectsRepeats && (await copied(rows))) return;
      expectsRepeats = (await insert(rows)) < rows.length;
    },
    async rehearse(row) {
      await runQuery(client, 'BEGIN');
      try {
        await insert([row]);
        await runQuery(client, 'SET CONSTRAINTS ALL IMMEDIATE');
      } finally {
        await runQuery(client, 'ROLLBACK');
      }
    },
    async storedRow(plant) {
      const texts = columns.map((column) => `${quote(column.name)}::text`);
      const sql = `SELECT ARRAY[${texts.join(', ')}] AS cells FROM ${name} WHERE plant = $1 LIMIT 1`;
      const [found] = await select<{ cells: Cell[] }>(client, sql, [plant]);
      return found?.cells;
    },
  };
}
