import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { SiteRow } from '../../../../../libs/data/management/sites.ts';
import { useGateway } from '../../api/gateway.ts';
import { Dialog, openDialog } from '../../ui/dialog.tsx';
import { formatCount, matcher } from '../../ui/format.ts';
import { Button, Search } from '../../ui/parts.tsx';
import { Table } from '../../ui/table.tsx';
import { PlanDialog } from './plan.tsx';

/** Chooses the sites that get the live shared definitions. */
export function DeployDialog({ sites }: { readonly sites: readonly SiteRow[] }): VNode {
  const { whyNot } = useGateway();
  const obstacle = (row: SiteRow): string | undefined =>
    whyNot('DeployArtifacts', { ...row, way: 'deployment' }) ??
    (row.drift ? 'It has drift. Adopt or overwrite that first, on its page.' : undefined);
  const open = (rows: readonly SiteRow[]): Set<string> =>
    new Set(rows.flatMap((row) => (obstacle(row) ? [] : row.site)));
  const [chosen, choose] = useState(() => open(sites));
  const [filter, setFilter] = useState('');
  const matches = matcher(filter);
  const shown = sites.filter(({ site, description }) => matches(`${site} ${description}`));
  const toggle = (site: string): void =>
    choose(new Set(chosen.has(site) ? [...chosen].filter((each) => each !== site) : [...chosen, site]));
  const title = 'Deploy the shared definitions';
  const check = async (): Promise<void> =>
    openDialog(<PlanDialog title={title} command="DeployArtifacts" payload={{ sites: [...chosen].sort() }} />);
  return (
    <Dialog title={title} verb="Show the changes" wide disabled={chosen.size === 0} submit={check}>
      <div class="row">
        <Search label="Search sites" value={filter} set={setFilter} />
        <Button onClick={() => choose(open(shown))}>{filter ? 'Only these' : 'All'}</Button>
        <Button onClick={() => choose(new Set())}>None</Button>
        <span class="end" role="status">
          {formatCount(chosen.size)} of {formatCount(sites.length)} chosen
        </span>
      </div>
      <Table
        rows={shown}
        keyOf={({ site }) => site}
        pageSize={12}
        empty="No site matches."
        columns={{
          Site: (row) => (
            <label class="check">
              <input
                type="checkbox"
                checked={chosen.has(row.site)}
                disabled={obstacle(row) !== undefined && !chosen.has(row.site)}
                onChange={() => toggle(row.site)}
              />
              {row.site}
            </label>
          ),
          Description: ({ description }) => description,
          Note: (row) => obstacle(row) ?? (!row.connected && 'Offline. It gets the deployment when it returns.'),
        }}
      />
    </Dialog>
  );
}
