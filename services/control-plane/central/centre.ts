// What a control plane has in the role `central`. A plant never loads this folder's code.
import { openSiteCalls } from '../../../libs/data/link/site-calls.ts';
import type { SiteCalls } from '../../../libs/data/link/types.ts';
import type { ControlPlane } from '../control-plane.ts';
import { type Deployments, startDeployments } from './deployments/deployments.ts';
import { type Door, openDoor } from './door/door.ts';
import { type Health, watchHealth } from './health/health.ts';
import { createRouting, type RouteCommand } from './routing.ts';
import { type Sites, watchSites } from './sites.ts';

export interface Centre {
  readonly sites: Sites;
  readonly calls: SiteCalls;
  readonly door: Door;
  readonly route: RouteCommand;
  readonly deployments: Deployments;
  readonly health: Health;
}

export async function startCentre(plane: ControlPlane): Promise<Centre> {
  const { context, bus } = plane;
  const sites = await watchSites(bus);
  const calls = openSiteCalls(bus, context.log);
  sites.onChange((name, site) => site ?? calls.forget(name));
  context.onStop('sites', () => {
    calls.close();
    sites.close();
  });
  const health = await watchHealth(plane, {
    sites,
    calls,
    driftOf: (site) => plane.centre?.deployments.driftOf(site) ?? false,
  });
  const deployments = await startDeployments(plane, { sites, calls, health });
  const door = await openDoor(plane, sites, calls);
  return { sites, calls, door, route: createRouting(plane, sites, calls), deployments, health };
}
