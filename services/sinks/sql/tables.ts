// The two tables, apart from any engine.

/**
 * `name` is text that is compared exactly, `word` a short text of our own, `exact` any signed or unsigned 64-bit
 * integer, and `hash` a key that an engine adds for itself.
 */
export type Kind = 'time' | 'name' | 'word' | 'text' | 'json' | 'float' | 'exact' | 'integer' | 'flag' | 'hash';

export interface Column {
  readonly name: string;
  readonly kind: Kind;
  readonly nullable?: true;
}

/** A `time` is Unix milliseconds, an `exact` its digits, and a `json` its text. */
export type Cell = string | number | boolean | null;
/** In the order of its table's columns. */
export type Row = readonly Cell[];

export interface Layout {
  readonly columns: readonly Column[];
  /** The primary key. It holds `time`, as a hypertable or a table that is partitioned by time requires. */
  readonly key: readonly string[];
}

export interface Table extends Layout {
  /** As the plant file has it. */
  readonly title: string;
  readonly schema: string | undefined;
  readonly name: string;
  /** The cells that make a row of it one that the table cannot have yet. */
  readonly unused: Readonly<Record<string, Cell>>;
}

export const sampleLayout = {
  columns: [
    { name: 'time', kind: 'time' },
    { name: 'plant', kind: 'name' },
    { name: 'path', kind: 'name' },
    { name: 'value', kind: 'float', nullable: true },
    { name: 'value_text', kind: 'text', nullable: true },
    { name: 'value_int', kind: 'exact', nullable: true },
    { name: 'value_json', kind: 'json', nullable: true },
    { name: 'type', kind: 'word', nullable: true },
    { name: 'status', kind: 'word' },
    { name: 'status_code', kind: 'integer' },
    { name: 'cause', kind: 'word' },
    { name: 'sequence', kind: 'integer' },
  ],
  // In this order it is also the index for a tag's trend.
  key: ['path', 'time', 'plant', 'sequence'],
  unused: { sequence: Number.MAX_SAFE_INTEGER },
} as const satisfies Partial<Table>;

export const alarmLayout = {
  columns: [
    { name: 'time', kind: 'time' },
    { name: 'plant', kind: 'name' },
    { name: 'alarm', kind: 'name' },
    { name: 'transition', kind: 'word' },
    { name: 'severity', kind: 'integer' },
    { name: 'message', kind: 'text' },
    { name: 'active', kind: 'flag' },
    { name: 'acked', kind: 'flag' },
    { name: 'source', kind: 'name' },
    { name: 'user_name', kind: 'text', nullable: true },
    { name: 'comment', kind: 'text', nullable: true },
    { name: 'id', kind: 'name' },
    { name: 'event', kind: 'json' },
  ],
  key: ['time', 'plant', 'id'],
  unused: { id: '0'.repeat(32) },
} as const satisfies Partial<Table>;

export function tableOf(title: string, layout: Layout & Pick<Table, 'unused'>): Table {
  const dot = title.indexOf('.');
  return { ...layout, title, schema: dot < 0 ? undefined : title.slice(0, dot), name: title.slice(dot + 1) };
}
