import type { ComponentChildren, VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Query } from '../api/query.ts';
import { formatCount } from './format.ts';
import { Button, Card, type CardProps, Empty, Loaded } from './parts.tsx';

export interface TableProps<Row> {
  readonly rows: readonly Row[];
  /** By heading. `Actions` is drawn at the right, without its heading. */
  readonly columns: Readonly<Record<string, (row: Row) => ComponentChildren>>;
  /** The headings of columns of numbers. */
  readonly numbers?: readonly string[];
  /** Rows that move need one, or a press could land on another row's button. */
  keyOf?(row: Row): string | number;
  readonly empty: ComponentChildren;
  readonly pageSize?: number;
}

export function Table<Row>({ rows, columns, numbers = [], keyOf, empty, pageSize = 100 }: TableProps<Row>): VNode {
  const [asked, setPage] = useState(0);
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  const page = Math.min(asked, Math.ceil(rows.length / pageSize) - 1);
  const [start, end] = [page * pageSize, Math.min(rows.length, (page + 1) * pageSize)];
  const classOf = (name: string): string => (name === 'Actions' ? 'actions' : numbers.includes(name) ? 'number' : '');
  return (
    <>
      <div class="scroll">
        <table>
          <thead>
            <tr>
              {Object.keys(columns).map((name) => (
                <th key={name} scope="col" class={classOf(name)}>
                  <span class={name === 'Actions' ? 'unseen' : ''}>{name}</span>
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {rows.slice(start, end).map((row, index) => (
              <tr key={keyOf?.(row) ?? start + index}>
                {Object.entries(columns).map(([name, cell]) => (
                  <td key={name} class={classOf(name)}>
                    {cell(row)}
                  </td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {rows.length > pageSize && (
        <div class="row end">
          <span class="quiet">
            {formatCount(start + 1)} to {formatCount(end)} of {formatCount(rows.length)}
          </span>
          <Button disabled={page === 0} onClick={() => setPage(page - 1)}>
            Previous
          </Button>
          <Button disabled={end === rows.length} onClick={() => setPage(page + 1)}>
            Next
          </Button>
        </div>
      )}
    </>
  );
}

interface TableCardProps<Row> extends CardProps, Omit<TableProps<Row>, 'rows'> {
  readonly query: Query<readonly Row[]>;
  /** Filters or sorts the answer. */
  arrange?(rows: readonly Row[]): readonly Row[];
}

/** A card with a query's answer as a table, below its children. */
export function TableCard<Row>({ title, actions, children, query, arrange, ...table }: TableCardProps<Row>): VNode {
  return (
    <Card title={title} actions={actions}>
      {children}
      <Loaded query={query}>{(rows) => <Table {...table} rows={arrange?.(rows) ?? rows} />}</Loaded>
    </Card>
  );
}
