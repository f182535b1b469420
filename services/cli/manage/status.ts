import type { FleetRow, HostRow } from '../../../libs/data/management/results.ts';
import { connect } from './connect.ts';
import type { GatewayOptions } from './options.ts';
import { printRows } from './print.ts';

export async function hosts(options: GatewayOptions & { readonly group?: string }): Promise<void> {
  const rows = await (await connect(options)).send<HostRow[]>('ListHosts', { group: options.group });
  const columns = ['device', 'group', 'host', 'state', 'stale', 'owner', 'stateChangedAt', 'lastSeenAt', 'detail'];
  printRows(columns, rows, options);
}

export async function fleet(options: GatewayOptions): Promise<void> {
  const rows = await (await connect(options)).send<FleetRow[]>('ListFleet');
  const columns = ['instance', 'service', 'group', 'pid', 'grpc', 'http', 'generation', 'status', 'stale', 'error'];
  printRows(columns, rows, options);
}
