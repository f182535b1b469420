// Real driver pods and a real NATS, with no control plane, and this process as their consumer.

import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { statusName } from '../../libs/core/values/status.ts';
import { claimsBucket, hostsBucket } from '../../libs/data/tag-access/stores.ts';
import { createTagAccess } from '../../libs/data/tag-access/tag-access.ts';
import { chooseOwner } from '../../libs/hosts/driver-host/pod/rendezvous.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { createAuditLog } from '../../libs/security/audit/audit-log.ts';
import { Spool } from '../../libs/security/audit/spool.ts';
import { anonymousPrincipal } from '../../libs/security/auth/principal.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startFaultProxy } from './fault-proxy.ts';
import { startNats } from './nats.ts';
import { internalToken, startPod as startService } from './pod.ts';
import { publishPlant } from './publish.ts';
import { waitFor } from './wait.ts';

const operator = anonymousPrincipal('write', false);

export function plantOf(devices, groups = {}, replicas = 1) {
  const opcua = { profiles: ['None'], anonymous: 'write' };
  return { version: 1, plant: 'pods', opcua, groups: { line: { protocol: 'modbus', replicas, devices }, ...groups } };
}

/** A Modbus simulator behind a fault proxy. `writes` lists each value that a client wrote. */
export async function startPlc(name: string, keys) {
  const { devices } = resolvePlant(plantOf({ [name]: { host: '127.0.0.1', ...keys } }), protocols);
  const simulator = await startModbusSimulator({ host: '127.0.0.1', port: 0, devices });
  const proxy = await startFaultProxy(simulator.port);
  const writes = [];
  simulator.onWrite((_device, _tag, value) => writes.push(value));
  return {
    simulator,
    proxy,
    writes,
    keys: { host: '127.0.0.1', port: proxy.port, scan: '100ms', timeout: '5s', ...keys },
    set: (tag, value) => simulator.set(name, tag, value),
    close: () => Promise.all([proxy.close(), simulator.close()]),
  };
}

/** `devices` gives each device's keys, less its address. All are in the group `line`. */
export async function startPods(devices, startBus = startNats) {
  const nats = await startBus();
  const { bus } = nats;
  const plcs = {};
  for (const [name, keys] of Object.entries(devices)) plcs[name] = await startPlc(name, keys);
  const log = createLogger('test', 'silent');
  const counts = { gap: 0, snapshot: 0 };
  const count = (event) => counts[event]++;
  // With a spool, as under `up`, it is the pod that decides on a write while NATS is away.
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-pods-'));
  const spool = new Spool(join(folder, 'audit'), { setAsideBytes: 2 ** 18, mostBytes: 2 ** 24 });
  await spool.refresh();
  const audit = createAuditLog(bus, log, spool);
  const tags = createTagAccess({ bus, audit, log, protocols, token: internalToken, count });
  const pods = new Map();

  /** Publishes the devices, each with its `changes`; null leaves a device out. `groups` are further groups. */
  async function publish(changes = {}, groups = {}, replicas = 1) {
    const listed = Object.entries(plcs).filter(([name]) => changes[name] !== null);
    const document = plantOf(
      Object.fromEntries(listed.map(([name, plc]) => [name, { ...plc.keys, ...changes[name] }])),
      groups,
      replicas,
    );
    await tags.apply(await publishPlant(bus, document));
  }

  async function startPod(instance: string, group = 'line', { natsUrl = nats.url, args = [] } = {}) {
    const flags = [
      `--group=${group}`,
      '--grpc-port=0',
      `--nats-replicas=${nats.replicas ?? 1}`,
      `--instance=${instance}`,
    ];
    pods.set(instance, await startService(natsUrl, 'driver', [...flags, ...args]));
    return pods.get(instance);
  }

  /** `seen` grows with each sample, which has its status by name and its `at` by `performance.now()`. */
  async function watch(path: string, intervalMs = 100) {
    const seen = [];
    const subscription = await tags.subscribe([path], intervalMs, (_path, sample) =>
      seen.push({ ...sample, status: statusName(sample.status), at: performance.now() }),
    );
    const until = (status, value = null) =>
      waitFor(`${path} to be ${status} ${value}`, () => {
        const last = seen.at(-1);
        if (last.status !== status || last.value !== value) throw new Error(`it is ${JSON.stringify(last)}`);
        return last;
      });
    return { seen, until, close: () => subscription.close() };
  }

  await publish();
  return {
    nats,
    plcs,
    pods,
    tags,
    counts,
    publish,
    startPod,
    watch,
    claimOf: (device) => bus.bucket(claimsBucket).get(device),
    hostOf: async (device) => (await bus.bucket(hostsBucket).get(device))?.value,
    async read(path, maxAgeMs = undefined) {
      const [sample] = await tags.read([path], maxAgeMs === undefined ? {} : { maxAgeMs });
      return { ...sample, status: statusName(sample.status) };
    },
    write: async (path, value) => statusName((await tags.write(operator, [{ path, value }]))[0].status),
    async stop() {
      tags.close();
      await Promise.all([...pods.values()].map((pod) => pod.stop('SIGKILL')));
      await Promise.all([nats.stop(), ...Object.values(plcs).map((plc) => plc.close())]);
      audit.keeper.close();
      await spool.close();
      rmSync(folder, { recursive: true, force: true });
    },
  };
}

/**
 * As `startPods`, where the pods `one` and `two` would each get a device. A device's pod follows from its port, so by
 * chance one pod may get all. `split` has each device's pod.
 */
export async function startSplitPlant(devices, startBus = startNats) {
  const plant = await startPods(devices, startBus);
  const split = plant.tags.generation.plant.devices.map(({ link }) => chooseOwner(link, ['one', 'two']));
  if (new Set(split).size === 2) return { plant, split };
  await plant.stop();
  return startSplitPlant(devices, startBus);
}
