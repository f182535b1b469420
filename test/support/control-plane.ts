import { z } from 'zod';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { followGenerations } from '../../libs/plant/generations/follow.ts';
import type { GenerationFollower } from '../../libs/plant/generations/generation.ts';
import { connectBus } from '../../libs/platform/bus/connect.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { runCli, spawnCli } from './cli.ts';
import { startService } from './service.ts';

export const adminKey = 'tb_the-key-of-the-tests';

export type ControlPlaneProcess = Awaited<ReturnType<typeof startControlPlane>>;

/** A real `tagbridge serve control-plane`. With no driver about, a rollout waits only briefly for word of devices. */
export async function startControlPlane(
  natsUrl: string,
  instance = 'control-plane',
  more: { flags: string[]; env?: object } = { flags: [] },
) {
  const flags = ['--nats-url', natsUrl, '--instance', instance, '--verify-timeout-ms', '100'];
  const env = { TAGBRIDGE_BOOTSTRAP_API_KEY: adminKey, TAGBRIDGE_INTERNAL_TOKEN: 'the-token-of-the-tests' };
  const process = spawnCli(['serve', 'control-plane', ...flags, ...more.flags], { env: { ...env, ...more.env } });
  const [line] = await process.waitForOutput(/^.*"msg":"started".*$/m);
  const url = `http://${JSON.parse(line).http}`;
  const client = createManagementClient({ url, apiKey: adminKey });
  return {
    ...process,
    instance,
    url,
    manage: (command, payload = {}) => client.send(command, payload),
    cli: (args: readonly string[]) => runCli(args, { env: { TAGBRIDGE_URL: url, TAGBRIDGE_API_KEY: adminKey } }),
    active: async () => (await fetch(`${url}/health/active`)).status,
  };
}

/** A member of the fleet whose part in a rollout the test decides. */
export function startFollower(natsUrl: string, follower: GenerationFollower, instance = 'follower', group?: string) {
  const definition = {
    name: 'follower',
    summary: '',
    settings: z.object({}),
    start: async (context) => followGenerations(context, await connectBus(context), follower, { group }),
  };
  return startService(definition, { settings: { natsUrl, instance, logLevel: 'silent' }, protocols });
}

/** A plant of one device, which `name` and `keys` vary. */
export function smallPlant(name: string, keys = {}, device = 'press'): string {
  const tags = { level: { address: 'holding:0', type: 'uint16' } };
  const devices = { [device]: { host: '127.0.0.1', port: 1, tags, ...keys } };
  return JSON.stringify({ version: 1, plant: name, groups: { line1: { protocol: 'modbus', devices } } }, null, 1);
}
