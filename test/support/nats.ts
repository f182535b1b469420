import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { openBus } from '../../libs/platform/bus/connect.ts';
import { findNatsServer } from '../../libs/platform/bus/nats-binary.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { layout } from '../../services/cli/services.ts';
import { waitFor } from './wait.ts';

/**
 * A real nats-server with JetStream on a free loopback port. `kill` and `start` keep its port and its data, which is on
 * `disk` if a small one is given.
 */
export async function startNatsServer(extraArgs = [], { env = {}, disk = undefined, through = [], logFile = '' } = {}) {
  const dir = mkdtempSync(join(tmpdir(), 'tagbridge-nats-'));
  const server = { url: '', dir, child: undefined, start, kill, stop };
  const killNow = () => server.child?.kill('SIGKILL');
  process.on('exit', killNow);

  async function start() {
    const port = server.url ? new URL(server.url).port : '-1';
    const files = ['-sd', disk?.path ?? dir, '--ports_file_dir', dir, ...(logFile ? ['--log', logFile] : [])];
    const [command, ...args] = [...(disk?.through ?? []), ...through, findNatsServer({ ...process.env, ...env })];
    server.child = spawn(command, [...args, '-js', '-a', '127.0.0.1', '-p', port, ...files, ...extraArgs], {
      stdio: 'ignore',
      env: { ...process.env, ...env },
    });
    server.url = await waitFor('nats-server to listen', () => {
      const file = readdirSync(dir).find((name) => name.endsWith(`_${server.child.pid}.ports`));
      return JSON.parse(readFileSync(join(dir, file), 'utf8')).nats[0];
    });
  }

  async function kill() {
    if (server.child.exitCode !== null || server.child.signalCode !== null) return;
    killNow();
    await once(server.child, 'exit');
  }

  async function stop() {
    await kill();
    process.off('exit', killNow);
    rmSync(dir, { recursive: true, force: true });
  }

  await start();
  return server;
}

/** The same, with a connected bus and all stores made. */
export async function startNats(options = {}) {
  const server = await startNatsServer([], options);
  const bus = await openBus({ url: server.url, log: createLogger('test', 'silent') });
  async function stop() {
    await bus.close();
    await server.stop();
  }
  await bus.provision(layout).catch(async (error) => {
    await stop();
    throw error;
  });
  return { url: server.url, bus, server, stop };
}
