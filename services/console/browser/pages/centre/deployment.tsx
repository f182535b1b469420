import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import {
  type DeploymentRow,
  type DeploymentStatus,
  type SiteDeploymentRow,
  type SiteDeploymentState,
  siteStateMeanings,
} from '../../../../../libs/data/management/deployments.ts';
import { paceFor, useCentreHealth, useGateway } from '../../api/gateway.ts';
import { useQuery } from '../../api/query.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { counted, formatCount, formatTime, matcher, spaced } from '../../ui/format.ts';
import { Card, Loaded, Notice, Search, State, type Tone } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';
import { Tally } from '../overview/hosts.tsx';
import { SiteLink } from './site-parts.tsx';

const tones: Readonly<Partial<Record<SiteDeploymentState, Tone>>> = {
  Failed: 'bad',
  RevertPending: 'warning',
  Pending: 'warning',
  Reverting: 'warning',
};
const first: readonly string[] = [...Object.keys(tones), 'Deploying'];
const rank = ({ state }: SiteDeploymentRow): number => (first.includes(state) ? first.indexOf(state) : first.length);
const isUnderWay = ({ state }: SiteDeploymentRow): boolean => ['Waiting', 'Deploying', 'Reverting'].includes(state);

export function SiteState({ state }: { readonly state: SiteDeploymentState }): VNode {
  return (
    <span title={siteStateMeanings[state]}>
      <State tone={tones[state]}>{spaced(state)}</State>
    </span>
  );
}

export function Counts({ counts }: Pick<DeploymentRow, 'counts'>): VNode {
  const given = Object.entries(counts).filter(([, count]) => count > 0) as [SiteDeploymentState, number][];
  return <Tally counts={given.map(([state, count]) => [spaced(state).toLowerCase(), count, tones[state]])} />;
}

export function Deployment({ deployment }: { readonly deployment: number }): VNode {
  const everyMs = paceFor(useCentreHealth().data?.sites.length);
  const query = useQuery<DeploymentStatus>('GetDeploymentStatus', { deployment }, { everyMs });
  return <Loaded query={query}>{(status) => <Status status={status} />}</Loaded>;
}

function Status({ status }: { readonly status: DeploymentStatus }): VNode {
  const { deployment, state, finished, author, note, shared, startedAt, error, counts, sites } = status;
  const { whyNot } = useGateway();
  const [filter, setFilter] = useState('');
  const matches = matcher(filter);
  const done = sites.filter((each) => !isUnderWay(each)).length;
  const forbidden = sites.find(({ site }) => whyNot('AbortDeployment', { site })) ?? sites[0];
  const actions = (
    <>
      <Counts counts={counts} />
      {sites.length > 10 && <Search label="Search its sites" value={filter} set={setFilter} />}
      {state === 'Deploying' && (
        <CommandButton
          text="Abort"
          title={`Abort deployment ${deployment}`}
          command="AbortDeployment"
          at={forbidden && { site: forbidden.site }}
          site={null}
          fixed={{ deployment }}
        >
          <p>No further site gets it, and each site that has it returns to what it ran before.</p>
        </CommandButton>
      )}
    </>
  );
  return (
    <Card title={`Deployment ${deployment}: ${spaced(state).toLowerCase()}`} actions={actions}>
      <p class="quiet">
        {shared !== null && `Shared generation ${shared} · `}
        {author} at {formatTime(startedAt)}
        {note && ` · “${note}”`}
      </p>
      {!finished && (
        <label>
          {formatCount(done)} of {counted(sites.length, 'site')} done
          <progress value={done} max={sites.length} />
        </label>
      )}
      <Waves sites={sites} />
      {error && <Notice tone="bad">{error}</Notice>}
      <Table
        rows={sites.filter((each) => matches(`${each.site} ${each.state}`)).sort((a, b) => rank(a) - rank(b))}
        keyOf={({ site }) => site}
        pageSize={10}
        empty="No site matches."
        columns={{
          Site: ({ site }) => <SiteLink site={site} />,
          State: (each) => <SiteState state={each.state} />,
          Wave: ({ wave }) => wave ?? '—',
          'Its generation': ({ generation }) => generation ?? '—',
          Detail: (each) => [
            each.error ?? siteStateMeanings[each.state],
            each.warnings.map((warning) => <small key={warning}>{warning}</small>),
          ],
        }}
      />
    </Card>
  );
}

const mostWaves = 8;

function Waves({ sites }: Pick<DeploymentStatus, 'sites'>): VNode | null {
  const last = sites.reduce((most, { wave }) => Math.max(most, wave ?? 0), 0);
  const waves = Array.from({ length: Math.min(last, mostWaves) }, (_, back) => last - back).reverse();
  const waiting = sites.filter(({ wave, state }) => wave === null && state === 'Waiting').length;
  if (last === 0) return null;
  return (
    <ol class="steps" aria-label="Waves">
      {waves.map((wave) => {
        const members = sites.filter((each) => each.wave === wave);
        const left = members.filter(isUnderWay).length;
        const failed = members.filter(({ state }) => state === 'Failed').length;
        return (
          <li key={wave} class="reached" aria-current={left > 0 && 'step'}>
            Wave {wave}
            <small>
              {formatCount(members.length - left)} of {formatCount(members.length)} ended
              {failed > 0 && `, ${formatCount(failed)} failed`}
            </small>
          </li>
        );
      })}
      {waiting > 0 && (
        <li>
          Later waves<small>{formatCount(waiting)} waiting</small>
        </li>
      )}
    </ol>
  );
}
