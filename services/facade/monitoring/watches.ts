/** One monitored item's interest in a node below a device. */
export interface Watch {
  readonly deviceName: string;
  /** The tag whose samples it follows; undefined for other attributes and while the node does not exist. */
  readonly index: number | undefined;
  /** Looks the node up again, and tells the client if it differs. */
  rebind(): void;
  /** The tag has a new sample. `now` is monotonic. */
  offer(now: number): void;
}

interface DeviceWatches {
  readonly all: Set<Watch>;
  byIndex: (Watch[] | undefined)[];
}

/** The active watches by device name. They outlive their device, so that its return resumes them. */
export class Watches {
  readonly #devices = new Map<string, DeviceWatches>();

  get size(): number {
    return [...this.#devices.values()].reduce((sum, { all }) => sum + all.size, 0);
  }

  /** The devices that have watches, whether or not they are in the plant. */
  get deviceNames(): string[] {
    return [...this.#devices.keys()];
  }

  has(deviceName: string): boolean {
    return this.#devices.has(deviceName);
  }

  add(watch: Watch): void {
    let device = this.#devices.get(watch.deviceName);
    if (device === undefined) {
      device = { all: new Set(), byIndex: [] };
      this.#devices.set(watch.deviceName, device);
    }
    device.all.add(watch);
    file(device, watch);
  }

  delete(watch: Watch): void {
    const device = this.#devices.get(watch.deviceName);
    if (!device?.all.delete(watch)) return;
    if (device.all.size === 0) this.#devices.delete(watch.deviceName);
    if (watch.index === undefined) return;
    device.byIndex[watch.index] = device.byIndex[watch.index]?.filter((other) => other !== watch);
  }

  changed(deviceName: string, indexes: readonly number[]): void {
    const byIndex = this.#devices.get(deviceName)?.byIndex;
    if (byIndex === undefined) return;
    const now = performance.now();
    for (const index of indexes) {
      const watches = byIndex[index];
      if (watches !== undefined) for (const watch of watches) watch.offer(now);
    }
  }

  rebind(deviceName: string): void {
    const device = this.#devices.get(deviceName);
    if (device === undefined) return;
    device.byIndex = [];
    for (const watch of device.all) {
      watch.rebind();
      file(device, watch);
    }
  }
}

function file({ byIndex }: DeviceWatches, watch: Watch): void {
  if (watch.index === undefined) return;
  const others = byIndex[watch.index];
  if (others === undefined) byIndex[watch.index] = [watch];
  else others.push(watch);
}
