import type { ComponentChildren, VNode } from 'preact';
import type { SinkRow } from '../../../../../libs/data/sinks/status.ts';
import { useGateway } from '../../api/gateway.ts';
import { useQuery } from '../../api/query.ts';
import type { Keys } from '../../forms/schema.ts';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { formatCount } from '../../ui/format.ts';
import { Age, Button, Card, Empty, Failure, State } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { EditButton, RemoveButton } from '../configuration/buttons.tsx';
import { usePlantQuery, useWorkspace } from '../configuration/workspace.ts';
import { type DatabaseEntry, Databases } from './databases.tsx';
import { SinkDialog } from './sink-dialog.tsx';
import { SinkTrial } from './sink-trial.tsx';

interface Line {
  readonly sink: string;
  /** Absent if the draft has removed it. */
  readonly definition?: Keys;
  /** Absent until it is published. */
  readonly live?: SinkRow | undefined;
}

function stateOf({ enabled, connected, detail }: SinkRow): ComponentChildren {
  if (!enabled) return 'Disabled';
  const tone = connected ? (detail ? 'warning' : 'normal') : 'bad';
  return [<State tone={tone}>{connected ? 'Connected' : 'Not connected'}</State>, detail && <small>{detail}</small>];
}

function lastErrorOf({ lastError, detail }: SinkRow): ComponentChildren {
  if (!lastError) return null;
  return [<Age time={lastError.time} />, lastError.message !== detail && <small>{lastError.message}</small>];
}

export function Sinks(): VNode {
  const workspace = useWorkspace();
  const { exists, which, edit, draft, live: generation } = workspace;
  // A centre has the definitions, and runs none of them.
  const { atCentre } = useGateway();
  const status = useQuery<SinkRow[]>(!atCentre && 'ListSinks', {}, { everyMs: 2000, version: generation });
  const defined = usePlantQuery<Line[]>(exists && 'ListSinkDefinitions');
  const databases = usePlantQuery<DatabaseEntry[]>(exists && 'ListDatabases');
  if (!exists && !atCentre) {
    return (
      <Card title="Sinks">
        <Empty>There is no plant yet. Start one under Configuration.</Empty>
      </Card>
    );
  }

  const running = new Map(status.data?.map((row) => [row.sink, row]));
  const taken = defined.data?.map(({ sink }) => sink) ?? [];
  const definitions = exists ? defined.data : [];
  const lines = definitions && [
    ...definitions.map((line) => ({ ...line, live: running.get(line.sink) })),
    ...(draft ? [...running].flatMap(([sink, live]) => (taken.includes(sink) ? [] : { sink, live })) : []),
  ];
  const isReady = !exists || (!defined.isOld && !databases.isOld);
  const shared = { workspace, databases: databases.data?.map(({ database }) => database) ?? [] };

  function actions({ sink, definition }: Line): ComponentChildren {
    if (!definition || !isReady) return null;
    const test = `Test the sink ${sink}`;
    const trial = (
      <Dialog title={test}>
        <SinkTrial atOnce payload={{ ...which, sink }} />
      </Dialog>
    );
    return (
      <>
        {!atCentre && (
          <Button needs="TestSink" label={test} onClick={() => openDialog(trial)}>
            Test
          </Button>
        )}
        <EditButton
          text="Edit"
          title={`Edit the sink ${sink}`}
          dialog={(title) => <SinkDialog {...shared} title={title} sink={sink} definition={definition} />}
        />
        <RemoveButton what={`the sink ${sink}`} remove={() => edit('DeleteSink', { sink })}>
          <p>Once the draft is published, what waits in its backlog is never sent.</p>
        </RemoveButton>
      </>
    );
  }

  return (
    <>
      <TableCard<Line>
        title="Sinks"
        actions={
          isReady && (
            <EditButton title="Add a sink" dialog={(title) => <SinkDialog {...shared} title={title} taken={taken} />} />
          )
        }
        query={{ ...defined, data: lines }}
        keyOf={({ sink }) => sink}
        numbers={['Backlog', 'Sent', 'Dropped']}
        empty={`${atCentre ? 'There are no shared' : 'The plant has no'} sinks. A sink sends every change to a broker or a database.`}
        columns={{
          Sink: ({ sink, definition, live }) => [
            sink,
            <small>{live ? `${live.type} · ${live.endpoint}` : String(definition?.type)}</small>,
          ],
          ...(!atCentre && {
            State: ({ definition, live }) => [
              live ? stateOf(live) : draft && status.data && <span class="quiet">Not published</span>,
              !definition && <small>Removed in this draft</small>,
            ],
            Backlog: ({ live }) => live && formatCount(live.backlog),
            Oldest: ({ live }) => live?.oldestAt && <Age time={live.oldestAt} suffix="" />,
            Sent: ({ live }) => live && formatCount(live.sent),
            Dropped: ({ live }) =>
              live && <State tone={live.dropped > 0 ? 'warning' : 'normal'}>{formatCount(live.dropped)}</State>,
            'Last error': ({ live }) => live && lastErrorOf(live),
          }),
          Actions: actions,
        }}
      >
        <Failure error={status.error} />
      </TableCard>
      <Databases query={exists ? databases : { data: [], isOld: false }} />
    </>
  );
}
