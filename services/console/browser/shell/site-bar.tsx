import type { VNode } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { SiteRow } from '../../../../libs/data/management/sites.ts';
import { isOutage, isSiteOffline, now } from '../api/client.ts';
import { useGateway } from '../api/gateway.ts';
import { useQuery } from '../api/query.ts';
import { rightMeanings } from '../api/rights.ts';
import { chosenSite } from '../api/site.ts';
import { SiteHealth } from '../pages/centre/site-parts.tsx';
import { Dialog, openDialog } from '../ui/dialog.tsx';
import { formatTime, matcher } from '../ui/format.ts';
import { Button, Loaded, Search } from '../ui/parts.tsx';
import { Table } from '../ui/table.tsx';
import { hrefAt } from './route.ts';

/** Above every page of a centre's console. `path` is the page to stay on at another site. */
export function SiteBar({ path }: { readonly path: string }): VNode {
  const { site, offers } = useGateway();
  return (
    <section class={chosenSite === undefined ? 'site-bar row' : 'site-bar row at-site'} aria-label="Chosen site">
      <p>
        {chosenSite !== undefined && 'Site '}
        <strong>{chosenSite ?? 'The centre'}</strong>
      </p>
      <span>{site?.description}</span>
      <div class="row end">
        {site?.allow && <span>It lets the centre {rightMeanings[site.allow]}.</span>}
        {chosenSite !== undefined && offers('GetSite') && (
          <a href={hrefAt(null, 'site', { name: chosenSite })}>Details</a>
        )}
        {chosenSite !== undefined && <a href={hrefAt(null, '')}>All sites</a>}
        <Button onClick={() => openDialog(<SiteChooser path={path} />)}>Choose a site…</Button>
      </div>
    </section>
  );
}

type Choice = SiteRow | { readonly site: string; readonly description?: undefined };

function SiteChooser({ path }: { readonly path: string }): VNode {
  const { account, offers } = useGateway();
  const [filter, setFilter] = useState('');
  const mayList = offers('ListSites');
  const listed = useQuery<SiteRow[]>(mayList && 'ListSites', {}, { site: null });
  const matches = matcher(filter);
  // Whoever may not list the sites knows those that their scope rules name, or types a name.
  const names = account.sites?.map(({ site }) => site) ?? [];
  const known = (names.length > 0 ? names : [filter.trim()]).flatMap((site) => (site ? { site } : []));
  return (
    <Dialog title="Choose a site" site={null}>
      <Search label={mayList || names.length > 0 ? 'Search sites' : "The site's name"} value={filter} set={setFilter} />
      <Loaded<readonly Choice[]> query={mayList ? listed : { data: known }}>
        {(rows) => (
          <Table<Choice>
            rows={rows.filter(({ site, description = '' }) => matches(`${site} ${description}`))}
            keyOf={({ site }) => site}
            pageSize={10}
            empty={filter ? 'No site matches.' : mayList ? 'There is no site yet.' : ''}
            columns={{
              Site: ({ site, description }) => [<a href={hrefAt(site, path)}>{site}</a>, <small>{description}</small>],
              ...(mayList && { Health: (row) => 'health' in row && <SiteHealth row={row} /> }),
            }}
          />
        )}
      </Loaded>
    </Dialog>
  );
}

/** Says why nothing on the page is current. */
export function Lost(): VNode {
  const { siteError, site } = useGateway();
  const lostAt = useMemo(now, []);
  if (siteError && !isOutage(siteError) && !isSiteOffline(siteError)) {
    return (
      <p class="lost" role="alert">
        <strong>✕ The site {chosenSite} cannot be shown:</strong> {siteError.message}
      </p>
    );
  }
  const what = isSiteOffline(siteError) ? 'is offline' : 'does not answer';
  const since = (isSiteOffline(siteError) && site?.lastSeenAt) || lostAt;
  return (
    <p class="lost" role="alert">
      <strong>✕ {siteError ? `The site ${chosenSite} ${what}` : 'No connection to the gateway'}</strong>
      {site?.joined === false ? ': it has not joined yet' : ` since ${formatTime(since)}`}. Nothing on this page is
      current. Trying again…
    </p>
  );
}
