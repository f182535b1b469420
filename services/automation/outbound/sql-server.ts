import type { EventEmitter } from 'node:events';
import { toJsonValue } from '../../../libs/core/values/json-value.ts';
import type { TagValue } from '../../../libs/core/values/value.ts';
import { Gate } from '../../../libs/data/automation/gate.ts';
import {
  type Connection,
  type DataType,
  dial,
  runRequest,
  TYPES,
  toServerError,
} from '../../../libs/data/databases/sql-server.ts';
import type { DatabaseConfig } from '../../../libs/plant/model/automation.ts';
import { Refusal } from './connection.ts';
import { answerOf, idleSessionMs, mostSessions, type SqlEngine, type SqlSession, toRefusal } from './sql.ts';

function typed(value: TagValue): [DataType, unknown] {
  if (typeof value === 'boolean') return [TYPES.Bit, value];
  if (typeof value === 'number') return [value === (value | 0) ? TYPES.Int : TYPES.Float, value];
  if (typeof value === 'bigint' && value === BigInt.asIntN(64, value)) return [TYPES.BigInt, value];
  if (value instanceof Date) return [TYPES.DateTime2, value];
  if (Buffer.isBuffer(value)) return [TYPES.VarBinary, value];
  const plain = toJsonValue(value);
  return [TYPES.NVarChar, Array.isArray(plain) ? JSON.stringify(plain) : plain];
}

export function openSqlServer(config: DatabaseConfig): SqlEngine {
  const { name } = config;
  const idle = new Map<Connection, NodeJS.Timeout>();
  let closed = false;

  function take(connection: Connection): Connection {
    clearTimeout(idle.get(connection));
    idle.delete(connection);
    return connection;
  }

  async function open(): Promise<Connection> {
    const connection = await dial(config);
    return connection.on('error', () => take(connection)).on('end', () => take(connection));
  }

  /** Parks a message that the server has refused, but may have stored all the same: a repeat could store it twice. */
  function inDoubt(error: unknown): unknown {
    if (!(error instanceof Refusal)) return error;
    return new Refusal(`${error.message} (it may have been stored: look before you retry it)`, true, error.facts);
  }

  function sessionOf(connection: Connection): SqlSession {
    let released = false;
    const step = (verb: 'beginTransaction' | 'commitTransaction'): Promise<void> =>
      new Promise((resolve, reject) =>
        connection[verb]((error) => (error ? reject(toRefusal(name, toServerError(error))) : resolve())),
      );
    const query: SqlSession['query'] = (sql, values, wantsRows) => {
      const parameters = [...values].map(([parameter, value]) => [parameter, ...typed(value)] as const);
      return answerOf(name, wantsRows, (onRow) => runRequest(connection, sql, parameters, onRow));
    };
    /** In a transaction that has begun, which a procedure can end by itself. */
    const guarded = async (work: () => Promise<unknown>): Promise<unknown> => {
      let rolledBack = false;
      const note = (): void => {
        rolledBack = true;
      };
      const events: EventEmitter = connection;
      events.on('rollbackTransaction', note);
      try {
        return await work();
      } catch (error) {
        throw connection.inTransaction || rolledBack ? error : inDoubt(error);
      } finally {
        events.off('rollbackTransaction', note);
      }
    };
    return {
      query,
      // Left to itself, the server commits each statement of a batch, and goes on after most errors.
      async whole(work) {
        await step('beginTransaction');
        await guarded(work);
        await step('commitTransaction').catch((error: unknown) => Promise.reject(inDoubt(error)));
      },
      async once(table, key, work) {
        const values = new Map([['id', key]]);
        const onKeys = (sql: string): ReturnType<typeof query> =>
          query(sql, values, true).catch((error: Error) => {
            throw new Refusal(`${error.message} (keyTable)`, false);
          });
        await step('beginTransaction');
        const { rows } = await onKeys(`SELECT id FROM ${table} WITH (UPDLOCK, HOLDLOCK) WHERE id = @id`);
        if (rows.length === 0) await onKeys(`INSERT INTO ${table} (id) VALUES (@id)`).then(() => guarded(work));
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
          const session = sessionOf(kept === undefined ? await open() : take(kept));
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
