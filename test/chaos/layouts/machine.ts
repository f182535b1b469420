// The real `tagbridge up`, on one small disk and with one clock. One group has two replicas, and one has one.

import { appendFileSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { portOf } from '../../../libs/platform/runtime/address.ts';
import { startGateway } from '../../support/gateway.ts';
import { descendantsOf } from '../../support/processes.ts';
import { createSlowSyncs } from '../../support/slow-syncs.ts';
import { createSmallDisk } from '../../support/small-disk.ts';
import { waitFor } from '../../support/wait.ts';
import { createWrongClock } from '../../support/wrong-clock.ts';
import { now } from '../history.ts';
import { followNotes } from '../notes.ts';
import { brokerCard, type Card, greedyCards, linkCards } from '../schedule.ts';
import { type Deployment, type DeployOptions, diskMegabytes, type Layout, type Pod, settings } from './layout.ts';

const groups = {
  line: { drivers: ['driver-line-1', 'driver-line-2'], devices: ['a', 'b'] },
  solo: { drivers: ['driver-solo-1'], devices: ['c', 'd'] },
};
const drivers = Object.values(groups).flatMap((group) => group.drivers);

const halts = (targets: string[], keys = {}): Card[] => [
  { kind: 'kill', targets, once: true, restMs: 3000, ...keys },
  { kind: 'freeze', targets, restMs: 4000, ...keys },
];
const ofMachine = (kind: string, restMs: number): Card => ({
  kind,
  targets: ['machine'],
  sheltered: true,
  uses: () => kind,
  restMs,
});

const deck: Card[] = [
  ...halts(['all NATS'], { sheltered: true, restMs: 6000 }),
  ofMachine('full disk', 8000),
  ofMachine('slow disk', 8000),
  ofMachine('wrong clock', 2000),
  ...halts(['control-plane'], { sheltered: true }),
  ...halts(['historian'], { sheltered: true }),
  ...halts(['sinks'], { sheltered: true }),
  brokerCard,
  ...greedyCards(['facade'], drivers),
  ...halts(['facade']),
  ...Object.values(groups).flatMap((group) => halts(group.drivers)),
  { kind: 'stop', targets: drivers, once: true, restMs: 3000 },
  ...linkCards(Object.values(groups).flatMap((group) => group.devices)),
];

/** `up` starts it again when it sees fit, so its fault lasts until then. */
function childPod(name: string): Pod {
  const pod: Pod = {
    ports: undefined,
    pid: undefined,
    end(signal) {
      if (pod.ports !== undefined) process.kill(pod.pid, signal);
      pod.ports = undefined;
      return () => waitFor(`${name} to start`, () => pod.ports, 15_000).catch(() => {});
    },
  };
  return pod;
}

async function deploy({ history, folder, imports, plant }: DeployOptions): Promise<Deployment> {
  const names = ['nats', 'control-plane', 'facade', 'historian', 'sinks', ...drivers];
  const pods = Object.fromEntries(names.map((name) => [name, childPod(name)]));
  const [disk, syncs, clock] = [await createSmallDisk(diskMegabytes), createSlowSyncs(), createWrongClock()];
  const notes = followNotes(folder, history, imports, ({ name, started: { pid, http, opcua, grpc } }) =>
    Object.assign(pods[name], { pid, ports: { http: portOf(http), data: portOf(opcua ?? grpc ?? http) } }),
  );
  const env = { ...settings, ...notes, ...clock.env };
  const gateway = await startGateway({ plant, disk, through: syncs.through, env });
  const { child, output } = gateway.up;

  function findNats() {
    const found = descendantsOf(child.pid).find(({ command }) => command.includes('nats.conf'));
    Object.assign(pods.nats, { pid: found?.pid, ports: found && {} });
  }

  /** The children that `up` has said it kills: a frozen driver that holds a device, or a NATS that cannot store. */
  const condemned = new Set<string>();
  function heed(line: string) {
    appendFileSync(join(folder, 'up.log'), `${Math.round(now())} ${line}\n`);
    const [, frozen, stuck] = / up: (?:(\S+) does not answer .* killed|restarting (nats))/.exec(line) ?? [];
    if (frozen ?? stuck) condemned.add(frozen ?? stuck);
    if (line.endsWith(' up: nats is running again')) findNats();
    const name = / up: (\S+) ended \(/.exec(line)?.[1];
    if (name === undefined) return;
    if (condemned.delete(name)) {
      history.faults.push({ kind: 'kill', target: name, from: now(), to: now(), unplanned: true });
    } else if (pods[name].ports !== undefined) history.crashes.push({ process: name, output: line });
    pods[name].ports = undefined;
  }

  findNats();
  appendFileSync(join(folder, 'up.log'), output.stderr);
  createInterface({ input: child.stderr }).on('line', heed);
  let stopping = false;
  void gateway.up.exited.then(
    ({ stderr }) => stopping || history.crashes.push({ process: 'up', output: stderr.slice(-1000) }),
  );
  return {
    apiKey: gateway.apiKey,
    pods,
    disks: { machine: { disk, syncs } },
    clocks: { machine: clock },
    stop() {
      stopping = true;
      return gateway.stop();
    },
  };
}

export const machine: Layout = { groups, clients: ['facade', ...drivers], deck, deploy };
