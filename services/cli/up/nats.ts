import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { availableParallelism } from 'node:os';
import { findNatsServer } from '../../../libs/platform/bus/nats-binary.ts';
import { parseNatsLine } from '../../../libs/platform/bus/nats-log.ts';
import { accountsConfig } from '../../../libs/platform/bus/permissions.ts';
import { portOf } from '../../../libs/platform/runtime/address.ts';
import type { ChildSpec } from '../../../libs/platform/runtime/child.ts';
import { layout, roles } from '../services.ts';
import { liftAgeLimits } from './age-limits.ts';
import { bucketStream, streamsFolder } from './damage/stream-files.ts';
import type { DataFolder } from './data-folder.ts';

const writeError = /critical write error|out of (\w+ )?resources|no space left on device|disk quota exceeded/i;
/** nats-server answers as many calls at once as it has threads, and a call to a stream waits while that one syncs. */
const leastThreads = 8;

export interface Credentials {
  readonly natsPasswords: Readonly<Record<string, string>>;
  readonly internalToken: string;
}

/** Only processes of this run need them, so each run has its own. */
export function createCredentials(): Credentials {
  const secret = (): string => randomBytes(24).toString('hex');
  const natsPasswords = Object.fromEntries([...roles.keys()].map((role) => [role, secret()]));
  return { natsPasswords, internalToken: secret() };
}

/** The secret settings of a child: its own role's, and no other's. */
export function secretsOf({ natsPasswords, internalToken }: Credentials, role: string): Record<string, string> {
  return { natsUser: role, natsPassword: natsPasswords[role] ?? '', internalToken };
}

/** How the command itself logs in to its NATS. */
export function ownLogin({ natsPasswords }: Credentials): { user: string; password: string } {
  return { user: 'control-plane', password: natsPasswords['control-plane'] ?? '' };
}

/** Leases and status rows of an earlier run would pass for this one's. */
async function forgetLastRun(folder: DataFolder): Promise<void> {
  for (const spec of layout.buckets) {
    if (spec.storage !== 'memory') continue;
    await rm(folder.path(`${streamsFolder}/${bucketStream(spec)}`), { recursive: true, force: true });
  }
}

export interface NatsHooks {
  /** Before each start, while no server has the files open. */
  beforeStart(): Promise<void>;
  onWriteError(): void;
}

/** NATS listens on loopback whatever `--bind` says: all its clients are children of `up`. */
export function natsSpec(folder: DataFolder, { natsPasswords }: Credentials, hooks: NatsHooks): ChildSpec {
  const file = findNatsServer();
  return {
    name: 'nats',
    async command(before) {
      if (!before) await forgetLastRun(folder);
      await hooks.beforeStart();
      await folder.withRoom(() => liftAgeLimits(folder.path(streamsFolder), layout.logs));
      const config = [
        '# Written by "tagbridge up" at each start.',
        'host: "127.0.0.1"',
        `port: ${before?.nats ? portOf(before.nats) : -1}`,
        'max_payload: 8MB',
        'authorization { timeout: 10 }',
        accountsConfig(roles, natsPasswords),
        '# The control plane keeps the budgets. NATS would take what is free at its start for all that it may ever hold.',
        `jetstream { store_dir: ${JSON.stringify(folder.path('nats'))}, sync_interval: always, max_file_store: "1024T" }`,
      ];
      await folder.withRoom(() => folder.write('nats.conf', `${config.join('\n')}\n`));
      return {
        file,
        args: ['--config', folder.path('nats.conf')],
        env: { GOMAXPROCS: String(Math.max(availableParallelism(), leastThreads)), ...process.env },
      };
    },
    startedBy(line) {
      const address = /Listening for client connections on (\S+)/.exec(line)?.[1];
      return address ? { nats: `nats://${address}` } : undefined;
    },
    parseLine(line) {
      if (line.includes('[ERR] ') && writeError.test(line)) hooks.onWriteError();
      return parseNatsLine(line);
    },
  };
}
