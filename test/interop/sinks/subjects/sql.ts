import { startFaultProxy } from '../../../support/fault-proxy.ts';
import { startPostgresql } from '../../automation/postgresql.ts';
import type { Subject } from '../subject.ts';

export const subject: Subject = {
  name: 'sql',
  exactlyOnce: true,
  async start() {
    const password = 'a password';
    const server = await startPostgresql('gateway', password);
    const proxy = await startFaultProxy(server.port);
    await server.sql(`CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
      AS $$BEGIN RAISE 'could not extend file: No space left on device' USING ERRCODE = 'disk_full'; END$$`);

    /** Nothing until the sink has made the table. */
    async function read(table: string, each: string, order: string) {
      if ((await server.sql(`SELECT to_regclass('${table}')`)) === '') return [];
      return JSON.parse((await server.sql(`SELECT json_agg(${each} ORDER BY ${order}) FROM ${table}`)) || '[]');
    }

    return {
      proxy,
      env: { SQL_PASSWORD: password, SQL_WRONG_PASSWORD: 'another' },
      keys(name, { port = proxy.port, wrongLogin = false } = {}) {
        const database = {
          engine: 'postgresql',
          host: '127.0.0.1',
          port,
          database: 'postgres',
          user: 'gateway',
          password: { env: wrongLogin ? 'SQL_WRONG_PASSWORD' : 'SQL_PASSWORD' },
          ca: { file: server.ca },
        };
        return { sink: { type: 'sql', database: name, table: `${name}_rows` }, databases: { [name]: database } };
      },
      received() {
        const each = `json_build_object('path', path, 'value', value, 'status', status, 'sequence', sequence,
          'timeMs', round(extract(epoch FROM time) * 1000), 'isNotice', cause <> 'changed')`;
        // A table has no order, but its transactions have.
        return read('sql_rows', each, 'xmin::text::bigint, sequence');
      },
      alarms: () => read('sql_rows_alarms', 'id', 'xmin::text::bigint, time'),
      async restart() {
        await server.stop();
        await server.start();
      },
      async fill() {
        await server.sql('CREATE TRIGGER no_room BEFORE INSERT ON sql_rows FOR EACH ROW EXECUTE FUNCTION no_room()');
        return async () => void (await server.sql('DROP TRIGGER no_room ON sql_rows'));
      },
      async close() {
        await proxy.close();
        await server.remove();
      },
    };
  },
};
