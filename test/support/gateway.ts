import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { type CliOptions, runCli, spawnCli } from './cli.ts';
import type { SmallDisk } from './small-disk.ts';

export interface GatewayOptions {
  /** A plant document, or a YAML file's text. Without one: the stored plant, or the demo. */
  plant?: object | string;
  /** To start again on the state of an earlier gateway. A folder given here is left in place by `stop`. */
  dataDir?: string;
  /** `startCentre` gives `central`. */
  command?: 'up' | 'central';
  /** More arguments of `up`. */
  args?: string[];
  env?: CliOptions['env'];
  /** Puts the data folder there. `stop` leaves it in place. */
  disk?: SmallDisk;
  through?: CliOptions['through'];
  /** When to give up on its ready line. */
  readyMs?: number;
}

export type Gateway = Awaited<ReturnType<typeof startGateway>>;

/** Runs the real `tagbridge up` on free ports, and resolves once it says that it is ready. */
export async function startGateway({
  plant,
  dataDir: givenDir,
  command = 'up',
  args = [],
  env,
  disk,
  through = [],
  readyMs = 180_000,
}: GatewayOptions = {}) {
  const scratch = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  const dataDir = givenDir ?? join(disk?.path ?? scratch, 'data');
  const plantFile = join(scratch, typeof plant === 'string' ? 'my-plant.yaml' : 'plant.json');
  if (plant) await writeFile(plantFile, typeof plant === 'string' ? plant : JSON.stringify(plant, null, 1));
  const up = spawnCli(
    [command, ...(plant ? [plantFile] : []), '--data', dataDir, '--opcua-port', '0', '--http-port', '0', ...args],
    // Gateways that run at once would take the demo broker's usual port from each other.
    {
      env: { TAGBRIDGE_MQTT_PORT: '0', TAGBRIDGE_SITE_PORT: '0', ...env },
      through: [...(disk?.through ?? []), ...through],
    },
  );

  /** Safe to repeat. */
  async function stop(signal?: NodeJS.Signals) {
    const result = await up.stop(signal);
    await rm(scratch, { recursive: true, force: true, maxRetries: 10 });
    return result;
  }

  try {
    await up.waitForOutput(/^tagbridge ready/m, readyMs);
  } catch (error) {
    await stop();
    throw error;
  }
  const contextFile = join(dataDir, 'context.json');
  const { url, apiKey, tls } = JSON.parse(await readFile(disk?.reach(contextFile) ?? contextFile, 'utf8'));
  const management = createManagementClient({ url, apiKey, tls });
  const printed = (label: string) => new RegExp(`^ +${label} +(\\S+)`, 'm').exec(up.output.stdout)?.[1] ?? '';

  return {
    dataDir,
    url: url as string,
    apiKey: apiKey as string,
    opcuaUrl: printed('OPC UA'),
    /** The first driver's. */
    grpcAddress: printed('gRPC'),
    /** What the start printed after a label such as `Sites`. */
    printed,
    /** The process of `up`, and what it has printed: the log is `up.output.stderr`. */
    up,
    /** Runs a command that finds this gateway by itself. */
    cli: (cliArgs: readonly string[], options: CliOptions = {}) =>
      runCli(cliArgs, { through: disk?.through, ...options, env: { TAGBRIDGE_DATA: dataDir, ...options.env } }),
    manage: (command, payload = {}) => management.send(command, payload),
    stop,
  };
}
