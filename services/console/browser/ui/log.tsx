import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Page } from '../../../../libs/data/management/results.ts';
import { useQuery, useSettled } from '../api/query.ts';
import { Fields } from '../forms/fields.tsx';
import { type Keys, usePayloadSchema } from '../forms/schema.ts';
import { Button, Time } from './parts.tsx';
import { TableCard, type TableProps } from './table.tsx';

/** An entry as the gateway sends it. Its time is every log's first column. */
type Timed<Entry> = Omit<Entry, 'time'> & { readonly time: string };

interface LogProps<Row> extends Pick<TableProps<Timed<Row>>, 'columns'> {
  readonly title: string;
  /** One that answers a `Page`. Its payload's keys are the filters. */
  readonly command: string;
}

export function Log<Row>({ title, command, columns }: LogProps<Row>): VNode {
  const [filters, setFilters] = useState<Keys>({});
  const [trail, setTrail] = useState<number[]>([]);
  const payload = { ...useSettled(filters, 300), limit: 50, before: trail.at(-1) };
  // A filter may have to read the whole log, so only the plain newest page keeps itself up to date.
  const isLive = trail.length === 0 && Object.keys(filters).length === 0;
  const query = useQuery<Page<Timed<Row>>>(command, payload, { everyMs: isLive ? 3000 : undefined });
  const next = query.data?.next;
  return (
    <TableCard
      title={title}
      actions={
        <>
          <Button disabled={trail.length === 0} onClick={() => setTrail(trail.slice(0, -1))}>
            Newer
          </Button>
          <Button disabled={!next} onClick={() => next && setTrail([...trail, next])}>
            Older
          </Button>
        </>
      }
      query={{ ...query, data: query.data?.entries }}
      columns={{ Time: ({ time }) => <Time time={time} />, ...columns }}
      empty={isLive ? 'Nothing is recorded yet.' : 'Nothing matches.'}
    >
      <div class="filters">
        <Fields
          schema={usePayloadSchema(command)}
          omit={['limit', 'before']}
          value={filters}
          set={(value) => {
            setFilters(value);
            setTrail([]);
          }}
        />
      </div>
    </TableCard>
  );
}
