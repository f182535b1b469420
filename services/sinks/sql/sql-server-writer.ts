// A bulk load fills a temporary table, which every login may make. One batch then moves the new rows, and commits.
import { hash } from 'node:crypto';
import {
  type BulkColumn,
  bulkLoad,
  type Connection,
  runRequest,
  TYPES,
} from '../../../libs/data/databases/sql-server.ts';
import { sqlList, sqlName, type TableWriter } from './engine.ts';
import type { Cell, Kind, Layout, Row, Table } from './tables.ts';

const hashColumn = 'name_hash';
const hashBytes = 16;

type Staged = Omit<BulkColumn, 'name'> & { readonly declared: string };

const shortText: Staged = { declared: 'nvarchar(4000)', type: TYPES.NVarChar, length: 4000 };
const longText: Staged = { declared: 'nvarchar(max)', type: TYPES.NVarChar, length: Number.POSITIVE_INFINITY };
const staged: Readonly<Record<Kind, Staged>> = {
  time: { declared: 'datetime2(3)', type: TYPES.DateTime2, scale: 3 },
  name: longText,
  word: shortText,
  text: longText,
  json: longText,
  float: { declared: 'float', type: TYPES.Float },
  // tedious would round a decimal to a double. The server reads the digits.
  exact: shortText,
  integer: { declared: 'bigint', type: TYPES.BigInt },
  flag: { declared: 'bit', type: TYPES.Bit },
  hash: { declared: `varbinary(${hashBytes})`, type: TYPES.VarBinary, length: hashBytes },
};

/** A bulk load sends UTC, but checks the year in this process's zone, where the last time that fits may be in 10000. */
class UtcDate extends Date {
  override getFullYear(): number {
    return this.getUTCFullYear();
  }
}

export const quote = (identifier: string): string => `[${identifier.replaceAll(']', ']]')}]`;

/** The statement's one parameter is `@name`. */
export async function select<T>(connection: Connection, sql: string, name: string): Promise<T[]> {
  const rows: T[] = [];
  await runRequest(connection, sql, [['name', TYPES.NVarChar, name]], (row) => rows.push(row as T));
  return rows;
}

/** The places of the key's columns that are names, or that are not. */
function keyPlaces({ columns, key }: Layout, names: boolean): number[] {
  return columns.flatMap(({ name, kind }, at) => (key.includes(name) && (kind === 'name') === names ? [at] : []));
}

/** Every collation ignores trailing spaces, and a key may have 900 bytes. So a hash of the names stands in the key. */
export function hashedLayout(layout: Layout): Layout {
  const [time = 'time', ...rest] = keyPlaces(layout, false).map((at) => layout.columns[at]?.name ?? '');
  return { columns: [...layout.columns, { name: hashColumn, kind: 'hash' }], key: [time, hashColumn, ...rest] };
}

export async function createWriter(
  connection: Connection,
  table: Table,
  key: readonly string[],
  stage: string,
): Promise<TableWriter> {
  const { columns } = hashedLayout(table);
  const [name, names] = [sqlName({ quote }, table), sqlList({ quote }, columns)];
  const namePlaces = keyPlaces(table, true);
  const otherPlaces = keyPlaces(table, false).filter((at) => key.includes(columns[at]?.name ?? ''));
  const bulkColumns = columns.map((column) => {
    const { declared: _, ...type } = staged[column.kind];
    return { ...type, name: column.name };
  });
  const declared = columns.map((column) => `${quote(column.name)} ${staged[column.kind].declared} NULL`);
  await runRequest(connection, `CREATE TABLE ${stage} (${declared.join(', ')})`);

  /** Without the rows that it has twice, which the table's key would refuse. */
  function stagedRows(rows: readonly Row[]): unknown[][] {
    const byKey = new Map<string, unknown[]>();
    for (const row of rows) {
      const digest = hash('sha256', JSON.stringify(namePlaces.map((at) => row[at]))).slice(0, 2 * hashBytes);
      const cells = row.map((cell, at) => (columns[at]?.kind === 'time' ? new UtcDate(cell as number) : cell));
      byKey.set([digest, ...otherPlaces.map((at) => row[at])].join(), [...cells, Buffer.from(digest, 'hex')]);
    }
    return [...byKey.values()];
  }

  // The locks make it wait for another transaction that holds the same key. The CATCH undoes the rows of a trigger
  // that raises an error and does not roll back.
  const isSame = key.map((column) => `held.${quote(column)} = sent.${quote(column)}`).join(' AND ');
  const moveSql = (end: string): string => `
    BEGIN TRY
      BEGIN TRANSACTION;
      INSERT INTO ${name} (${names}) SELECT ${names} FROM ${stage} AS sent
      WHERE NOT EXISTS (SELECT 1 FROM ${name} AS held WITH (UPDLOCK, HOLDLOCK) WHERE ${isSame});
      ${end} TRANSACTION;
    END TRY
    BEGIN CATCH
      IF @@TRANCOUNT > 0 ROLLBACK TRANSACTION;
      THROW;
    END CATCH`;

  async function move(rows: readonly Row[], end: 'COMMIT' | 'ROLLBACK'): Promise<void> {
    await runRequest(connection, `TRUNCATE TABLE ${stage}`);
    await bulkLoad(connection, stage, bulkColumns, stagedRows(rows));
    await runRequest(connection, moveSql(end));
  }

  return {
    store: (rows) => move(rows, 'COMMIT'),
    rehearse: (row) => move([row], 'ROLLBACK'),
    async storedRow(plant) {
      const cells = table.columns.map(({ name: column, kind }) =>
        kind === 'exact' ? `CAST(${quote(column)} AS nvarchar(40)) AS ${quote(column)}` : quote(column),
      );
      const sql = `SELECT TOP (1) ${cells.join(', ')} FROM ${name} WHERE [plant] = @name`;
      const [found] = await select<Record<string, Cell>>(connection, sql, plant);
      return found && table.columns.map((column) => found[column.name] ?? null);
    },
  };
}
