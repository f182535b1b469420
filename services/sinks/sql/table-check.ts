// The statement that makes a table, and what is wrong with one that exists.
import { type Engine, type FoundTable, sqlList, sqlName } from './engine.ts';
import type { Table } from './tables.ts';

export function createStatement(engine: Engine, table: Table): string {
  const { columns, key } = engine.layoutOf(table);
  const declared = columns.map(
    ({ name, kind, nullable }) =>
      `${engine.quote(name)} ${engine.types[kind].declared} ${nullable ? 'NULL' : 'NOT NULL'}`,
  );
  return `CREATE TABLE ${sqlName(engine, table)} (${declared.join(', ')}, PRIMARY KEY (${sqlList(engine, key)}))`;
}

/** Gives the key that tells a repeat: ours in any order, with or without `time`. Throws all that is wrong. */
export function checkTable(engine: Engine, table: Table, found: FoundTable, user: string): readonly string[] {
  const { columns, key } = engine.layoutOf(table);
  const problems: string[] = [];
  const missing: string[] = [];
  for (const { name, kind } of columns) {
    const { declared, fits } = engine.types[kind];
    const type = found.columns.find((each) => each.name === name)?.type;
    if (type === undefined) missing.push(`${name} ${declared}`);
    else if (!fits.test(type)) problems.push(`its column ${name} is ${type}, and must be ${declared}`);
  }
  if (missing.length > 0) problems.push(`it lacks the column${missing.length > 1 ? 's' : ''} ${missing.join(', ')}`);
  for (const { name, required } of found.columns) {
    if (required && !columns.some((each) => each.name === name))
      problems.push(`its column ${name} is NOT NULL, and needs a default`);
  }
  const usable = found.keys.find(
    (names) =>
      names.every((name) => key.includes(name)) && key.every((name) => name === 'time' || names.includes(name)),
  );
  if (usable === undefined) problems.push(`it needs a primary key or unique index on (${key.join(', ')})`);
  if (found.lacks.length > 0) {
    const grant = `GRANT ${found.lacks.join(', ')} ON ${sqlName(engine, table)} TO ${engine.quote(user)}`;
    problems.push(`the login lacks a right, so run ${grant}`);
  }
  if (usable !== undefined && problems.length === 0) return usable;
  throw new Error(`the table ${table.title} cannot be used: ${problems.join('; ')}`);
}
