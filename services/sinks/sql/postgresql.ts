import { type Client, dial, postgresqlPort, runQuery } from '../../../libs/data/databases/postgresql.ts';
import { ServerError } from '../../../libs/data/databases/server-error.ts';
import { type Engine, type FoundColumn, type ServerFacts, type Session, sqlName } from './engine.ts';
import { createWriter, quote, select } from './postgresql-writer.ts';

const longestName = 63;
const anyText = /^(text|character varying(\(\d+\))?)$/;

// A collation that is not deterministic could take two paths for one.
const columnsSql = `
  SELECT attname AS name,
    format_type(atttypid, atttypmod) || CASE WHEN NOT collisdeterministic THEN ' COLLATE ' || collname ELSE '' END AS type,
    attnotnull AND NOT atthasdef AND attidentity = '' AS required,
    has_column_privilege(attrelid, attnum, 'INSERT') AS "INSERT", has_column_privilege(attrelid, attnum, 'SELECT') AS "SELECT"
  FROM pg_attribute LEFT JOIN pg_collation ON pg_collation.oid = attcollation
  WHERE attrelid = to_regclass($1) AND attnum > 0 AND NOT attisdropped ORDER BY attnum`;

const keysSql = `
  SELECT array(SELECT attname::text FROM pg_attribute
    WHERE attrelid = indrelid AND attnum = ANY ((indkey::int2[])[0:indnkeyatts - 1])) AS names
  FROM pg_index
  WHERE indrelid = to_regclass($1) AND indisunique AND indisvalid AND indimmediate AND indpred IS NULL AND indexprs IS NULL`;

// Without it, a crash of the server would lose rows that it has confirmed.
const settingsSql = `
  SELECT set_config('application_name', $1, false),
    CASE current_setting('synchronous_commit') WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END`;

// A COPY that waits for a client which has gone holds its rows' keys, and no timeout of the server ends it.
const endStalledSql = `
  SELECT pg_terminate_backend(pid) FROM pg_stat_activity
  WHERE application_name = $1 AND usename = session_user AND datname = current_database()
    AND pid <> pg_backend_pid() AND backend_xid IS NOT NULL AND wait_event = 'ClientRead'`;

const rights = ['INSERT', 'SELECT'] as const;

function sessionOf(client: Client): Session {
  return {
    async facts() {
      const sql = `SELECT split_part(current_setting('server_version'), ' ', 1) AS version,
        current_setting('transaction_read_only')::bool AS "readOnly"`;
      const [facts] = await select<ServerFacts>(client, sql);
      return facts as ServerFacts;
    },
    async takeOver(owner) {
      await runQuery(client, settingsSql, [owner]);
      await runQuery(client, endStalledSql, [owner]).catch((error: unknown) => {
        // Where that is not allowed, the server's TCP keepalive ends it in time.
        if (!(error instanceof ServerError)) throw error;
      });
    },
    async describe(table) {
      const name = [sqlName({ quote }, table)];
      const columns = await select<FoundColumn & Record<(typeof rights)[number], boolean>>(client, columnsSql, name);
      if (columns.length === 0) return undefined;
      const keys = await select<{ names: string[] }>(client, keysSql, name);
      const ours = columns.filter((found) => table.columns.some((each) => each.name === found.name));
      const lacks = rights.filter((right) => ours.some((column) => !column[right]));
      return { columns, keys: keys.map(({ names }) => names), lacks };
    },
    async mayCreate({ schema }) {
      const sql = `SELECT FROM pg_namespace
        WHERE nspname = coalesce($1, current_schema()) AND has_schema_privilege(oid, 'CREATE')`;
      return (await runQuery(client, sql, [schema ?? null])) > 0;
    },
    run: (statement) => runQuery(client, statement),
    writer: async (table, key) => createWriter(client, table, key),
    close: () => client.end(),
  };
}

export const postgresql: Engine = {
  title: 'PostgreSQL',
  port: postgresqlPort,
  capacity: { float: (value) => value, text: (value) => value.toWellFormed().replaceAll('\0', '\ufffd') },
  types: {
    time: { declared: 'timestamptz', fits: /^timestamp(\([3-6]\))? with time zone$/ },
    // Compared byte by byte, which is faster too, and lets LIKE 'press/%' use the key.
    name: { declared: 'text COLLATE "C"', fits: anyText },
    word: { declared: 'text', fits: anyText },
    text: { declared: 'text', fits: anyText },
    // jsonb has no room for \u0000.
    json: { declared: 'json', fits: /^(jsonb?|text)$/ },
    float: { declared: 'double precision', fits: /^double precision$/ },
    exact: { declared: 'numeric(20)', fits: /^numeric(\(([2-9]\d|\d{3,}),0\))?$/ },
    integer: { declared: 'bigint', fits: /^bigint$/ },
    flag: { declared: 'boolean', fits: /^boolean$/ },
    hash: { declared: 'bytea', fits: /^bytea$/ },
  },
  quote,
  // The server would cut it without an error.
  nameProblem: (name) => (Buffer.byteLength(name) > longestName ? `is longer than ${longestName} bytes` : undefined),
  layoutOf: (table) => table,
  async open(config, signal, lost) {
    return sessionOf((await dial(config, signal)).on('error', lost));
  },
};
