import type { VNode } from 'preact';
import type { SiteDetail } from '../../../../../libs/data/management/sites.ts';
import { useQuery } from '../../api/query.ts';
import { rightMeanings } from '../../api/rights.ts';
import { CommandButton } from '../../forms/command-button.tsx';
import { go, hrefAt, type PageProps } from '../../shell/route.ts';
import { counted } from '../../ui/format.ts';
import { Age, Card, Facts, Loaded, Notice, Time } from '../../ui/parts.tsx';
import { Drift } from './drift.tsx';
import { SiteDevices } from './site-devices.tsx';
import { figures, healthTones, SiteHealth } from './site-parts.tsx';
import { showToken } from './token.tsx';

export function Site({ query }: PageProps): VNode {
  const site = query.get('name') ?? '';
  return (
    <Loaded key={site} query={useQuery<SiteDetail>('GetSite', { site }, { everyMs: 2000 })}>
      {(row) => (
        <>
          <Card title={`Site ${site}`} actions={<Actions row={row} />}>
            <Problems row={row} />
            <Details row={row} />
          </Card>
          {row.drift && <Drift row={row} />}
          {row.joined && <SiteDevices row={row} />}
        </>
      )}
    </Loaded>
  );
}

function Actions({ row: { site, description, areas, joined } }: { readonly row: SiteDetail }): VNode {
  const about = { at: { site }, fixed: { site } };
  return (
    <>
      {joined && <a href={hrefAt(site, 'overview')}>Open its pages</a>}
      <CommandButton
        {...about}
        text="Edit"
        verb="Save"
        title={`Edit ${site}`}
        command="UpdateSite"
        initial={{ description, areas }}
        blank={{ description: '', areas: [] }}
      />
      <CommandButton
        {...about}
        text="New token"
        title={`Make a new token for ${site}`}
        command="CreateSiteToken"
        first={[]}
        done={showToken}
      >
        <p>
          The gateway that joins with it becomes {site}, in place of any that is {site} now.
        </p>
      </CommandButton>
      <CommandButton {...about} text="Remove" title={`Remove ${site}`} command="DeleteSite" done={() => go('sites')}>
        <p>It is cut off at once, and runs on with what it has. To come back it must be added and joined again.</p>
      </CommandButton>
    </>
  );
}

function Problems({ row }: { readonly row: SiteDetail }): VNode | null {
  const { site, joined, stale, health, reportedAt, problems, problemCount } = row;
  if (!joined) return <Notice tone="warning">{site} has not joined yet. If its token is lost, make a new one.</Notice>;
  if (problems.length === 0) return null;
  return (
    <Notice tone={healthTones[health]}>
      {problems.map((problem) => (
        <p key={problem}>{problem}</p>
      ))}
      {problemCount > problems.length && <p>{counted(problemCount - problems.length, 'more problem')}</p>}
      {stale && reportedAt && (
        <p>
          The figures below are old: they are of its last report, <Age time={reportedAt} />.
        </p>
      )}
    </Notice>
  );
}

function Details({ row }: { readonly row: SiteDetail }): VNode {
  const { description, lastSeenAt, allow, version, centreVersion, lacks, extras, createdAt } = row;
  return (
    <div class="columns">
      <Facts
        facts={{
          health: <SiteHealth row={row} />,
          ...Object.fromEntries(Object.entries(figures).map(([name, draw]) => [name, draw(row)])),
        }}
      />
      <Facts
        facts={{
          description,
          'last seen': <Age time={lastSeenAt} />,
          'the centre may': allow ? rightMeanings[allow] : undefined,
          version: version === centreVersion ? version : version ? `${version}; the centre has ${centreVersion}` : '',
          'its release lacks': lacks?.join(', '),
          "the centre's lacks": extras?.join(', '),
          added: <Time time={createdAt} />,
        }}
      />
    </div>
  );
}
