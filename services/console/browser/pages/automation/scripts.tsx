import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { ScriptLogRecord, ScriptRow } from '../../../../../libs/data/automation/rows.ts';
import { useQuery } from '../../api/query.ts';
import { matcher } from '../../ui/format.ts';
import { Log } from '../../ui/log.tsx';
import { Age, Button, Search, State } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { Trial } from './trial.tsx';

function toneOf({ state, error }: ScriptRow): 'normal' | 'warning' | 'bad' {
  if (state === 'Suspended' || state === 'Unknown') return 'bad';
  return error === undefined ? 'normal' : 'warning';
}

export function Scripts(): VNode {
  const [filter, setFilter] = useState('');
  const [tried, setTried] = useState<string>();
  const matches = matcher(filter);
  const query = useQuery<ScriptRow[]>('ListScripts', {}, { everyMs: 2000 });
  return (
    <>
      {tried !== undefined && <Trial key={tried} title={`Trial run of ${tried}`} payload={() => ({ script: tried })} />}
      <TableCard
        title="Scripts"
        actions={<Search label="Filter scripts" value={filter} set={setFilter} />}
        query={query}
        arrange={(rows) => rows.filter(({ script }) => matches(script))}
        keyOf={({ script }) => script}
        numbers={['Runs', 'Failures']}
        empty={query.data?.length === 0 ? 'The plant has no scripts. Add one under Configuration.' : 'Nothing matches.'}
        columns={{
          Script: ({ script, description }) => [script, description && <small>{description}</small>],
          State: (row) => [<State tone={toneOf(row)}>{row.state}</State>, row.error && <small>{row.error}</small>],
          Triggers: ({ triggers }) => triggers.join(', ') || 'calls',
          Runs: ({ runs }) => runs,
          Failures: ({ failures }) => failures,
          'Last run': ({ lastRunAt }) => <Age time={lastRunAt} />,
          Actions: ({ script }) => (
            <Button needs="TryScript" label={`Try ${script}`} onClick={() => setTried(script)}>
              Try…
            </Button>
          ),
        }}
      />
    </>
  );
}

const tones = { info: 'normal', warn: 'warning', error: 'bad' } as const;

export function ScriptLog(): VNode {
  return (
    <Log<ScriptLogRecord>
      title="Script log"
      command="QueryScriptLog"
      columns={{
        Script: ({ script }) => script,
        Level: ({ level }) => <State tone={tones[level]}>{level}</State>,
        Text: ({ text }) => text,
      }}
    />
  );
}
