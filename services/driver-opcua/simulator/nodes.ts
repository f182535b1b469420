import type { AddressSpace, BaseNode, NodeId, OPCUAServer, UAVariable } from 'node-opcua';
import type { PlantDevice, TagConfig } from '../../../libs/core/model/device.ts';
import { Status } from '../../../libs/core/values/status.ts';
import type { Sample, TagValue } from '../../../libs/core/values/value.ts';
import { type SimulatorActivity, tagFinder, zeroOf } from '../../../libs/hosts/driver-kit/simulator-server.ts';
import { dataTypes, fromVariant, toUaStatus, toVariant } from '../../../libs/hosts/opcua/variant.ts';
import { formatAddress, parseAddress } from '../address.ts';
import { toNodeId } from '../node-ids.ts';

/** One address, which several tags may name. */
interface Cell {
  readonly users: { readonly device: string; readonly tag: TagConfig }[];
  sample: Sample;
  variable?: UAVariable | undefined;
}

/** The simulator's variables, in folders named as the devices and their tags are. */
export class SimulatedNodes {
  readonly #space: AddressSpace;
  readonly #activity: SimulatorActivity;
  readonly #find: (device: string, name: string) => { readonly cell: Cell };
  readonly #folders = new Map<string, BaseNode>();
  #updating = false;

  constructor(server: OPCUAServer, devices: readonly PlantDevice[], activity: SimulatorActivity) {
    this.#space = server.engine.addressSpace as AddressSpace;
    this.#activity = activity;
    const byAddress = new Map<string, Cell>();
    const held = devices.flatMap(({ name: device, tags }) =>
      tags.map((tag) => {
        const key = formatAddress(parseAddress(tag.address));
        const cell = byAddress.get(key) ?? {
          users: [],
          sample: { value: zeroOf({ type: tag.type, count: tag.count }), status: Status.Good, timeMs: Date.now() },
        };
        cell.users.push({ device, tag });
        byAddress.set(key, cell);
        return { device, name: tag.name, cell };
      }),
    );
    this.#find = tagFinder(held);
    for (const { device, name } of held) this.setPresent(device, name, true);
  }

  get(device: string, tag: string): TagValue {
    return this.#find(device, tag).cell.sample.value;
  }

  update(device: string, tag: string, change: Partial<Sample>): void {
    const { cell } = this.#find(device, tag);
    cell.sample = { ...cell.sample, timeMs: Date.now(), ...change };
    const { value, status, timeMs } = cell.sample;
    this.#updating = true;
    try {
      const type = cell.users[0]?.tag.type ?? 'bool';
      cell.variable?.setValueFromSource(toVariant(value, type), toUaStatus(status), new Date(timeMs));
    } finally {
      this.#updating = false;
    }
  }

  setPresent(device: string, name: string, present: boolean): void {
    const { cell } = this.#find(device, name);
    const tag = cell.users[0]?.tag;
    if (tag === undefined || present === (cell.variable !== undefined)) return;
    if (cell.variable !== undefined) {
      this.#space.deleteNode(cell.variable);
      cell.variable = undefined;
      return;
    }
    const nodeId = this.#nodeIdOf(tag.address);
    const path = `${device}/${name}`;
    cell.variable = this.#space.getNamespace(nodeId.namespace).addVariable({
      nodeId,
      browseName: path.slice(path.lastIndexOf('/') + 1),
      componentOf: this.folder(path.slice(0, path.lastIndexOf('/'))),
      ...(tag.description && { description: tag.description }),
      dataType: dataTypes[tag.type],
      valueRank: tag.count === undefined ? -1 : 1,
      minimumSamplingInterval: 0,
    });
    this.update(device, name, {});
    cell.variable.on('value_changed', () => this.#written(cell));
  }

  /** The object `ns=1;s=/<path>`, made if it is not there. */
  folder(path: string): BaseNode {
    const cut = path.lastIndexOf('/');
    const folder =
      this.#folders.get(path) ??
      this.#space.getOwnNamespace().addObject({
        nodeId: `s=/${path}`,
        browseName: path.slice(cut + 1),
        organizedBy: cut < 0 ? this.#space.rootFolder.objects : this.folder(path.slice(0, cut)),
      });
    this.#folders.set(path, folder);
    return folder;
  }

  #written(cell: Cell): void {
    if (this.#updating || cell.variable === undefined) return;
    const value = fromVariant(cell.variable.readValue().value) ?? null;
    cell.sample = { value, status: Status.Good, timeMs: Date.now() };
    for (const { device, tag } of cell.users) this.#activity.written(device, tag.name, value);
  }

  #nodeIdOf(address: string): NodeId {
    const node = parseAddress(address);
    const uris = (): string[] => this.#space.getNamespaceArray().map(({ namespaceUri }) => namespaceUri);
    if (typeof node.namespace === 'string') this.#space.registerNamespace(node.namespace);
    else while (uris().length <= node.namespace) this.#space.registerNamespace(`urn:simulated:${uris().length}`);
    return toNodeId(node, uris()) as NodeId;
  }
}
