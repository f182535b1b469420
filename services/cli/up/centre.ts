// What `up` does differently for a centre.
import { hostPort } from '../../../libs/core/text/host-port.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { advertisedHost, checkPort, isLoopback } from '../../../libs/platform/runtime/address.ts';
import type { DataFolder } from './data-folder.ts';
import type { CentreOptions } from './options.ts';
import type { PlantSource } from './plant-source.ts';

export const firstDefinitions: PlantSource = {
  file: 'shared.yaml',
  text: 'plant: central\ngroups: {}\n',
  note: 'published by tagbridge central',
};

/** Gives the port its number and the address its default. Joined sites dial the port, so it is never picked twice. */
export async function settleCentre(given: CentreOptions, bind: string, folder: DataFolder): Promise<CentreOptions> {
  const kept = given.sitePort === 0 ? folder.state.sitePort : undefined;
  const sitePort = await checkPort(bind, kept ?? given.sitePort).catch((cause: unknown) => {
    const mend = kept
      ? "this centre's sites dial it, so free it"
      : 'choose another with --site-port (0 picks a free one)';
    throw new Error(`${messageOf(cause)}: ${mend}`, { cause });
  });
  return { sitePort, siteAddress: given.siteAddress ?? hostPort(advertisedHost({ bind }), sitePort) };
}

export function loopbackWarning({ siteAddress = '' }: CentreOptions): string[] {
  if (!isLoopback(siteAddress.replace(/^\[|\]?:\d+$/g, ''))) return [];
  return [
    `Tokens will hold ${siteAddress}, which only a site on this machine can dial. For other sites, start with:`,
    '  --bind 0.0.0.0 --site-address HOST:PORT',
  ];
}
