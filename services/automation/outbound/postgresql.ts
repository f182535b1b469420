import { openPool, type Pool, type PoolClient, runQuery } from '../../../libs/data/databases/postgresql.ts';
import type { DatabaseConfig } from '../../../libs/plant/model/automation.ts';
import { Refusal } from './connection.ts';
import { answerOf, idleSessionMs, mostSessions, type SqlAnswer, type SqlEngine, type SqlSession } from './sql.ts';

function toParameter(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(toParameter);
  return value instanceof Date ? value.toISOString() : value;
}

export function openPostgresql(config: DatabaseConfig): SqlEngine {
  let pool: Promise<Pool> | undefined;

  function sessionOf(client: PoolClient): SqlSession {
    let released = false;
    const query = (text: string, values: unknown[] = [], wantsRows = false): Promise<SqlAnswer> =>
      answerOf(config.name, wantsRows, (onRow) => runQuery(client, text, values, onRow));
    return {
      query: (sql, values, wantsRows) => query(sql, [...values.values()].map(toParameter), wantsRows),
      // It is one statement.
      whole: (work) => work(),
      async once(table, key, work) {
        await query('BEGIN');
        const noting = query(`INSERT INTO ${table} (id) VALUES ($1) ON CONFLICT (id) DO NOTHING`, [key]);
        const { count } = await noting.catch((error: Error) => {
          throw new Refusal(`${error.message} (keyTable)`, false);
        });
        if (count > 0) await work();
        await query('COMMIT');
      },
      release(sound) {
        if (!released) client.release(!sound);
        released = true;
      },
    };
  }

  return {
    async connect() {
      pool ??= openPool(config, mostSessions, idleSessionMs).catch((error: unknown) => {
        pool = undefined;
        throw error;
      });
      return sessionOf(await (await pool).connect());
    },
    close: () => void pool?.then((opened) => opened.end()).catch(() => undefined),
  };
}
