// The simulated plant. No value occurs twice in it, so each value names its device, its tag and its moment.
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startModbusSimulator } from '../../services/driver-modbus/simulator/index.ts';
import { startFaultProxy } from '../support/fault-proxy.ts';
import { type History, now } from './history.ts';

export const devices = ['a', 'b', 'c', 'd'];
export const timing = { scanMs: 250, timeoutMs: 1000 };
export const paths = devices.flatMap((device) => [`${device}/clock`, `${device}/setpoint`]);

const host = '127.0.0.1';
const writeRegisters = 16;

let lastValue = 100_000;
export const uniqueValue = () => ++lastValue;

export const markIn = (text: string) => /edition-\d+/.exec(text)?.[0];

/** Each edition moves the watched tags to other indexes, and every fourth makes the pods reconnect. */
function plantFile(ports: Record<string, number>, edition: number) {
  const spare = (_, at) => [`ahead${at}`, { address: `holding:${10 + 2 * at}`, type: 'int32' }];
  const tags = {
    ...Object.fromEntries(Array.from({ length: edition % 3 }, spare)),
    clock: { address: 'holding:0', type: 'int32', description: `edition-${edition}` },
    setpoint: { address: 'holding:2', type: 'int32', access: 'Operate' },
  };
  const keys = { scan: `${timing.scanMs}ms`, timeout: `${timing.timeoutMs}ms`, maxGap: 16 + ((edition >> 2) % 2) };
  const listed = Object.entries(ports).map(([name, port]) => [name, { host, port, ...keys, tags }]);
  const line = { protocol: 'modbus', replicas: 2, devices: Object.fromEntries(listed) };
  return { version: 1, plant: 'chaos', opcua: { profiles: ['None'], anonymous: 'write' }, groups: { line } };
}

async function startDevice(device: string, history: History) {
  const resolved = resolvePlant(plantFile({ [device]: 1 }, 0), protocols);
  const simulator = await startModbusSimulator({ host, port: 0, devices: resolved.devices });
  simulator.onWrite((_, tag, value) =>
    history.held.push({ path: `${device}/${tag}`, value, at: now(), written: true }),
  );
  function change(tag: string) {
    const value = uniqueValue();
    simulator.set(device, tag, value);
    history.held.push({ path: `${device}/${tag}`, value, at: now() });
  }
  change('setpoint');
  change('clock');
  setInterval(change, 2 * timing.scanMs, 'clock');
  return startFaultProxy(simulator.port, (request, connection) => {
    const value = request[7] === writeRegisters ? request.readInt32BE(13) : undefined;
    history.requests.push({ device, connection, at: now(), value });
  });
}

export async function startPlant(history: History) {
  const links = {};
  for (const device of devices) links[device] = await startDevice(device, history);
  const ports = Object.fromEntries(devices.map((device) => [device, links[device].port]));
  return { links, text: (edition: number) => JSON.stringify(plantFile(ports, edition)) };
}
