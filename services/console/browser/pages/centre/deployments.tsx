import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { DeploymentRow, SiteVersionRow } from '../../../../../libs/data/management/deployments.ts';
import { paceFor, useCentreHealth, useGateway } from '../../api/gateway.ts';
import { type Query, useQuery } from '../../api/query.ts';
import { href, type PageProps } from '../../shell/route.ts';
import { openDialog } from '../../ui/dialog.tsx';
import { matcher, spaced } from '../../ui/format.ts';
import { Button, Failure, Search, State, Time } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { DeployDialog } from './deploy-dialog.tsx';
import { Counts, Deployment, SiteState } from './deployment.tsx';
import { SiteLink } from './site-parts.tsx';

const useDeployments = (): Query<DeploymentRow[]> => useQuery('ListDeployments', {}, { everyMs: 3000 });

export function Deployments(): VNode {
  const { data, error } = useDeployments();
  const { connected, offers } = useGateway();
  const { generation, sites = [] } = useCentreHealth().data ?? {};
  const latest = data?.at(-1)?.deployment;
  return (
    <>
      <div class="row">
        <p>
          {generation === null ? 'Nothing is published under ' : 'Sites get what is published under '}
          <a href={href('templates')}>Shared definitions</a>
          {generation ? `: generation ${generation}.` : '.'}
        </p>
        <div class="end">
          {offers('DeployArtifacts') && (
            <Button
              primary
              disabled={!generation || sites.length === 0}
              onClick={() => openDialog(<DeployDialog sites={sites} />)}
            >
              Deploy…
            </Button>
          )}
        </div>
      </div>
      <Failure error={connected ? error : undefined} />
      {latest !== undefined && <Deployment key={latest} deployment={latest} />}
      <Versions live={generation ?? null} siteCount={sites.length} />
    </>
  );
}

const mostColumns = 5;

function Versions({ live, siteCount }: { readonly live: number | null; readonly siteCount: number }): VNode {
  const query = useQuery<SiteVersionRow[]>('ListSiteVersions', {}, { everyMs: paceFor(siteCount) });
  const [filter, setFilter] = useState('');
  const matches = matcher(filter);
  const rows = query.data ?? [];
  const inUse = new Set([live, ...rows.flatMap(({ shared, awaits }) => [shared, awaits?.shared ?? null])]);
  const generations = [...inUse].flatMap((each) => each ?? []).sort((a, b) => b - a);
  const own = generations.slice(0, mostColumns);
  const headingOf = (shared: number | null): string => {
    if (shared === null) return 'No shared generation';
    return own.includes(shared) ? `Shared generation ${shared}${shared === live ? ' (newest)' : ''}` : 'Older';
  };
  const headings = new Set(
    [...generations, ...(rows.some(({ shared }) => shared === null) ? [null] : [])].map(headingOf),
  );
  const cell = (heading: string) => (row: SiteVersionRow) => [
    headingOf(row.shared) === heading && (
      <p>
        <strong>
          ● {row.connected ? 'Runs' : 'Last ran'}{' '}
          {heading === 'Older' ? row.shared : row.shared === null ? 'its own' : 'this'}
        </strong>
      </p>
    ),
    row.awaits && headingOf(row.awaits.shared) === heading && <Awaited awaits={row.awaits} />,
  ];
  const rank = ({ awaits, drift, shared }: SiteVersionRow): number =>
    awaits ? (awaits.state === 'Failed' ? 0 : 1) : drift ? 2 : shared === live ? 4 : 3;
  return (
    <TableCard
      title="Sites by versions"
      actions={<Search label="Search sites" value={filter} set={setFilter} />}
      query={query}
      arrange={(all) => all.filter(({ site }) => matches(site)).sort((a, b) => rank(a) - rank(b))}
      keyOf={({ site }) => site}
      pageSize={200}
      empty={filter ? 'No site matches.' : 'There is no site yet.'}
      columns={{
        Site: ({ site, connected, drift }) => (
          <div class="row">
            <SiteLink site={site} />
            {!connected && <State tone="bad">Offline</State>}
            {drift && <State tone="warning">Drift</State>}
          </div>
        ),
        ...Object.fromEntries([...headings].map((heading) => [heading, cell(heading)])),
        'Last deployment': ({ deployment }) => (deployment === null ? '—' : <DeploymentLink deployment={deployment} />),
      }}
    />
  );
}

function Awaited({ awaits }: { readonly awaits: NonNullable<SiteVersionRow['awaits']> }): VNode {
  return (
    <>
      <SiteState state={awaits.state} />
      <small>
        <DeploymentLink deployment={awaits.deployment} />
        {awaits.error && `: ${awaits.error}`}
      </small>
    </>
  );
}

function DeploymentLink({ deployment }: { readonly deployment: number }): VNode {
  return <a href={href('deployment', { name: String(deployment) })}>Deployment {deployment}</a>;
}

const kinds: Readonly<Record<DeploymentRow['kind'], string>> = {
  DeployArtifacts: 'Shared definitions',
  DeployInstance: 'One device',
  DeploySites: 'Plant files',
  OverwriteDrift: 'Drift overwritten',
};

export function PastDeployments(): VNode {
  return (
    <TableCard
      title="All deployments"
      query={useDeployments()}
      arrange={(rows) => rows.toReversed()}
      keyOf={({ deployment }) => deployment}
      pageSize={25}
      empty="Nothing has been deployed yet."
      columns={{
        Deployment: ({ deployment }) => <DeploymentLink deployment={deployment} />,
        What: ({ kind, shared }) => [kinds[kind], shared !== null && <small>Shared generation {shared}</small>],
        State: ({ state }) => <State tone={state.startsWith('Roll') ? 'warning' : 'normal'}>{spaced(state)}</State>,
        Sites: ({ counts }) => <Counts counts={counts} />,
        Started: ({ startedAt }) => <Time time={startedAt} />,
        By: ({ author }) => author,
        Note: ({ note }) => note,
      }}
    />
  );
}

export function OneDeployment({ query }: PageProps): VNode {
  const deployment = Number(query.get('name'));
  return <Deployment key={deployment} deployment={deployment} />;
}
