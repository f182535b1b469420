// Podman with a configuration and a store of its own, so that the tests see no container or image but theirs.
import { spawnSync } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../support/native-build.ts';
import { type RunOptions, runProgram } from '../../support/program.ts';

const folder = join(cacheFolder, 'podman');
mkdirSync(folder, { recursive: true });

function write(name: string, ...lines: string[]) {
  writeFileSync(join(folder, name), `${lines.join('\n')}\n`);
  return join(folder, name);
}

export const podmanEnv = {
  CONTAINERS_CONF: write(
    'containers.conf',
    '[containers]',
    'default_ulimits = ["nofile=4096:4096", "nproc=4096:4096"]',
    'log_driver = "k8s-file"',
    'netns = "host"',
    '[engine]',
    'runtime = "runc"',
    'cgroup_manager = "cgroupfs"',
    'events_logger = "file"',
  ),
  CONTAINERS_STORAGE_CONF: write(
    'storage.conf',
    '[storage]',
    'driver = "overlay"',
    `graphroot = ${JSON.stringify(join(folder, 'store'))}`,
    'runroot = "/run/tagbridge-podman"',
  ),
};

/** Its standard output. A failure throws. */
export async function podman(args: readonly string[], options: RunOptions = {}) {
  const { code, stdout, stderr } = await runProgram('podman', args, {
    timeoutMs: 20 * 60_000,
    ...options,
    env: podmanEnv,
  });
  if (code !== 0) throw new Error(`podman ${args[0]} failed:\n${stdout.slice(-3000)}${stderr.slice(-3000)}`);
  return stdout.trim();
}

const ownerLabel = 'tagbridge.test/owner';

/** Every container that a test starts carries this, so that it can be removed however the test ends. */
export const ownerLabels = { [ownerLabel]: randomUUID() };

function removeContainers() {
  const owner = ownerLabels[ownerLabel];
  const options = { env: { ...process.env, ...podmanEnv }, encoding: 'utf8' } as const;
  const { stdout } = spawnSync('podman', ['ps', '--all', '--quiet', `--filter=label=${ownerLabel}=${owner}`], options);
  const ids = stdout?.split('\n').filter(Boolean) ?? [];
  if (ids.length > 0) spawnSync('podman', ['rm', '--force', '--time=0', ...ids], options);
}

/** A container outlives the process that started it, and the test runner ends a hung file with a signal. */
export function removeContainersAtExit() {
  process.once('exit', () => removeContainers());
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(1));
}
