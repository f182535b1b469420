import type { VNode } from 'preact';
import type { GenerationRow, RolloutRow } from '../../../../../libs/data/management/results.ts';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { spaced } from '../../ui/format.ts';
import { Button, Loaded, State, Time } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { GenerationDiff } from './diff.tsx';
import { Rollout } from './rollout.tsx';
import { useWorkspace } from './workspace.ts';

export function Generations(): VNode {
  const { live } = useWorkspace();
  const latest = useQuery<RolloutRow>('GetRollout', {}, { everyMs: 700 });
  const version = `${live} ${latest.data?.generation} ${latest.data?.state}`;
  const query = useQuery<GenerationRow[]>('ListGenerations', {}, { version });
  const changes = (generation: number): VNode => (
    <Dialog title={`From generation ${generation - 1} to ${generation}`} wide>
      <GenerationDiff from={generation - 1} to={generation} />
    </Dialog>
  );
  return (
    <>
      {query.data?.length !== 0 && <Loaded query={latest}>{(rollout) => <Rollout rollout={rollout} />}</Loaded>}
      <TableCard
        title="Generations"
        query={query}
        arrange={(rows) => rows.toReversed()}
        keyOf={({ generation }) => generation}
        pageSize={25}
        empty="No plant has been published yet."
        columns={{
          Generation: (row) => (row.live ? <strong>{row.generation} (live)</strong> : row.generation),
          Rollout: ({ state }) => <State tone={state.startsWith('Roll') ? 'warning' : 'normal'}>{spaced(state)}</State>,
          Published: ({ publishedAt }) => <Time time={publishedAt} />,
          By: ({ author }) => author,
          Note: ({ note }) => note,
          Actions: ({ generation, live: isLive }) => (
            <>
              {!isLive && live !== null && (
                <CommandButton
                  text="Roll back"
                  title={`Roll back to generation ${generation}`}
                  command="RollbackGeneration"
                  fixed={{ generation, wait: false }}
                  first={['note']}
                  wide
                >
                  <GenerationDiff from={live} to={generation} />
                </CommandButton>
              )}
              {generation > 1 && (
                <Button label={`Changes of generation ${generation}`} onClick={() => openDialog(changes(generation))}>
                  Changes
                </Button>
              )}
            </>
          ),
        }}
      />
    </>
  );
}
