// Three NATS nodes, a historian and two of each other service, with every path between them through the network.

import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { portOf } from '../../../libs/platform/runtime/address.ts';
import { packageRoot } from '../../../libs/platform/runtime/product.ts';
import { adminKey } from '../../support/control-plane.ts';
import { startFaultProxy } from '../../support/fault-proxy.ts';
import { startNatsCluster } from '../../support/nats-cluster.ts';
import { createNetwork, type Network } from '../../support/network.ts';
import { internalToken } from '../../support/pod.ts';
import { freePorts } from '../../support/ports.ts';
import { spawnProgram } from '../../support/program.ts';
import { createSlowSyncs } from '../../support/slow-syncs.ts';
import { createSmallDisk } from '../../support/small-disk.ts';
import { createWrongClock } from '../../support/wrong-clock.ts';
import { followNotes } from '../notes.ts';
import { brokerCard, type Card, greedyCards, linkCards } from '../schedule.ts';
import { type Deployment, type DeployOptions, diskMegabytes, type Layout, type Pod, settings } from './layout.ts';

/** A driver pod gives this as its address, so that other pods call it through a proxy there. */
const detour = '127.0.0.2';

const pairOf = (role: string) => [`${role}-0`, `${role}-1`];
const [controls, facades, drivers, sinks] = ['control', 'facade', 'driver', 'sinks'].map(pairOf);
const nodes = ['nats-0', 'nats-1', 'nats-2'];
const services = [...controls, ...facades, ...drivers, ...sinks, 'historian'];
const devices = ['a', 'b', 'c', 'd'];

const halts = (targets: string[], keys = {}): Card[] => [
  { kind: 'kill', targets, once: true, restMs: 3000, ...keys },
  { kind: 'freeze', targets, restMs: 3000, ...keys },
];
/** One at a time, or there would seldom be a quorum to lose. */
const ofNats = { sheltered: true, uses: () => 'nats', restMs: 1500 };
const ofClock = { kind: 'wrong clock', sheltered: true, uses: (target) => `${target} clock`, restMs: 4000 };

const deck: Card[] = [
  ...halts(nodes, ofNats),
  ...halts(['all NATS'], ofNats),
  ...['partition', 'full disk', 'slow disk'].map((kind) => ({ kind, targets: nodes, ...ofNats })),
  ...['full disk', 'slow disk'].map((kind) => ({ kind, targets: ['historian'], sheltered: true })),
  ...halts([...controls, 'historian'], { sheltered: true }),
  ...halts(sinks, { sheltered: true }),
  brokerCard,
  ...[controls, facades, sinks].map((targets) => ({ kind: 'partition', targets, sheltered: true, restMs: 3000 })),
  ...[nodes, drivers, [...facades, ...controls, 'historian'], sinks].map((targets) => ({ ...ofClock, targets })),
  ...greedyCards(facades, drivers),
  ...halts(facades),
  ...halts(drivers),
  { kind: 'stop', targets: drivers, once: true, restMs: 3000 },
  { kind: 'partition', targets: drivers, restMs: 3000 },
  { kind: 'partition', targets: drivers.map((pod) => `${pod} gRPC`), restMs: 10_000 },
  ...linkCards(devices),
];

async function startNats(network: Network, folder: string, optionsOf) {
  // Nodes tell each other and their clients where else to connect, which would lead round the proxies.
  const deadEnd = await startFaultProxy(0);
  deadEnd.setMode('reset');
  // As the chart has it.
  const config = join(folder, 'nats.conf');
  writeFileSync(config, 'jetstream { sync_interval: always, max_file_store: "1024T" }\n');
  return startNatsCluster({
    via: async (from, to, port) => (await network.open([nodes[from], nodes[to]], port)).port,
    args: ['-c', config, '--no_advertise', '--cluster_advertise', `127.0.0.1:${deadEnd.port}`],
    optionsOf: (at) => ({ ...optionsOf(nodes[at]), logFile: join(folder, `${nodes[at]}.log`) }),
  });
}

function natsPod(server): Pod {
  const pod = {
    ports: {},
    get pid() {
      return server.child.pid;
    },
    end() {
      const killed = server.kill();
      return () => killed.then(server.start);
    },
  };
  return pod;
}

