import type { ManagementClient } from '../../../libs/data/management/client.ts';
import type { LoginLink } from '../../../libs/data/management/results.ts';
import { printResult } from '../output.ts';
import { connect } from './connect.ts';
import type { GatewayOptions } from './options.ts';

export async function createLoginLink(client: ManagementClient): Promise<{ url: string; expiresAt: string }> {
  const { path, expiresAt } = await client.send<LoginLink>('CreateLoginLink');
  return { url: client.url + path, expiresAt };
}

export async function printLoginLink(options: GatewayOptions): Promise<void> {
  const link = await createLoginLink(await connect(options));
  printResult(link, link.url, options);
}
