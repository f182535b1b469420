import type { VNode } from 'preact';
import type { ActivityRow, FleetRow } from '../../../../../libs/data/management/results.ts';
import { useQuery } from '../../api/query.ts';
import { counted, formatCount } from '../../ui/format.ts';
import { Age, Card, Loaded, State } from '../../ui/parts.tsx';
import { Table, TableCard } from '../../ui/table.tsx';
import { Tally } from './hosts.tsx';

const isWell = ({ stale, status, health }: FleetRow): boolean => !stale && status !== 'Failed' && health === 'Healthy';

export function Fleet(): VNode {
  const query = useQuery<FleetRow[]>('ListFleet', {}, { everyMs: 2000 });
  const count = (wanted: string): number =>
    query.data?.filter(({ stale, status }) => (stale ? 'Stale' : status) === wanted).length ?? 0;
  const counts = [
    ['applied', count('Applied')],
    ['stale', count('Stale'), 'warning'],
    ['failed', count('Failed'), 'bad'],
  ] as const;
  return (
    <TableCard
      title="Fleet"
      actions={query.data && <Tally counts={counts} />}
      query={query}
      arrange={(fleet) => fleet.toSorted((a, b) => Number(isWell(a)) - Number(isWell(b)))}
      pageSize={25}
      empty="No process has reported."
      columns={{
        Instance: ({ instance }) => instance,
        Service: ({ service, group }) => (group ? `${service} of ${group}` : service),
        Generation: ({ generation }) => generation ?? '—',
        Status: ({ stale, status }) => (
          <State tone={stale ? 'warning' : status === 'Failed' ? 'bad' : 'normal'}>{stale ? 'Stale' : status}</State>
        ),
        Health: ({ stale, health }) =>
          stale ? '—' : <State tone={health === 'Healthy' ? 'normal' : 'warning'}>{health}</State>,
        'Last seen': ({ lastSeenAt }) => <Age time={lastSeenAt} />,
        Problems: ({ error, warnings }) => [...(error ? [error] : []), ...warnings].join('; '),
      }}
    />
  );
}

const percent = (rate: number): string => `${Math.floor(rate * 1000) / 10} %`;
const milliseconds = (ms: number): string => `${ms.toFixed(1)} ms`;

export function Activity(): VNode {
  return (
    <Card title="Services">
      <Loaded query={useQuery<ActivityRow[]>('ListActivity', {}, { everyMs: 3000 })}>
        {(rows) =>
          rows.map(({ instance, sessions, subscriptions, operations }) => {
            const sum = (key: 'count' | 'failures'): number => operations.reduce((all, one) => all + one[key], 0);
            const totalMs = operations.reduce((all, { count, meanMs }) => all + count * meanMs, 0);
            return (
              <details key={instance}>
                <summary>
                  <strong>{instance}</strong> · {counted(sum('count'), 'operation')}
                  {sum('count') > 0 &&
                    ` (${percent(1 - sum('failures') / sum('count'))} succeeded, mean ${milliseconds(totalMs / sum('count'))})`}
                  {sessions !== null && ` · ${counted(sessions, 'session')}`}
                  {subscriptions !== null && ` · ${counted(subscriptions, 'subscription')}`}
                </summary>
                <Table
                  rows={operations.toSorted((a, b) => a.operation.localeCompare(b.operation))}
                  numbers={['Count', 'Success rate', 'Mean', 'p95']}
                  empty="No client has asked it anything since it started."
                  columns={{
                    Operation: ({ operation }) => operation,
                    Count: ({ count }) => formatCount(count),
                    'Success rate': ({ successRate }) => (
                      <State tone={successRate < 0.9 ? 'warning' : 'normal'}>{percent(successRate)}</State>
                    ),
                    Mean: ({ meanMs }) => milliseconds(meanMs),
                    p95: ({ p95Ms }) => milliseconds(p95Ms),
                  }}
                />
              </details>
            );
          })
        }
      </Loaded>
    </Card>
  );
}
