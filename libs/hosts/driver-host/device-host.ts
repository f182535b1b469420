import type { Logger } from 'pino';
import type { ProtocolDefinition } from '../../core/driver-api/definition.ts';
import type { Driver } from '../../core/driver-api/driver.ts';
import type { PlantDevice } from '../../core/model/device.ts';
import { orFailAs } from '../../core/values/status.ts';
import { DeviceRunner } from './device-runner.ts';
import { toDriverTag } from './device-tags.ts';
import { allRights, type DeviceRights, defaultTiming, type Environment, type Timing } from './environment.ts';
import { Link } from './link.ts';
import { ScanPhases } from './scan-phases.ts';
import type { RunDevice } from './sink-tags.ts';

export type { DeviceRunner };

export interface DeviceHostOptions extends Partial<Pick<Environment, 'observe' | 'plant'>> {
  readonly definition: ProtocolDefinition;
  readonly driver: Driver;
  readonly log: Logger;
  readonly timing?: Partial<Timing>;
}

/** Runs devices of one protocol. It knows nothing of NATS or gRPC, so commissioning and tests use it as it is. */
export class DeviceHost {
  readonly #environment: Environment;
  readonly #links = new Map<string, Link>();

  constructor(options: DeviceHostOptions) {
    const timing = { ...defaultTiming, ...options.timing };
    this.#environment = { observe: () => undefined, ...options, timing, phases: new ScanPhases() };
  }

  /** Another host, with connections of its own, whose driver is this one's as `wrap` gives it back. */
  withDriver(wrap: (driver: Driver) => Driver): DeviceHost {
    return new DeviceHost({ ...this.#environment, driver: wrap(this.#environment.driver) });
  }

  /** Throws if one of the device's addresses does not parse. */
  check(device: PlantDevice): void {
    for (const [index, tag] of device.tags.entries()) {
      orFailAs(`${device.name}/${tag.name}`, () => toDriverTag(this.#environment.definition, device, tag, index));
    }
  }

  /** Starts a device. Throws if one of its addresses does not parse. */
  run(device: RunDevice, rights: DeviceRights = allRights): DeviceRunner {
    for (const [key, link] of this.#links) if (link.users.size === 0 && key !== device.link) this.#links.delete(key);
    const link = this.#links.get(device.link) ?? new Link(this.#environment);
    this.#links.set(device.link, link);
    return new DeviceRunner(this.#environment, link, device, rights);
  }

  async close(): Promise<void> {
    const users = [...this.#links.values()].flatMap((link) => [...link.users]);
    await Promise.all(users.map((user) => (user as DeviceRunner).stop()));
  }
}