/** Like a pod in Kubernetes, it is started again whenever it ends. */
function supervise(name: string, args: string[], { history, network, folder, tree, env, through }): Pod {
  let program: ReturnType<typeof spawnProgram>;
  let downUntil: Promise<unknown> | undefined;
  const log = (text: string) => appendFileSync(join(folder, `${name}.log`), text);
  const pod: Pod = {
    ports: undefined,
    pid: undefined,
    end(signal) {
      const { promise, resolve } = Promise.withResolvers();
      downUntil = promise;
      pod.ports = undefined;
      program.child.kill(signal);
      return resolve;
    },
  };

  async function runOnce() {
    // The proxy lives exactly as long as its pod, since a refused connection tells the other pod of a death.
    const [port] = drivers.includes(name) ? await freePorts(1) : [];
    const path = port && (await network.open([name, `${name} gRPC`], port, { host: detour, port }).catch(() => {}));
    if (port && !path) return;
    const flags = [`--instance=${name}`, ...(port ? [`--grpc-port=${port}`] : [])];
    const command = [join(tree, 'bin', 'tagbridge.js'), 'serve', ...args, ...flags];
    program = spawnProgram(process.execPath, command, { env, through });
    pod.pid = program.child.pid;
    program.child.stdout.on('data', log);
    program.child.once('exit', () => path?.close());
    const started = await program.waitForOutput(/^.*"msg":"started".*$/m, 600_000).catch(() => undefined);
    const { http, opcua, grpc } = JSON.parse(started?.[0] ?? '{}');
    if (!started) program.child.kill('SIGKILL');
    else if (downUntil === undefined) pod.ports = { http: portOf(http), data: portOf(opcua ?? grpc ?? http) };
    const { code, stderr } = await program.exited;
    pod.ports = undefined;
    log(`ended with ${code} ${stderr}\n`);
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

async function deploy({ history, folder, imports, beside }: DeployOptions): Promise<Deployment> {
  const network = createNetwork();
  const clocks = Object.fromEntries([...nodes, ...services].map((name) => [name, createWrongClock()]));
  const [pods, disks]: [Deployment['pods'], Deployment['disks']] = [{}, {}];
  for (const name of [...nodes, 'historian']) {
    disks[name] = { disk: await createSmallDisk(diskMegabytes), syncs: createSlowSyncs() };
  }
  const nats = await startNats(network, folder, (name) => ({
    env: clocks[name].env,
    disk: disks[name].disk,
    through: disks[name].syncs.through,
  }));
  for (const [at, name] of nodes.entries()) {
    pods[name] = natsPod(nats.servers[at]);
    // A server whose disk was full stays out of the cluster until the chart's liveness probe has it restarted.
    disks[name].mend = async () => (await nats.isLive(at)) || pods[name].end('SIGKILL')();
  }

  const shared = { ...settings, ...followNotes(folder, history, imports), TAGBRIDGE_INTERNAL_TOKEN: internalToken };
  const commands = {
    control: ['control-plane'],
    sinks: ['sinks'],
    facade: ['facade', '--opcua-port=0'],
    driver: ['driver', '--group=line', `--advertise=${detour}`],
    historian: ['historian', `--history-file=${join(disks.historian.disk.path, 'history.sqlite')}`],
  };
  for (const name of services) {
    const paths = await Promise.all(nats.servers.map(({ url }, at) => network.open([name, nodes[at]], portOf(url))));
    const flags = [`--nats-url=${paths.map(({ port }) => `nats://127.0.0.1:${port}`)}`, '--nats-replicas=3'];
    const key = controls.includes(name) && { TAGBRIDGE_BOOTSTRAP_API_KEY: adminKey };
    pods[name] = supervise(name, [...commands[name.split('-')[0]], ...flags], {
      history,
      network,
      folder,
      tree: (name.endsWith('-0') && !sinks.includes(name) && beside) || packageRoot,
      env: { ...shared, ...clocks[name].env, ...key },
      through: disks[name] && [...disks[name].disk.through, ...disks[name].syncs.through],
    });
  }
  return { apiKey: adminKey, pods, disks, clocks, cutOff: network.cutOff, stop: nats.stop };
}

export const cluster: Layout = {
  groups: { line: { drivers, devices } },
  clients: [...facades, ...drivers],
  deck,
  deploy,
};
