// What the sink needs of PostgreSQL and of SQL Server.
import type { DatabaseConfig } from '../../../libs/plant/model/automation.ts';
import type { Capacity } from './rows.ts';
import type { Kind, Layout, Row, Table } from './tables.ts';

export interface ColumnType {
  /** As a new table declares it. */
  readonly declared: string;
  /** The types that do as well in an existing table. */
  readonly fits: RegExp;
}

export interface FoundColumn {
  readonly name: string;
  readonly type: string;
  /** NOT NULL, with no default. */
  readonly required: boolean;
}

export interface FoundTable {
  readonly columns: readonly FoundColumn[];
  /** The columns of each unique index that covers every row. */
  readonly keys: readonly (readonly string[])[];
  /** Those of INSERT and SELECT that the login lacks. */
  readonly lacks: readonly string[];
}

export interface ServerFacts {
  readonly version: string;
  readonly readOnly: boolean;
}

/** Each call stores all of its rows or none. */
export interface TableWriter {
  /** Stores those that the table does not have, and resolves once they are committed. */
  store(rows: readonly Row[]): Promise<void>;
  /** Stores a row and rolls it back. It rejects as `store` would. */
  rehearse(row: Row): Promise<void>;
  /** Any one row that the table has of this plant. */
  storedRow(plant: string): Promise<Row | undefined>;
}

/** One connection. It runs one call at a time. */
export interface Session {
  facts(): Promise<ServerFacts>;
  /** Readies the connection for storing. `owner` is the same for each connection of one sink, and plain ASCII. */
  takeOver(owner: string): Promise<void>;
  describe(table: Table): Promise<FoundTable | undefined>;
  mayCreate(table: Table): Promise<boolean>;
  run(statement: string): Promise<unknown>;
  /** `key` is the one that the table really has. */
  writer(table: Table, key: readonly string[]): Promise<TableWriter>;
  close(): Promise<void>;
}

export interface Engine {
  readonly title: string;
  readonly port: number;
  readonly capacity: Capacity;
  readonly types: Readonly<Record<Kind, ColumnType>>;
  quote(identifier: string): string;
  /** Why the engine cannot have a table or schema of this name. */
  nameProblem(identifier: string): string | undefined;
  /** The table's columns and key as this engine has them. */
  layoutOf(table: Layout): Layout;
  open(config: DatabaseConfig, signal: AbortSignal, lost: (error: Error) => void): Promise<Session>;
}

type Quoting = Pick<Engine, 'quote'>;

export function sqlName({ quote }: Quoting, { schema, name }: Table): string {
  return schema === undefined ? quote(name) : `${quote(schema)}.${quote(name)}`;
}

export function sqlList({ quote }: Quoting, names: readonly (string | { readonly name: string })[]): string {
  return names.map((each) => quote(typeof each === 'string' ? each : each.name)).join(', ');
}
