import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import { href } from '../../shell/route.ts';
import { formatCount, matcher } from '../../ui/format.ts';
import { Search } from '../../ui/parts.tsx';
import { TableCard } from '../../ui/table.tsx';
import { EditButton, RemoveButton } from './buttons.tsx';
import { DeviceDialog } from './device-dialog.tsx';
import { GroupDialog, type GroupRow } from './group-dialog.tsx';
import { usePlantQuery, useWorkspace } from './workspace.ts';

export interface DeviceRow {
  readonly device: string;
  readonly group: string;
  readonly host: string;
  readonly area: string | null;
  readonly enabled: boolean;
  readonly tags: number;
}

export function Devices(): VNode {
  const workspace = useWorkspace();
  const { exists } = workspace;
  const groups = usePlantQuery<GroupRow[]>(exists && 'ListGroups');
  const devices = usePlantQuery<DeviceRow[]>(exists && 'ListDevices');
  const [filter, setFilter] = useState('');
  const matches = matcher(filter);
  const taken = groups.data?.map(({ group }) => group) ?? [];
  return (
    <>
      <TableCard
        title="Device groups"
        actions={
          (!groups.isOld || !exists) && (
            <EditButton title="Add a group" dialog={(title) => <GroupDialog {...{ title, workspace, taken }} />} />
          )
        }
        query={exists ? groups : { data: [] }}
        numbers={['Devices']}
        empty="There is no group yet. A group holds devices of one protocol: add one, or import a tag export."
        columns={{
          Group: ({ group }) => group,
          Protocol: ({ protocol }) => protocol,
          Drivers: ({ running, replicas }) => `${running} of ${replicas} running`,
          Devices: (row) => formatCount(row.devices),
          Actions: ({ group, protocol }) => (
            <>
              <EditButton
                text="Add a device"
                title={`Add a device to ${group}`}
                dialog={(title) => <DeviceDialog {...{ title, workspace, group, protocol }} />}
              />
              <EditButton
                text="Edit"
                title={`Edit the group ${group}`}
                dialog={(title) => <GroupDialog {...{ title, workspace, group }} />}
              />
              <RemoveButton what={`the group ${group}`} remove={() => workspace.edit('DeleteGroup', { group })}>
                <p>Its devices go with it.</p>
              </RemoveButton>
            </>
          ),
        }}
      />
      <TableCard
        title="Devices"
        actions={<Search label="Filter devices" value={filter} set={setFilter} />}
        query={exists ? devices : { data: [] }}
        arrange={(rows) =>
          rows.filter(({ device, group, host, area }) => matches(`${device} ${group} ${host} ${area ?? ''}`))
        }
        numbers={['Tags']}
        empty={exists && filter ? 'No device matches.' : 'There is no device yet.'}
        columns={{
          Device: ({ device }) => <a href={href('device', { name: device })}>{device}</a>,
          Group: ({ group }) => group,
          Host: ({ host }) => host,
          Area: ({ area }) => area,
          State: ({ enabled }) => (enabled ? 'Enabled' : 'Disabled'),
          Tags: ({ tags }) => formatCount(tags),
        }}
      />
    </>
  );
}
