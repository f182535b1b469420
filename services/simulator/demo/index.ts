import { printYaml } from '../../../libs/core/text/print-yaml.ts';
import { palletiser } from './ads.ts';
import { scripts } from './automation.ts';
import { figures } from './computed.ts';
import { machineShop } from './focas.ts';
import { bottling } from './logix.ts';
import { mesSystem, usualMesPort } from './mes.ts';
import { pressLine } from './modbus.ts';
import { compressorRoom } from './opcua.ts';
import type { DemoPart } from './part.ts';
import { packing } from './pccc.ts';
import { paintShop } from './s7.ts';
import { waterWorks } from './scada.ts';

/** Namespaces get their indexes in this order, and the docs name `ns=2` for the first: add new parts at the end. */
export const demoParts: readonly DemoPart[] = [
  pressLine,
  waterWorks,
  machineShop,
  paintShop,
  palletiser,
  compressorRoom,
  bottling,
  packing,
];

/** Simulators never listen beyond loopback. */
export const demoHost = '127.0.0.1';

/** The port of each part's simulator by its group, and those of `mes` and `broker`. Only `up` runs a broker. */
export type DemoPorts = Readonly<Record<string, number>>;

export const usualPorts: DemoPorts = {
  ...Object.fromEntries(demoParts.map(({ group, usualPort }) => [group, usualPort])),
  mes: usualMesPort,
};

export function demoDocument(ports: DemoPorts): object {
  const groups = demoParts.map(({ group, protocol, usualPort, devices }) => [
    group,
    { protocol, devices: devices(demoHost, ports[group] ?? usualPort) },
  ]);
  return {
    version: 1,
    plant: 'riverside',
    opcua: { profiles: ['None'], anonymous: 'write' },
    groups: { ...Object.fromEntries(groups), figures },
    systems: { mes: mesSystem(demoHost, ports.mes ?? usualMesPort) },
    scripts,
    ...(ports.broker && { sinks: { uns: demoSink(ports.broker) } }),
  };
}

/** Journaling each scan at once would sync the disk some 40 times a second. */
function demoSink(port: number): object {
  return {
    type: 'mqtt',
    description: "Every tag, to the demo's broker",
    url: `mqtt://${demoHost}:${port}`,
    version: '3.1.1',
    prompt: false,
  };
}

export function demoPlantText(ports: DemoPorts): string {
  const header = '# The demo plant. Its "opcua" section lets anyone write: leave that out of a real plant.\n';
  return header + printYaml(demoDocument(ports), { flowLevel: 6 });
}
