// Three NATS nodes and two of each service, as real processes, with every path between them through the network.

import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { packageRoot } from '../../libs/platform/runtime/product.ts';
import { adminKey } from '../support/control-plane.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { startNatsCluster } from '../support/nats-cluster.ts';
import { createNetwork, type Network } from '../support/network.ts';
import { internalToken } from '../support/pod.ts';
import { spawnProgram } from '../support/program.ts';
import type { History } from './history.ts';

/** A driver pod gives this as its address, so that other pods call it through a proxy there. */
const detour = '127.0.0.2';

async function startNats(network: Network) {
  // Nodes tell each other and their clients where else to connect, which would lead round the proxies.
  const deadEnd = await startFaultProxy(0);
  deadEnd.setMode('reset');
  return startNatsCluster({
    via: async (from, to, port) => (await network.open([`nats-${from}`, `nats-${to}`], port)).port,
    args: ['--no_advertise', '--cluster_advertise', `127.0.0.1:${deadEnd.port}`],
  });
}

/** Like a pod in Kubernetes, it is started again whenever it ends. `ports` is set while it is up. */
function supervise(name: string, args: string[], { history, network, folder, imports, tree }) {
  const env = {
    TAGBRIDGE_INTERNAL_TOKEN: internalToken,
    ...(name.startsWith('control') && { TAGBRIDGE_BOOTSTRAP_API_KEY: adminKey }),
    NODE_OPTIONS: imports.map((file) => `--import ${new URL(file, import.meta.url)}`).join(' '),
  };
  let program: ReturnType<typeof spawnProgram>;
  let downUntil: Promise<unknown> | undefined;
  const pod = {
    ports: undefined,
    signal: (signal: NodeJS.Signals) => program.child.kill(signal),
    /** Gives the function that lets it start again. */
    end(signal: NodeJS.Signals) {
      const { promise, resolve } = Promise.withResolvers();
      downUntil = promise;
      pod.ports = undefined;
      pod.signal(signal);
      return resolve;
    },
  };

  function record(lines: string[]) {
    for (const line of lines) {
      if (line.startsWith('stall ')) history.stalls.push({ process: name, ...JSON.parse(line.slice(6)) });
      else appendFileSync(join(folder, `${name}.log`), `${line}\n`);
    }
  }

  async function runOnce() {
    program = spawnProgram(
      process.execPath,
      [join(tree, 'bin', 'tagbridge.js'), 'serve', ...args, `--instance=${name}`],
      { env },
    );
    let rest = '';
    program.child.stdout.on('data', (text) => {
      const lines = (rest + text).split('\n');
      rest = lines.pop();
      record(lines);
    });
    const started = await program.waitForOutput(/^.*"msg":"started".*$/m, 600_000).catch(() => undefined);
    const { http, opcua, grpc } = JSON.parse(started?.[0] ?? '{}');
    const ends = [name, `${name} gRPC`];
    const path = grpc && (await network.open(ends, portOf(grpc), { host: detour, port: portOf(grpc) }));
    if (started) pod.ports = { http: portOf(http), data: portOf(opcua ?? grpc ?? http) };
    else pod.signal('SIGKILL');
    const { code, stderr } = await program.exited;
    pod.ports = undefined;
    path?.close();
    record([`ended with ${code} ${stderr}`]);
    // A service may refuse to start while NATS is away. Once started, it has to stay.
    if (started && downUntil === undefined) history.crashes.push({ process: name, output: stderr.slice(-1000) });
    await (downUntil ?? sleep(1000));
    downUntil = undefined;
  }

  (async () => {
    for (;;) await runOnce();
  })();
  return pod;
}

/** Everything ends with this process. Each pod's log goes into `folder`. Half the pods run from `beside`, if given. */
export async function deploy(history: History, folder: string, broken: boolean, beside: string) {
  const network = createNetwork();
  const nats = await startNats(network);
  const imports = ['./probe.ts', ...(broken ? ['./broken-build.ts'] : [])];
  const pods = {};
  for (const replica of [0, 1]) {
    const tree = (replica === 0 && beside) || packageRoot;
    const services = {
      control: ['control-plane', '--apply-timeout-ms=20000', '--verify-timeout-ms=5000'],
      facade: ['facade', '--opcua-port=0'],
      driver: ['driver', '--group=line', '--grpc-port=0', `--advertise=${detour}`],
    };
    for (const [role, args] of Object.entries(services)) {
      const name = `${role}-${replica}`;
      const paths = await Promise.all(
        nats.servers.map(({ url }, at) => network.open([name, `nats-${at}`], portOf(url))),
      );
      const flags = [`--nats-url=${paths.map(({ port }) => `nats://127.0.0.1:${port}`)}`, '--nats-replicas=3'];
      pods[name] = supervise(name, [...args, ...flags], { history, network, folder, imports, tree });
    }
  }
  return { network, nats, pods };
}
