import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { type CentreSummary, type SiteRow, siteHealths } from '../../../../../libs/data/management/sites.ts';
import { useCentreHealth, useGateway } from '../../api/gateway.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { href, hrefAt } from '../../shell/route.ts';
import { counted, matcher } from '../../ui/format.ts';
import { Card, Loaded, Notice, Search, State } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';
import { Activity, Fleet } from '../overview/fleet.tsx';
import { Tally } from '../overview/hosts.tsx';
import { figures, healthTones, OldReport, SiteHealth, SiteLink } from './site-parts.tsx';
import { showToken } from './token.tsx';

const views: Readonly<Record<string, (row: SiteRow) => boolean>> = {
  'All sites': () => true,
  'With problems': ({ health }) => health !== 'Healthy',
  Offline: ({ health }) => health === 'Offline',
  'With new alarms': ({ alarms }) => (alarms?.unacknowledged ?? 0) > 0,
  'With drift': ({ drift }) => drift,
  'Lacking abilities': ({ lacks }) => (lacks?.length ?? 0) > 0,
};

/** The centre lists those with problems first. */
export function Sites(): VNode {
  const query = useCentreHealth();
  const [filter, setFilter] = useState('');
  const [view, setView] = useState('All sites');
  const matches = matcher(filter);
  const isWanted = (row: SiteRow): boolean =>
    views[view]?.(row) === true && matches(`${row.site} ${row.description} ${row.health} ${row.version ?? ''}`);
  const actions = (
    <>
      <select aria-label="Show" value={view} onChange={(event) => setView(event.currentTarget.value)}>
        {Object.keys(views).map((name) => (
          <option key={name}>{name}</option>
        ))}
      </select>
      <Search label="Search sites" value={filter} set={setFilter} />
      <CommandButton
        title="Add a site"
        verb="Add"
        command="CreateSite"
        first={['site', 'description']}
        done={showToken}
      />
    </>
  );
  return (
    <>
      {query.data && <Verdict summary={query.data} />}
      <Card title="Sites" actions={actions}>
        <Loaded query={query}>
          {({ sites }) => (
            <Table
              key={`${view} ${filter}`}
              rows={sites.filter(isWanted)}
              keyOf={({ site }) => site}
              pageSize={200}
              numbers={['Parked', 'Sink backlog', 'Generation']}
              empty={
                sites.length > 0 ? 'No site matches.' : 'There is no site yet. Add one, and join it with its token.'
              }
              columns={{
                Site: ({ site, description }) => [<SiteLink site={site} />, <small>{description}</small>],
                Health: (row) => [<SiteHealth row={row} />, <OldReport row={row} />, <FirstProblem row={row} />],
                ...figures,
                Drift: ({ drift }) => (drift ? <State tone="warning">Drift</State> : <span class="quiet">No</span>),
                Version: ({ version, lacks }) => [
                  version ?? <span class="quiet">—</span>,
                  lacks && lacks.length > 0 && <small title={lacks.join(', ')}>Lacks {inShort(lacks)}</small>,
                ],
                Actions: ({ site, joined }) =>
                  joined && (
                    <a href={hrefAt(site, 'overview')} aria-label={`Open ${site}`}>
                      Open
                    </a>
                  ),
              }}
            />
          )}
        </Loaded>
      </Card>
    </>
  );
}

const inShort = ([first, ...others]: readonly string[]): string =>
  others.length > 0 ? `${first} and ${others.length} more` : `${first}`;

function FirstProblem({ row }: { readonly row: SiteRow }): VNode | null {
  const { problems, problemCount, stale } = row;
  if (stale || problems.length === 0) return null;
  return <small>{`${problems[0]}${problemCount > 1 ? `, and ${problemCount - 1} more` : ''}`}</small>;
}

/** The summary's problems end with a line for each site that is not healthy. */
const ownProblems = ({ problems, siteCounts: { total, Healthy } }: CentreSummary): readonly string[] =>
  problems.slice(0, problems.length - (total - Healthy));

function Verdict({ summary }: { readonly summary: CentreSummary }): VNode {
  const { connected, health } = useGateway();
  const { siteCounts } = summary;
  const unwell = siteCounts.total - siteCounts.Healthy;
  const counts = siteHealths.map((each) => [each.toLowerCase(), siteCounts[each], healthTones[each]] as const);
  const headline =
    unwell > 0
      ? `${unwell} of ${counted(siteCounts.total, 'site')} ${unwell === 1 ? 'needs' : 'need'} a look`
      : siteCounts.total > 0
        ? 'Every site is healthy'
        : 'No sites yet';
  const isKnown = connected && !health.error;
  return (
    <section class="card" aria-label="Health">
      <div class="row">
        <h2 class="headline">{isKnown ? headline : "The sites' health is not known"}</h2>
        <div class="end">{isKnown && <Tally counts={counts} />}</div>
      </div>
      {ownProblems(summary).map((problem) => (
        <Notice key={problem} tone="warning">
          <a href={href('processes')}>The centre itself</a>: {problem}
        </Notice>
      ))}
    </section>
  );
}

export function CentreProcesses(): VNode {
  return (
    <>
      <Fleet />
      <Activity />
    </>
  );
}
