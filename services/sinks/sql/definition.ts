import { z } from 'zod';
import type { SinkDefinition } from '../../../libs/core/sink-api/definition.ts';
import { suggest } from '../../../libs/core/text/suggest.ts';

const tableName = z
  .string()
  .regex(/^[^.\p{Cc}]+(?:\.[^.\p{Cc}]+)?$/u, 'must be a name, such as samples, or a schema and a name: plant.samples');

const keys = z.strictObject({
  database: z.string().min(1).describe('A name under `databases`.'),
  table: tableName.default('samples').describe('The table of samples, or `schema.table`. Its case is kept.'),
  alarmTable: tableName.optional().describe('The table of alarm events. Default: `table` with `_alarms` after it.'),
});

export type SqlSettings = z.output<typeof keys>;

export const sqlDefinition: SinkDefinition<SqlSettings> = {
  name: 'sql',
  title: 'SQL',
  keys,
  endpoint: ({ database, table }) => `${database}/${table}`,
  check({ database, table, alarmTable }, { databases }, report) {
    if (alarmTable === table) report('alarmTable', 'alarm events need a table of their own: give another name');
    if (databases.includes(database)) return;
    const hint = databases.length === 0 ? 'add it under databases' : suggest(database, databases);
    report('database', `there is no database "${database}": ${hint}`);
  },
};
