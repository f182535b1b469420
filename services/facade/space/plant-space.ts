import type { AddressSpace, NodeId } from 'node-opcua';
import { takeTurn } from '../../../libs/core/helpers/turns.ts';
import { splitTagPath } from '../../../libs/core/model/device.ts';
import { Watches } from '../monitoring/watches.ts';
import { ModelChanges } from './model-changes.ts';
import { deviceNameOf, parseAddress, stringNodeId } from './node-ids.ts';
import { ObjectTree } from './object-tree.ts';
import { findInDevice, type PlantNode } from './plant-node.ts';
import { ServedDevice } from './served-device.ts';
import type { Outline, SitePlace, TagSource } from './source.ts';

/** The plant as an address space, moved from one generation to the next by the difference. */
export class PlantSpace {
  readonly addressSpace: AddressSpace;
  readonly namespaces = new Set<number>();
  readonly watches = new Watches();
  readonly #tags: TagSource;
  readonly #place: SitePlace | undefined;
  readonly #changes: ModelChanges;
  readonly #objects: ObjectTree;
  readonly #devices = new Map<string, ServedDevice>();
  #applying = false;

  constructor(addressSpace: AddressSpace, tags: TagSource, place?: SitePlace) {
    this.#place = place;
    this.addressSpace = addressSpace;
    this.#tags = tags;
    this.#changes = new ModelChanges(addressSpace);
    this.#objects = new ObjectTree(addressSpace, this.#changes, place);
  }

  /** A tag, folder or property. */
  find(nodeId: NodeId): PlantNode | undefined {
    const address = parseAddress(nodeId);
    if (address === undefined) return undefined;
    const device = this.#devices.get(splitTagPath(address.path)[0]);
    return device?.namespace === nodeId.namespace ? findInDevice(device, address) : undefined;
  }

  /** The same, or a device as the folder of its tags. */
  findParent(nodeId: NodeId): PlantNode | undefined {
    const device = typeof nodeId.value === 'string' ? this.#devices.get(nodeId.value) : undefined;
    return device?.namespace === nodeId.namespace ? { kind: 'folder', device, name: '' } : this.find(nodeId);
  }

  /** For a node that was not found: whether a site that cannot be asked may have it all the same. */
  isInDoubt(nodeId: NodeId): boolean {
    const device = deviceNameOf(nodeId);
    return device !== undefined && this.#place?.isInDoubt(device) === true;
  }

  get size(): { devices: number; tags: number } {
    const devices = [...this.#devices.values()];
    return { devices: devices.length, tags: devices.reduce((sum, { feed }) => sum + feed.tags.length, 0) };
  }

  check(generation: Outline): void {
    this.#objects.check(generation);
  }

  /** `moveTags` takes the source to the same generation. */
  async apply(generation: Outline, moveTags: () => Promise<void>): Promise<void> {
    this.#objects.registerNamespaces(generation);
    for (const { index } of generation.namespaces) this.namespaces.add(index);
    this.#applying = true;
    try {
      await moveTags();
      await this.#applyDevices(generation);
      await this.#objects.apply(generation);
    } finally {
      this.#applying = false;
      this.#announce(`Generation ${generation.number} is live`);
    }
  }

  close(): void {
    for (const { feed } of this.#devices.values()) feed.close();
  }

  async #applyDevices({ plant, namespaces }: Outline): Promise<void> {
    const indexes = new Map(namespaces.map(({ name, index }) => [name, index]));
    const wanted = new Map(plant.devices.map(({ name, namespace }) => [name, indexes.get(namespace)]));
    // Tag lists come from NATS, so new feeds open side by side. All must settle before a failure ends this apply.
    const opened = await Promise.allSettled(
      [...wanted].map(([name, index]) => index !== undefined && !this.#devices.has(name) && this.#open(name, index)),
    );
    for (const [name, device] of this.#devices) {
      const namespace = wanted.get(name);
      if (namespace === undefined) this.#devices.delete(name);
      else device.namespace = namespace;
      // Besides the tag list, the namespace, the device's `scan` and the rights of its users may have changed.
      this.watches.rebind(name);
      if (namespace === undefined) device.feed.close();
      await takeTurn();
    }
    for (const result of opened) if (result.status === 'rejected') throw result.reason;
  }

  async #open(name: string, namespace: number): Promise<void> {
    const feed = await this.#tags.openFeed(name, {
      layout: (isNews) => this.#onLayout(name, isNews),
      changed: (indexes) => this.watches.changed(name, indexes),
    });
    this.#devices.set(name, new ServedDevice(feed, namespace));
  }

  #announce(message: string): void {
    const place = this.#place;
    if (place === undefined) this.#changes.announce(message);
    else place.announce(() => this.#changes.announce(`${place.site}: ${message}`));
  }

  #onLayout(name: string, isNews: boolean | undefined): void {
    const device = this.#devices.get(name);
    if (device === undefined) return;
    device.forgetFolders();
    this.watches.rebind(name);
    if (!(isNews ?? device.feed.tags.length > 0)) return;
    this.#changes.note(stringNodeId(device.namespace, name), 'ReferenceAdded', 'ReferenceDeleted');
    if (!this.#applying) this.#announce(`The tags of ${name} have changed`);
  }
}
