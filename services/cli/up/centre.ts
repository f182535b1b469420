// What `up` does differently for a centre.
import { hostPort, splitHostPort } from '../../../libs/core/text/host-port.ts';
import { messageOf } from '../../../libs/core/values/status.ts';
import { advertisedHost, checkPort, isLoopback } from '../../../libs/platform/runtime/address.ts';
import type { DataFolder } from './data-folder.ts';
import type { Journal } from './journal.ts';
import type { CentreOptions } from './options.ts';
import { keepCentre, readCentre } from './role.ts';

/** Gives the port its number and the address its default. Joined sites dial the port, so it is never picked twice. */
export async function settleCentre(
  given: CentreOptions,
  bind: string,
  folder: DataFolder,
  journal: Journal,
): Promise<CentreOptions> {
  const kept = await readCentre(folder);
  if (given.demo && kept && !kept.demo) {
    throw new Error(`the data folder ${folder.path('.')} is a real centre's: give the demo its own with --data`);
  }
  const again = given.sitePort === 0 ? kept?.sitePort : undefined;
  const sitePort = await checkPort(bind, again ?? given.sitePort).catch((cause: unknown) => {
    const mend = kept?.sitePort
      ? `this centre's sites dial port ${kept.sitePort}, so it needs that one`
      : 'choose another with --site-port (0 picks a free one)';
    throw new Error(`${messageOf(cause)}: ${mend}`, { cause });
  });
  if (kept?.sitePort && kept.sitePort !== sitePort) {
    const mend = `sites that dial the old one need --site-port ${kept.sitePort}`;
    journal.say('warn', `the site port was ${kept.sitePort} and is now ${sitePort}: ${mend}`);
  }
  await keepCentre(folder, { sitePort, demo: given.demo ?? kept?.demo });
  return { ...given, sitePort, siteAddress: given.siteAddress ?? hostPort(advertisedHost({ bind }), sitePort) };
}

export function loopbackWarning({ siteAddress = '' }: CentreOptions): string[] {
  if (!isLoopback(splitHostPort(siteAddress)?.host ?? '')) return [];
  return [
    `Tokens will hold ${siteAddress}, which only a site on this machine can dial. For other sites, start with:`,
    '  --bind 0.0.0.0 --site-address HOST:PORT',
  ];
}
