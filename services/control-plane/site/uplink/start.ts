import type { ControlPlane } from '../../control-plane.ts';
import type { UplinkSettings } from './settings.ts';
import { Uplink } from './uplink.ts';

export async function startUplink(plane: ControlPlane, settings: UplinkSettings): Promise<Uplink> {
  const { joinToken: token, joinAllow: allow, joinAddress: address } = settings;
  const uplink = new Uplink(plane);
  await uplink.loaded;
  if (token !== undefined) (await import('./join-at-start.ts')).joinAtStart(plane, uplink, { token, allow, address });
  return uplink;
}
