import type { ManagementClient } from '../../../libs/data/management/client.ts';
import type { LoginLink } from '../../../libs/data/management/results.ts';
import { printResult } from '../output.ts';
import { connect } from './connect.ts';
import type { GatewayOptions } from './options.ts';

export async function createLoginLink(
  client: ManagementClient,
  site?: string,
): Promise<{ url: string; expiresAt: string }> {
  const { path, expiresAt } = await client.send<LoginLink>('CreateLoginLink');
  const query = site === undefined ? '' : `?${new URLSearchParams({ site })}`;
  return { url: client.url + path.replace('#', `${query}#`), expiresAt };
}

/** With a site, the link logs in at the centre, whose console then shows that site. */
export async function printLoginLink({ site, ...options }: GatewayOptions): Promise<void> {
  const client = await connect(options);
  if (site !== undefined) await client.send('GetSite', { site });
  const link = await createLoginLink(client, site);
  printResult(link, link.url, options);
}
