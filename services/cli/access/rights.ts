import { suggest } from '../../../libs/core/text/suggest.ts';
import { type Rights, type Role, roles, type Scope, type SiteScoped } from '../../../libs/security/auth/principal.ts';
import { UsageError } from '../errors.ts';
import { send } from '../manage/connect.ts';
import type { GatewayOptions } from '../manage/options.ts';
import { formatCell, printResult, printRows } from '../output.ts';

export interface RightsOptions extends GatewayOptions {
  readonly role?: readonly string[];
  readonly group?: readonly string[];
  readonly area?: readonly string[];
  readonly forSite?: readonly string[];
}

export function rightsOf({ role = [], group = [], area = [], forSite }: RightsOptions): Rights & SiteScoped {
  const spell = (given: string): Role => {
    const known = roles.find((name) => name.toLowerCase() === given.trim().toLowerCase());
    if (known === undefined) throw new UsageError(`there is no role "${given}": ${suggest(given, roles)}`);
    return known;
  };
  const areas = area.map((path) => path.replace(/^\/+|\/+$/g, ''));
  const scope = group.length + areas.length === 0 ? undefined : { groups: group, areas };
  return { roles: role.flatMap((list) => list.split(',')).map(spell), scope, ...(forSite && { sites: forSite }) };
}

export function describeRights({ roles, scope, sites }: Rights & SiteScoped): string {
  const where = ({ groups, areas }: Scope): string =>
    [...groups.map((group) => `group ${group}`), ...areas.map((area) => `area ${area}`)].join(', ');
  const named = roles.map((role) => (role === 'Deployment' && scope ? `${role} (${where(scope)})` : role));
  return (named.join(', ') || 'no roles') + (sites ? ` at ${sites.join(', ') || 'no site'}` : '');
}

export async function list(command: string, columns: readonly string[], options: GatewayOptions): Promise<void> {
  const rows = await send<Rights[]>(options, command);
  printRows(columns, options.json ? rows : rows.map((row) => ({ ...row, roles: describeRights(row) })), options);
}

/** Sends a command, and says in a sentence that it is done. */
export async function change(command: string, payload: object, done: string, options: GatewayOptions): Promise<void> {
  const result = await send(options, command, payload);
  printResult(result, formatCell(done), options);
}
