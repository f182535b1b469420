import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ParkedPage, QueueRow } from '../../../../../libs/data/automation/rows.ts';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import type { Keys } from '../../forms/schema.ts';
import { formatCount } from '../../ui/format.ts';
import { Age, Button, State, Time } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';

const live = { everyMs: 2000 };

function ParkedActions({ what, fixed, suffix = '' }: { what: string; fixed: Keys; suffix?: string }): VNode {
  const shared = { fixed, omit: ['ids', 'all', 'target'] };
  return (
    <>
      <CommandButton text={`Retry${suffix}`} title={`Retry ${what}`} command="RetryParkedMessages" {...shared}>
        <p>What is retried goes to the back of its queue, with the same idempotency key.</p>
      </CommandButton>
      <CommandButton text={`Discard${suffix}`} title={`Discard ${what}`} command="DiscardParkedMessages" {...shared}>
        <p>What is discarded is never delivered, and cannot be brought back.</p>
      </CommandButton>
    </>
  );
}

export function Outbox(): VNode {
  return (
    <>
      <TableCard
        title="Queues"
        query={useQuery<QueueRow[]>('ListQueues', {}, live)}
        keyOf={({ kind, target }) => `${kind} ${target}`}
        numbers={['Waiting', 'Parked']}
        empty="The plant names no system, database or notification list."
        columns={{
          Target: ({ kind, target }) => [target, <small>{kind}</small>],
          State: ({ waiting, attempts, error }) =>
            error === undefined
              ? waiting > 0
                ? 'Forwarding'
                : 'Nothing waits'
              : [<State tone="warning">Attempt {attempts} failed</State>, <small>{error}</small>],
          Waiting: ({ waiting }) => formatCount(waiting),
          Oldest: ({ oldestAt }) => oldestAt && <Age time={oldestAt} suffix="" />,
          Parked: ({ parked }) => <State tone={parked > 0 ? 'warning' : 'normal'}>{formatCount(parked)}</State>,
          Actions: ({ target, parked }) =>
            parked > 0 && (
              <ParkedActions what={`all parked for ${target}`} fixed={{ target, all: true }} suffix=" all" />
            ),
        }}
      />
      <Parked />
    </>
  );
}

function Parked(): VNode {
  const [trail, setTrail] = useState<number[]>([]);
  const query = useQuery<ParkedPage>('ListParkedMessages', { limit: 50, after: trail.at(-1) }, live);
  const next = query.data?.next;
  const paging = (next || trail.length > 0) && (
    <>
      <Button disabled={trail.length === 0} onClick={() => setTrail(trail.slice(0, -1))}>
        Older
      </Button>
      <Button disabled={!next} onClick={() => next && setTrail([...trail, next])}>
        Newer
      </Button>
    </>
  );
  return (
    <TableCard
      title="Parked messages"
      actions={paging}
      query={{ ...query, data: query.data?.entries }}
      keyOf={({ id }) => id}
      empty="No message is parked."
      columns={{
        Queued: ({ queuedAt, source }) => [<Time time={queuedAt} />, <small>{source}</small>],
        To: ({ target, operation }) => [target, <small>{operation}</small>],
        Why: ({ error }) => error,
        Message: ({ id, content }) => (
          <details>
            <summary>{id}</summary>
            <code class="diff">{JSON.stringify(content, null, 2)}</code>
          </details>
        ),
        Actions: ({ id }) => <ParkedActions what={`the message ${id}`} fixed={{ ids: [id] }} />,
      }}
    />
  );
}
