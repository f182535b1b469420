import type { Server } from 'node:http';
import type { ProtocolRegistry } from '../../libs/core/driver-api/definition.ts';
import type { Simulator } from '../../libs/core/driver-api/simulator.ts';
import type { PlantDevice } from '../../libs/core/model/device.ts';
import { messageOf } from '../../libs/core/values/status.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import type { Plant } from '../../libs/plant/model/plant.ts';
import { checkPort, isLoopback, listen, preferPort } from '../../libs/platform/runtime/address.ts';
import { type DemoPorts, demoDocument, demoHost, demoParts } from './demo/index.ts';
import { createMes } from './demo/mes.ts';
import type { DemoPart } from './demo/part.ts';

const stepMs = 100;

/** One running simulator, and the devices behind its port. */
export interface Station {
  readonly host: string;
  readonly devices: readonly PlantDevice[];
  readonly simulator: Simulator;
}

/** The simulators of one process. */
export class Simulation {
  readonly stations: Station[] = [];
  readonly #protocols: ProtocolRegistry;
  readonly #timers: NodeJS.Timeout[] = [];
  #mes: Server | undefined;
  #demo: Plant | undefined;

  constructor(protocols: ProtocolRegistry) {
    this.#protocols = protocols;
  }

  /**
   * A device that the plant has on loopback is served just there, so that the same file drives a gateway. Any other
   * gets a free loopback port. Values start at zero and keep what is written.
   */
  async addPlant(plant: Plant): Promise<void> {
    const physical = plant.devices.filter(({ protocol }) => !this.#protocols.get(protocol)?.definition.inputsOf);
    const byAddress = Map.groupBy(physical, (device) => {
      const { host, port } = addressOf(device);
      return JSON.stringify([device.protocol, host ?? device.link, port]);
    });
    const places = [...byAddress.values()].map((devices) => {
      const { host = '', port = 0 } = addressOf(devices[0]);
      return isLoopback(host) ? { devices, host, port } : { devices, host: demoHost, port: 0 };
    });
    // Named ports first, so that a freely picked one cannot take their place.
    for (const { devices, host, port } of places.sort((a, b) => b.port - a.port)) await this.#add(devices, host, port);
  }

  /** A part whose port is taken gets a free one. Resolves to the ports in use. */
  async addDemo(wanted: DemoPorts): Promise<DemoPorts> {
    const ports: Record<string, number> = {};
    for (const part of demoParts) {
      ports[part.group] = (await this.addPart(part, await preferPort(demoHost, wanted[part.group] ?? 0))).port;
    }
    this.#mes = createMes();
    ports.mes = await listen(this.#mes, demoHost, await preferPort(demoHost, wanted.mes ?? 0));
    return ports;
  }

  /** One group of the demo, with its program running. */
  async addPart({ group, program }: DemoPart, port: number): Promise<Simulator> {
    this.#demo ??= resolvePlant(demoDocument({}), this.#protocols);
    const devices = this.#demo.devices.filter((device) => device.group === group);
    const simulator = await this.#add(devices, demoHost, port);
    const advance = program(simulator);
    advance(0);
    this.#timers.push(setInterval(advance, stepMs, stepMs / 1000));
    return simulator;
  }

  async close(): Promise<void> {
    for (const timer of this.#timers.splice(0)) clearInterval(timer);
    this.#mes?.close().closeAllConnections();
    await Promise.all(this.stations.splice(0).map(({ simulator }) => simulator.close()));
  }

  async #add(devices: readonly PlantDevice[], host: string, port: number): Promise<Simulator> {
    try {
      const protocol = this.#protocols.get(devices[0]?.protocol ?? '');
      if (!protocol) throw new Error('its protocol is not known');
      if (!protocol.loadSimulator) throw new Error('its protocol has no device to simulate');
      await checkPort(host, port);
      const start = await protocol.loadSimulator();
      const simulator = await start({ host, port, devices });
      this.stations.push({ host, devices, simulator });
      return simulator;
    } catch (cause) {
      throw new Error(`cannot simulate ${devices.map(({ name }) => name).join(', ')}: ${messageOf(cause)}`, { cause });
    }
  }
}

/** Every protocol that goes over TCP has these two device keys. */
function addressOf(device: PlantDevice | undefined): { readonly host?: string; readonly port?: number } {
  return device?.settings ?? {};
}
