import { type Connection, dial, runRequest, sqlServerPort } from '../../../libs/data/databases/sql-server.ts';
import { type Engine, type FoundColumn, type ServerFacts, type Session, sqlName } from './engine.ts';
import { createWriter, hashedLayout, quote, select } from './sql-server-writer.ts';

const longestName = 128;
/** The least that a float holds, but for 0. */
const leastFloat = 2 ** -1022;
/** A varchar would turn what its code page lacks into question marks. */
const anyText = /^nvarchar\(\w+\)$/;

const factsSql = `
  SELECT CAST(SERVERPROPERTY('ProductVersion') AS nvarchar(128)) AS [version],
    CAST(CASE DATABASEPROPERTYEX(DB_NAME(), 'Updateability') WHEN 'READ_ONLY' THEN 1 ELSE 0 END AS bit) AS [readOnly]`;

const columnsSql = `
  SELECT [name], TYPE_NAME(system_type_id) AS [type], max_length AS [bytes], [precision], [scale],
    CAST(CASE WHEN is_nullable = 0 AND default_object_id = 0 AND is_identity = 0 AND is_computed = 0
      AND TYPE_NAME(system_type_id) <> 'timestamp' THEN 1 ELSE 0 END AS bit) AS [required]
  FROM sys.columns WHERE object_id = OBJECT_ID(@name) ORDER BY column_id`;

const keysSql = `
  SELECT i.index_id AS [index], COL_NAME(c.object_id, c.column_id) AS [name]
  FROM sys.indexes AS i JOIN sys.index_columns AS c ON c.object_id = i.object_id AND c.index_id = i.index_id
  WHERE i.object_id = OBJECT_ID(@name) AND i.is_unique = 1 AND i.has_filter = 0 AND i.is_disabled = 0 AND c.key_ordinal > 0`;

const lacksSql = `
  SELECT [name] FROM (VALUES (N'INSERT'), (N'SELECT')) AS rights ([name])
  WHERE HAS_PERMS_BY_NAME(@name, 'OBJECT', [name]) = 0`;

const mayCreateSql = `
  SELECT 1 AS [may] WHERE HAS_PERMS_BY_NAME(QUOTENAME(DB_NAME()), 'DATABASE', 'CREATE TABLE') = 1
    AND HAS_PERMS_BY_NAME(QUOTENAME(COALESCE(NULLIF(@name, N''), SCHEMA_NAME())), 'SCHEMA', 'ALTER') = 1`;

interface CatalogColumn extends FoundColumn {
  readonly bytes: number;
  readonly precision: number;
  readonly scale: number;
}

function sizedType({ type, bytes, precision, scale }: CatalogColumn): string {
  if (type === 'decimal' || type === 'numeric') return `${type}(${precision},${scale})`;
  if (type === 'datetime2' || type === 'datetimeoffset') return `${type}(${scale})`;
  if (!/char$|binary$/.test(type)) return type;
  return `${type}(${bytes < 0 ? 'max' : bytes / (type.startsWith('n') ? 2 : 1)})`;
}

function sessionOf(connection: Connection): Session {
  let stages = 0;
  return {
    facts: async () => (await select<ServerFacts>(connection, factsSql, ''))[0] as ServerFacts,
    // No transaction outlasts its batch, so an earlier connection has left nothing to end.
    takeOver: async () => void (await runRequest(connection, 'SET XACT_ABORT ON; SET NOCOUNT ON')),
    async describe(table) {
      const name = sqlName({ quote }, table);
      const columns = await select<CatalogColumn>(connection, columnsSql, name);
      if (columns.length === 0) return undefined;
      const keyColumns = await select<{ index: number; name: string }>(connection, keysSql, name);
      const lacks = await select<{ name: string }>(connection, lacksSql, name);
      return {
        columns: columns.map((column) => ({ ...column, type: sizedType(column) })),
        keys: [...Map.groupBy(keyColumns, ({ index }) => index).values()].map((key) => key.map((each) => each.name)),
        lacks: lacks.map((right) => right.name),
      };
    },
    mayCreate: async ({ schema = '' }) => (await select(connection, mayCreateSql, schema)).length > 0,
    run: (statement) => runRequest(connection, statement),
    writer: (table, key) => createWriter(connection, table, key, `#tagbridge_${++stages}`),
    close: async () => connection.close(),
  };
}

export const sqlServer: Engine = {
  title: 'SQL Server',
  port: sqlServerPort,
  capacity: {
    float: (value) => (Number.isFinite(value) ? (Math.abs(value) < leastFloat ? 0 : value) : null),
    text: (value) => value,
  },
  types: {
    time: { declared: 'datetime2(3)', fits: /^datetime(2|offset)\([3-7]\)$/ },
    name: { declared: 'nvarchar(4000) COLLATE Latin1_General_100_BIN2', fits: anyText },
    word: { declared: 'nvarchar(100)', fits: anyText },
    text: { declared: 'nvarchar(max)', fits: anyText },
    json: { declared: 'nvarchar(max)', fits: anyText },
    float: { declared: 'float', fits: /^float$/ },
    exact: { declared: 'decimal(20)', fits: /^(decimal|numeric)\([23]\d,0\)$/ },
    integer: { declared: 'bigint', fits: /^bigint$/ },
    flag: { declared: 'bit', fits: /^bit$/ },
    hash: { declared: 'binary(16)', fits: /^binary\(16\)$/ },
  },
  quote,
  nameProblem(name) {
    if (name.startsWith('#')) return 'begins with #, which makes a table temporary';
    return name.length > longestName ? `is longer than ${longestName} characters` : undefined;
  },
  layoutOf: hashedLayout,
  async open(config, signal, lost) {
    const connection = await dial(config, signal);
    return sessionOf(connection.on('error', lost).on('end', () => lost(new Error('the connection was closed'))));
  },
};
