import type { ProtocolRegistry } from '../../../core/driver-api/definition.ts';
import { takeTurn } from '../../../core/helpers/turns.ts';
import type { Generation, GenerationDevice } from '../../../plant/generations/generation.ts';
import { DeviceHost, type DeviceHostOptions } from '../device-host.ts';
import { sinkTagsOf } from '../sink-tags.ts';
import type { Assignment } from './owned-device.ts';

type HostOptions = Omit<DeviceHostOptions, 'definition' | 'driver'>;

/** What a generation asks of one group's pods. It loads the group's driver, and no other. */
export class Assignments {
  readonly #group: string;
  readonly #protocols: ProtocolRegistry;
  readonly #hostOptions: HostOptions;
  readonly #hosts = new Map<string, Promise<DeviceHost>>();

  constructor(group: string, protocols: ProtocolRegistry, hostOptions: HostOptions) {
    this.#group = group;
    this.#protocols = protocols;
    this.#hostOptions = hostOptions;
  }

  devicesOf({ plant }: Generation): Map<string, GenerationDevice> {
    const devices = plant.devices.filter(({ group, enabled }) => group === this.#group && enabled);
    return new Map(devices.map((device) => [device.name, device]));
  }

  /** Loading a driver can hold the event loop for longer than a lease, so a pod does it before it joins. */
  async loadDriver({ plant }: Generation): Promise<void> {
    const group = plant.groups.find(({ name }) => name === this.#group);
    if (group !== undefined) await this.hostOf(group.protocol);
  }

  async load(generation: Generation, device: GenerationDevice): Promise<Assignment> {
    const [tags, host] = await Promise.all([generation.loadTags(device), this.hostOf(device.protocol)]);
    await takeTurn();
    const sinkTags = sinkTagsOf(generation.plant.sinks ?? [], device.name);
    return { generation: generation.number, device, tags, sinkTags, host, hasOneMaster: this.hasOneMaster(device) };
  }

  hasOneMaster({ protocol, settings }: GenerationDevice): boolean {
    return this.#protocols.get(protocol)?.definition.hasOneMaster?.(settings) ?? false;
  }

  /** Rejects if this release's driver cannot run the device. */
  async check(generation: Generation, device: GenerationDevice): Promise<void> {
    const { tags, host } = await this.load(generation, device);
    host.check({ ...device, tags });
  }

  hostOf(name: string): Promise<DeviceHost> {
    const protocol = this.#protocols.get(name);
    if (protocol === undefined) return Promise.reject(new Error(`this release has no driver for "${name}"`));
    const { definition } = protocol;
    const host =
      this.#hosts.get(name) ??
      protocol.loadDriver().then((driver) => new DeviceHost({ ...this.#hostOptions, definition, driver }));
    this.#hosts.set(name, host);
    return host;
  }
}
