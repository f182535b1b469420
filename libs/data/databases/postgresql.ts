// The way to PostgreSQL, for scripts and sinks alike: TLS, trust, the login, and what its errors mean.
import type { TLSSocket } from 'node:tls';
import pg from 'pg';
import type { DatabaseConfig } from '../../plant/model/automation.ts';
import { optionalSecret } from '../../plant/schema/secret.ts';
import { distrust } from '../../platform/tls/pin.ts';
import { noTls, ServerError } from './server-error.ts';

export type { Client, Pool, PoolClient } from 'pg';

export const postgresqlPort = 5432;

/**
 * SQLSTATEs that are the message's own fault: its data, a constraint, its statement, a raised exception, or its number
 * of parameters. 42501 is a missing right, which every message would meet.
 */
const permanentStates = /^(?!42501)(0A|21|22|23|27|42|44|54|P0|08P01)/;
const rowStates = /^(21|22|23|27|44|54|P0)/;
/** The connection, a read-only server, a deadlock, a right, a full disk, a lock, a shutdown, a broken disk or server. */
const serverStates = /^(08|25|28|40|42501|53|55|57|58|XX)/;
/** A missing partition has the SQLSTATE of a CHECK, and the message is in the server's language. */
const partitionRoutines: readonly unknown[] = ['ExecFindPartition', 'ExecPartitionCheckEmitError'];

/** A date, and a time without a zone, stay text: the library would read them in the zone of this process. */
const zoneless: readonly number[] = [pg.types.builtins.DATE, pg.types.builtins.TIMESTAMP];

/** A lost connection fails its query, or leaves the pool. Unheard, it would also end the process. */
const ignore = (): void => undefined;

export function toServerError(error: Error): Error {
  if (!(error instanceof pg.DatabaseError) || !error.code) return error;
  const { message, code, routine } = error;
  // A trigger may raise any SQLSTATE that it likes.
  const isRaised = routine === 'exec_stmt_raise' && !serverStates.test(code);
  const ofRow = (rowStates.test(code) || isRaised) && !partitionRoutines.includes(routine);
  return new ServerError(message, code, { permanent: permanentStates.test(code), ofRow });
}

/** Its clients judge the certificate as the handshake ends, which is before the server can ask for the password. */
function checkingClient({ trust }: DatabaseConfig): typeof pg.Client {
  return class extends pg.Client {
    constructor(options?: string | pg.ClientConfig) {
      super(options);
      this.on('error', ignore);
      this.connection.once('error', (error: Error) => {
        if (error.message === 'The server does not support SSL connections') error.message = noTls;
      });
      this.connection.once('sslconnect', () => {
        const socket = this.connection.stream as TLSSocket;
        socket.once('secureConnect', () => {
          const refusal = distrust(socket, trust);
          if (refusal) socket.destroy(refusal);
        });
      });
    }
  };
}

async function optionsOf(config: DatabaseConfig): Promise<pg.ClientConfig> {
  const { host, port = postgresqlPort, database, user, timeout } = config;
  return {
    host,
    port,
    database,
    user,
    password: async () => (await optionalSecret(config.password)) ?? '',
    ssl: config.tls && { ca: await optionalSecret(config.ca), host, rejectUnauthorized: false },
    application_name: 'tagbridge',
    connectionTimeoutMillis: timeout,
    statement_timeout: Math.ceil(timeout),
    types: { getTypeParser: (id: number) => (zoneless.includes(id) ? String : pg.types.getTypeParser(id)) },
  };
}

export async function openPool(config: DatabaseConfig, max: number, idleTimeoutMillis: number): Promise<pg.Pool> {
  const options = { ...(await optionsOf(config)), Client: checkingClient(config), max, idleTimeoutMillis };
  return new pg.Pool(options).on('error', ignore);
}

/** One connection, whose socket is dropped when the signal aborts. */
export async function dial(config: DatabaseConfig, signal: AbortSignal): Promise<pg.Client> {
  const client = new (checkingClient(config))(await optionsOf(config));
  signal.throwIfAborted();
  const drop = (): void => void client.connection.stream.destroy();
  signal.addEventListener('abort', drop, { once: true });
  client.once('end', () => signal.removeEventListener('abort', drop));
  await client.connect().catch((error: unknown) => {
    drop();
    throw error;
  });
  return client;
}

/** Gives the number of rows that were given or changed. */
export function runQuery(
  client: pg.ClientBase,
  text: string,
  values: unknown[] = [],
  onRow: (row: object) => void = ignore,
): Promise<number> {
  return new Promise((resolve, reject) => {
    // The extended protocol takes one statement, and its values apart from it.
    const request = new pg.Query({ text, values, queryMode: 'extended' } as pg.QueryConfig);
    request.on('row', onRow);
    request.on('end', ({ rowCount }) => resolve(rowCount ?? 0));
    request.on('error', (error) => reject(toServerError(error)));
    client.query(request);
  });
}
