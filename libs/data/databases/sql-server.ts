// The way to SQL Server, for scripts and sinks alike: TLS, trust, the login, requests and bulk loads.
import { Connection, ConnectionError, Request, RequestError } from 'tedious';
import type { DatabaseConfig } from '../../plant/model/automation.ts';
import { optionalSecret } from '../../plant/schema/secret.ts';
import { distrust } from '../../platform/tls/pin.ts';
import { noTls, ServerError } from './server-error.ts';
import { blameOf } from './sql-server-errors.ts';

export { type Connection, TYPES } from 'tedious';

export const sqlServerPort = 1433;

export type DataType = Parameters<Request['addParameter']>[1];
export type Parameter = readonly [name: string, type: DataType, value: unknown];

export interface BulkColumn {
  readonly name: string;
  readonly type: DataType;
  readonly length?: number;
  readonly scale?: number;
}

export function toServerError(error: Error): Error {
  const first: unknown = error instanceof AggregateError ? error.errors[0] : error;
  if (!(first instanceof RequestError)) return error;
  const { number: status, class: severity = 0, code, message } = first;
  if (status !== undefined) return new ServerError(message, status, blameOf(status, severity));
  return code === 'EPARAM' ? new ServerError(message, undefined, { permanent: true, ofRow: true }) : error;
}

/** The library keeps only the last of the server's `reasons`, which is "Login failed" for a wrong database too. */
function loginProblem(cause: Error, reasons: readonly string[], { tls }: DatabaseConfig): Error {
  const code = cause instanceof ConnectionError ? cause.code : undefined;
  if (code === 'ELOGIN' && reasons.length > 1) return new Error(reasons.join(' '), { cause });
  if (code === 'EENCRYPT') return new Error(tls ? noTls : 'the server wants TLS: set tls: true', { cause });
  return cause;
}

/** One connection. It closes itself after an error of its socket, and when the signal aborts. */
export async function dial(config: DatabaseConfig, signal?: AbortSignal): Promise<Connection> {
  const { host, port = sqlServerPort, database, user, timeout } = config;
  const [password = '', ca] = await Promise.all([optionalSecret(config.password), optionalSecret(config.ca)]);
  signal?.throwIfAborted();
  const connection = new Connection({
    server: host,
    authentication: { type: 'default', options: { userName: user, password } },
    options: {
      port,
      database,
      appName: 'tagbridge',
      encrypt: config.tls,
      // It is judged below, before the login is sent.
      trustServerCertificate: true,
      cryptoCredentialsDetails: { ca },
      connectTimeout: timeout,
      requestTimeout: timeout,
      maxRetriesOnTransientErrors: 0,
    },
  });
  const drop = (): void => connection.close();
  signal?.addEventListener('abort', drop, { once: true });
  connection.on('error', drop).on('end', () => signal?.removeEventListener('abort', drop));
  const reasons: string[] = [];
  const note = ({ message }: { message: string }): void => void reasons.push(message);
  connection.on('errorMessage', note);
  await new Promise<void>((resolve, reject) => {
    connection.on('secure', (socket) => {
      const refusal = distrust(socket, config.trust);
      if (refusal === undefined) return;
      reject(refusal);
      connection.close();
    });
    connection.connect((error) => (error ? reject(loginProblem(error, reasons, config)) : resolve()));
  });
  connection.off('errorMessage', note);
  return connection;
}

/**
 * Gives the number of rows that were given or changed. Without `parameters` the SQL goes as a plain batch, whose
 * settings and temporary tables last as long as the connection.
 */
export function runRequest(
  connection: Connection,
  sql: string,
  parameters?: readonly Parameter[],
  onRow?: (row: object) => void,
): Promise<number> {
  return new Promise((resolve, reject) => {
    const request = new Request(sql, (error, count = 0) => (error ? reject(toServerError(error)) : resolve(count)));
    for (const parameter of parameters ?? []) request.addParameter(...parameter);
    request.on('row', (cells: { metadata: { colName: string }; value: unknown }[]) => {
      onRow?.(Object.fromEntries(cells.map(({ metadata, value }) => [metadata.colName, value])));
    });
    if (parameters === undefined) connection.execSqlBatch(request);
    else connection.execSql(request);
  });
}

/** `table` is SQL. Every column of it must allow NULL. */
export function bulkLoad(
  connection: Connection,
  table: string,
  columns: readonly BulkColumn[],
  rows: readonly unknown[][],
): Promise<void> {
  return new Promise((resolve, reject) => {
    const load = connection.newBulkLoad(table, { keepNulls: true }, (error) =>
      error ? reject(toServerError(error)) : resolve(),
    );
    for (const { name, type, ...size } of columns) load.addColumn(name, type, { ...size, nullable: true });
    connection.execBulkLoad(load, rows);
  });
}
