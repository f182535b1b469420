import { portOf } from '../../libs/platform/runtime/address.ts';
import { type FaultProxy, startFaultProxy } from './fault-proxy.ts';
import { type GatewayOptions, startGateway } from './gateway.ts';
import { waitFor } from './wait.ts';

export type Centre = Awaited<ReturnType<typeof startCentre>>;
export type Site = Awaited<ReturnType<typeof joinSite>>;

/** Runs the real `tagbridge central` on free ports. Started again on its `dataDir`, it has the same `siteAddress`. */
export async function startCentre(options: Omit<GatewayOptions, 'plant' | 'command'> = {}) {
  const centre = await startGateway({ ...options, command: 'central' });
  return { ...centre, siteAddress: centre.printed('Sites') };
}

export interface SiteOptions extends GatewayOptions {
  allow?: 'watch' | 'deploy' | 'write';
  /** The site dials a fault proxy in front of the centre: its `proxy`, which `stop` closes. */
  proxied?: boolean;
  /** The site dials this, in place of the token's address. */
  address?: string;
}

/** Starts a gateway, joins it, and resolves once the centre lists it as connected. Without `plant` it has no devices. */
export async function joinSite(
  centre: Centre,
  name: string,
  { allow, proxied, address, ...options }: SiteOptions = {},
) {
  const plant = options.plant ?? (options.dataDir ? undefined : { plant: name, groups: {} });
  const gateway = await startGateway({ ...options, plant });
  const proxy: FaultProxy | undefined = proxied ? await startFaultProxy(portOf(centre.siteAddress)) : undefined;

  async function stop(signal?: NodeJS.Signals) {
    const result = await gateway.stop(signal);
    await proxy?.close();
    return result;
  }

  try {
    const { token } = await centre.manage('CreateSite', { site: name });
    await gateway.manage('JoinCentre', { token, allow, address: proxy ? `127.0.0.1:${proxy.port}` : address });
    await untilConnected(centre, name);
  } catch (error) {
    await stop();
    throw error;
  }
  return { ...gateway, name, proxy, stop };
}

/** Resolves to the site's row of ListSites. */
export function untilConnected(centre: Pick<Centre, 'manage'>, name: string) {
  return waitFor(
    `site ${name} to be connected`,
    async () => (await centre.manage('ListSites')).find((row) => row.site === name && row.connected),
    120_000,
  );
}
