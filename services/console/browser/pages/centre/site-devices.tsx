import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { AreaRow, DeviceRow, OfSite, SiteRow } from '../../../../../libs/data/management/sites.ts';
import { useQuery } from '../../api/query.ts';
import { hrefAt } from '../../shell/route.ts';
import { openDialog } from '../../ui/dialog.tsx';
import { formatCount, matcher } from '../../ui/format.ts';
import { Button, Notice, Search } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { TemplateDiffDialog } from './template-diff.tsx';

export function SiteDevices({ row }: { readonly row: SiteRow }): VNode {
  const { site } = row;
  const [filter, setFilter] = useState('');
  const [area, setArea] = useState('');
  const devices = useQuery<(DeviceRow & OfSite)[]>('ListDevices', { sites: [site] }, { everyMs: 5000 });
  const areas = useQuery<AreaRow[]>('ListAreas', { sites: [site] }, { everyMs: 5000 });
  const matches = matcher(filter);
  const isWanted = (each: DeviceRow): boolean =>
    (area === '' || `${each.area}/`.startsWith(`${area}/`)) && matches(`${each.device} ${each.group} ${each.host}`);
  return (
    <>
      <TableCard
        title="Devices"
        actions={
          <>
            <select aria-label="Area" value={area} onChange={(event) => setArea(event.currentTarget.value)}>
              <option value="">All areas</option>
              {areas.data?.map((each) => (
                <option key={each.area}>{each.area}</option>
              ))}
            </select>
            <Search label="Filter devices" value={filter} set={setFilter} />
          </>
        }
        query={devices}
        arrange={(rows) => rows.filter(isWanted)}
        keyOf={({ device }) => device}
        pageSize={25}
        numbers={['Tags']}
        empty={filter || area ? 'No device matches.' : 'The centre knows of no device there.'}
        columns={{
          Device: ({ device }) => <a href={hrefAt(site, 'device', { name: device })}>{device}</a>,
          Area: (each) => each.area,
          Group: ({ group, protocol }) => `${group} (${protocol})`,
          Host: ({ host, enabled }) => (enabled ? host : `${host}, disabled`),
          Tags: ({ tags }) => formatCount(tags),
          Actions: ({ device }) => (
            <Button
              needs="GetTemplateDiff"
              at={{ site }}
              label={`Compare ${device} with its template`}
              onClick={() => openDialog(<TemplateDiffDialog row={row} device={device} />)}
            >
              Template diff
            </Button>
          ),
        }}
      >
        {devices.data?.some(({ stale }) => stale) && (
          <Notice tone="warning">This list is the last that the centre knew.</Notice>
        )}
        {devices.data?.some(({ partial }) => partial) && (
          <Notice>The site has more devices than these. Its own pages list them all.</Notice>
        )}
      </TableCard>
      <TableCard
        title="Areas"
        query={areas}
        pageSize={25}
        numbers={['Devices in and below it']}
        empty="It has no areas. Declare them with Edit, or give its devices an area."
        columns={{
          Area: (each) => each.area,
          'Devices in and below it': (each) => formatCount(each.devices.length),
        }}
      />
    </>
  );
}
