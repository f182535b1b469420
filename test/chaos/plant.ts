// The simulated plant. No value occurs twice in it, so each value names its device, its tag and its moment.
import { chooseOwner } from '../../libs/hosts/driver-host/pod/rendezvous.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { type History, now } from './history.ts';
import type { Layout } from './layouts/layout.ts';

export type Plant = Awaited<ReturnType<typeof startPlant>>;

export const timing = { scanMs: 250, timeoutMs: 1000 };
export const pathsOf = (devices: string[]) => devices.flatMap((device) => [`${device}/clock`, `${device}/setpoint`]);

const host = '127.0.0.1';
const [readRegisters, writeRegisters] = [3, 16];

let lastValue = 100_000;
export const uniqueValue = () => ++lastValue;

export const markIn = (text: string) => /edition-\d+/.exec(text)?.[0];

/**
 * Each edition moves the watched tags to other indexes, and has the pods read a block of another length. Another count
 * of `reconnects` makes them reconnect.
 */
function plantFile(groups: Layout['groups'], portOf: (device: string) => number, edition = 0, reconnects = 0) {
  const last = 8 + 2 * (edition % 7);
  const spare = (_, at) => [`ahead${at}`, { address: `holding:${last - 2 * at}`, type: 'int32', history: false }];
  const tags = {
    ...Object.fromEntries(Array.from({ length: 1 + (edition % 3) }, spare)),
    clock: { address: 'holding:0', type: 'int32', description: `edition-${edition}` },
    setpoint: { address: 'holding:2', type: 'int32', access: 'Operate' },
  };
  const keys = { scan: `${timing.scanMs}ms`, timeout: `${timing.timeoutMs}ms`, maxGap: 16 + (reconnects % 2) };
  const deviceOf = (name: string) => [name, { host, port: portOf(name), ...keys, history: true, tags }];
  const listed = Object.entries(groups).map(([name, { drivers, devices }]) => [
    name,
    { protocol: 'modbus', replicas: drivers.length, devices: Object.fromEntries(devices.map(deviceOf)) },
  ]);
  return {
    version: 1,
    plant: 'chaos',
    opcua: { profiles: ['None'], anonymous: 'write' },
    // What a driver dates 1970 is as old as that, if its clock alone is wrong.
    history: { maxAge: '36500d' },
    groups: Object.fromEntries(listed),
  };
}

const resolve = (device: string, port: number) =>
  resolvePlant(
    plantFile({ line: { drivers: ['one'], devices: [device] } }, () => port),
    protocols,
  ).devices;

/** A device's address decides which pod has it, so ports are tried until that is `owner`. */
async function startDevice(device: string, owner: string, history: History) {
  const simulator = await startModbusSimulator({ host, port: 0, devices: resolve(device, 1) });
  /** The values that no reply has had yet, with their paths. */
  const unserved = new Map<number, string>();
  function hold(tag: string, value: number, keys = {}) {
    history.held.push({ path: `${device}/${tag}`, value, at: now(), ...keys });
    unserved.set(value, `${device}/${tag}`);
  }
  function change(tag: string) {
    const value = uniqueValue();
    simulator.set(device, tag, value);
    hold(tag, value);
  }
  simulator.onWrite((_, tag, value) => hold(tag, value, { written: true }));
  change('setpoint');
  change('clock');
  setInterval(change, 2 * timing.scanMs, 'clock');

  let [newest, dropping, blockLength] = [0, false, 0];
  let lastServed: History['served'] = [];
  function onRequest(request: Buffer, connection: number) {
    const value = request[7] === writeRegisters ? request.readInt32BE(13) : undefined;
    newest = Math.max(newest, connection);
    history.requests.push({ device, connection, at: now(), value });
    if (request[7] !== readRegisters || connection !== newest) return;
    for (const served of request.readUInt16BE(10) === blockLength ? [] : lastServed) {
      served.replanned = true;
      unserved.set(served.value, served.path);
    }
    [blockLength, lastServed] = [request.readUInt16BE(10), []];
  }
  function onReply(reply: Buffer, wire) {
    if (dropping) return;
    for (let at = 9; reply[7] === readRegisters && wire.connection === newest && at + 4 <= reply.length; at += 4) {
      const value = reply.readInt32BE(at);
      if (!unserved.has(value)) continue;
      lastServed.push({ path: unserved.get(value), value, at: now() });
      history.served.push(lastServed.at(-1));
      unserved.delete(value);
    }
    return wire.send(reply);
  }
  function dropReplies() {
    dropping = true;
    return () => {
      dropping = false;
    };
  }

  for (;;) {
    const proxy = await startFaultProxy(simulator.port, onRequest);
    proxy.everyReply(onReply);
    const [{ link }] = resolve(device, proxy.port);
    if (chooseOwner(link, history.plant.drivers[device]) === owner) return { ...proxy, owner, dropReplies };
    await proxy.close();
  }
}

export async function startPlant(groups: Layout['groups'], history: History, sink?: object) {
  const links: Record<string, Awaited<ReturnType<typeof startDevice>>> = {};
  for (const { drivers, devices } of Object.values(groups)) {
    for (const [at, device] of devices.entries()) {
      links[device] = await startDevice(device, drivers[at % drivers.length], history);
    }
  }
  const text = (edition = 0, reconnects = 0) =>
    JSON.stringify({
      ...plantFile(groups, (device) => links[device].port, edition, reconnects),
      ...(sink && { sinks: { uns: sink } }),
    });
  return { links, text, paths: pathsOf(history.plant.devices) };
}
