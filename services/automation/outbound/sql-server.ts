import { Connection, Request, RequestError, TYPES } from 'tedious';
import { toJsonValue } from '../../../libs/core/values/json-value.ts';
import type { TagValue } from '../../../libs/core/values/value.ts';
import { Gate } from '../../../libs/data/automation/gate.ts';
import type { DatabaseConfig } from '../../../libs/plant/model/automation.ts';
import { optionalSecret } from '../../../libs/plant/schema/secret.ts';
import { Refusal } from './connection.ts';
import { collectRows, idleSessionMs, mostSessions, type SqlEngine, type SqlSession } from './sql.ts';

/** A missing right, a deadlock and a lock's timeout. */
const passingNumbers = [229, 230, 1205, 1222];
/** Severities up to this are the statement's fault; higher ones are the server's. */
const highestOwnSeverity = 16;

function typed(value: TagValue): [Parameters<Request['addParameter']>[1], unknown] {
  if (typeof value === 'boolean') return [TYPES.Bit, value];
  if (typeof value === 'number') return [value === (value | 0) ? TYPES.Int : TYPES.Float, value];
  if (typeof value === 'bigint' && value === BigInt.asIntN(64, value)) return [TYPES.BigInt, value];
  if (value instanceof Date) return [TYPES.DateTime2, value];
  if (Buffer.isBuffer(value)) return [TYPES.VarBinary, value];
  const plain = toJsonValue(value);
  return [TYPES.NVarChar, Array.isArray(plain) ? JSON.stringify(plain) : plain];
}

export function openSqlServer(config: DatabaseConfig): SqlEngine {
  const { name, host, port = 1433, database, user, timeout } = config;
  const idle = new Map<Connection, NodeJS.Timeout>();
  let closed = false;

  function take(connection: Connection): Connection {
    clearTimeout(idle.get(connection));
    idle.delete(connection);
    return connection;
  }

  async function dial(): Promise<Connection> {
    const [password = '', ca] = await Promise.all([optionalSecret(config.password), optionalSecret(config.ca)]);
    const connection = new Connection({
      server: host,
      authentication: { type: 'default', options: { userName: user, password } },
      options: {
        port,
        database,
        appName: 'tagbridge',
        encrypt: config.tls,
        trustServerCertificate: false,
        cryptoCredentialsDetails: { ca },
        connectTimeout: timeout,
        requestTimeout: timeout,
        maxRetriesOnTransientErrors: 0,
      },
    });
    connection.on('error', () => take(connection).close()).on('end', () => take(connection));
    await new Promise<void>((resolve, reject) => connection.connect((error) => (error ? reject(error) : resolve())));
    return connection;
  }

  function toRefusal(error: Error): Error {
    const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
    if (!(first instanceof RequestError)) return error;
    const { number: status, class: severity = 0, code, message } = first;
    if (status === undefined) return code === 'EPARAM' ? new Refusal(`${name}: ${message}`, true) : error;
    return new Refusal(`${name}: ${message}`, severity <= highestOwnSeverity && !passingNumbers.includes(status), {
      status,
    });
  }

  function sessionOf(connection: Connection): SqlSession {
    let released = false;
    const step = (verb: 'beginTransaction' | 'commitTransaction'): Promise<void> =>
      new Promise((resolve, reject) => connection[verb]((error) => (error ? reject(error) : resolve())));
    const query: SqlSession['query'] = (sql, values, wantsRows) =>
      new Promise((resolve, reject) => {
        const rows: object[] = [];
        const add = collectRows(rows, reject);
        const request = new Request(sql, (error, count = 0) =>
          error ? reject(toRefusal(error)) : resolve({ rows, count }),
        );
        for (const [parameter, value] of values) request.addParameter(parameter, ...typed(value));
        request.on('row', (cells: { metadata: { colName: string }; value: unknown }[]) => {
          if (wantsRows) add(Object.fromEntries(cells.map(({ metadata, value }) => [metadata.colName, value])));
        });
        connection.execSql(request);
      });
    return {
      query,
      async once(table, key, work) {
        const values = new Map([['id', key]]);
        const onKeys = (sql: string): ReturnType<typeof query> =>
          query(sql, values, true).catch((error: Error) => {
            throw new Refusal(`${error.message} (keyTable)`, false);
          });
        await step('beginTransaction');
        const { rows } = await onKeys(`SELECT id FROM ${table} WITH (UPDLOCK, HOLDLOCK) WHERE id = @id`);
        if (rows.length === 0) await onKeys(`INSERT INTO ${table} (id) VALUES (@id)`).then(work);
        await step('commitTransaction');
      },
      release(sound) {
        if (released) return;
        released = true;
        if (!sound || closed || idle.size >= mostSessions) connection.close();
        else idle.set(connection, setTimeout(() => take(connection).close(), idleSessionMs).unref());
      },
    };
  }

  // One run may make a thousand calls at once, and the server must not get as many logins.
  const sessions = new Gate(mostSessions);

  return {
    connect: (signal) =>
      new Promise((resolve, reject) => {
        const hold = async (): Promise<void> => {
          const [kept] = idle.keys();
          const session = sessionOf(kept === undefined ? await dial() : take(kept));
          const over = Promise.withResolvers<void>();
          resolve({ ...session, release: (sound) => over.resolve(session.release(sound)) });
          await over.promise;
        };
        sessions.pass(signal, hold).catch(reject);
      }),
    close() {
      closed = true;
      for (const connection of idle.keys()) take(connection).close();
    },
  };
}
