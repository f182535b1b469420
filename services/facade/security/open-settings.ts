import type { OpcUaConfig } from '../../../libs/core/model/opcua-security.ts';
import { isLoopback } from '../../../libs/platform/runtime/address.ts';

/** What to warn of when a facade that listens on `bind` takes these settings. */
export function findOpenings({ anonymous, profiles }: OpcUaConfig, bind: string): string[] {
  if (isLoopback(bind)) return [];
  const openings: string[] = [];
  if (anonymous !== 'none') {
    const who = profiles.includes('None') ? `ANYONE WHO CAN REACH ${bind}` : `ANY TRUSTED CLIENT ON ${bind}`;
    openings.push(`${who} MAY ${anonymous.toUpperCase()} TAGS over OPC UA, with no login`);
  }
  if (profiles.some((profile) => !profile.endsWith('Encrypt'))) {
    openings.push(`OPC UA on ${bind} accepts connections WITHOUT ENCRYPTION`);
  }
  return openings;
}
