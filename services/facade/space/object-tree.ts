import { type AddressSpace, type BaseNode, type NodeId, QualifiedName } from 'node-opcua';
import { takeTurn } from '../../../libs/core/helpers/turns.ts';
import type { ModelChanges } from './model-changes.ts';
import { namespaceUri, unusedUri } from './namespace-uri.ts';
import { areaNodeId, namespaceNodeId, stringNodeId } from './node-ids.ts';
import type { Outline, SitePlace } from './source.ts';

interface Wanted {
  readonly nodeId: NodeId;
  readonly name: string;
  readonly parent: NodeId;
  readonly description: string;
}

/** Namespaces, areas and devices. They are few, and are node-opcua's own objects, so that events can pass through them. */
export class ObjectTree {
  readonly #space: AddressSpace;
  readonly #changes: ModelChanges;
  readonly #place: SitePlace | undefined;
  readonly #objects = new Map<string, { node: BaseNode; wanted: Wanted }>();

  constructor(space: AddressSpace, changes: ModelChanges, place?: SitePlace) {
    this.#place = place;
    this.#space = space;
    this.#changes = changes;
  }

  /** Throws if the generation gives an index another meaning: the namespace array can only grow. */
  check(generation: Outline): void {
    const registered = this.#space.getNamespaceArray();
    for (const { name, index } of generation.namespaces) {
      const uri = registered[index]?.namespaceUri;
      if (uri !== undefined && uri !== namespaceUri(name, this.#place?.site)) {
        throw new Error(`namespace index ${index} is ${uri} here and cannot become ${name}: restart the facade`);
      }
    }
  }

  /** Retired namespaces are registered too, so that the later ones keep their index. */
  registerNamespaces(generation: Outline): void {
    this.check(generation);
    const names = new Map(generation.namespaces.map(({ name, index }) => [index, name]));
    const last = Math.max(1, ...names.keys());
    for (let index = this.#space.getNamespaceArray().length; index <= last; index++) {
      const name = names.get(index);
      this.#space.registerNamespace(name === undefined ? unusedUri(index) : namespaceUri(name, this.#place?.site));
    }
  }

  async apply(generation: Outline): Promise<void> {
    const all = this.#plan(generation);
    for (const [key, wanted] of all) {
      this.#put(key, wanted);
      await takeTurn();
    }
    for (const [key, { node }] of [...this.#objects].reverse()) {
      if (all.has(key)) continue;
      this.#changes.note(node.nodeId, 'NodeDeleted');
      this.#objects.delete(key);
      // node-opcua would leave these with a device that has moved, and then refuse them when the area comes back.
      for (const { nodeId } of [...node.findReferences('HasNotifier')])
        node.removeReference({ referenceType: 'HasNotifier', isForward: true, nodeId });
      this.#space.deleteNode(node);
      await takeTurn();
    }
  }

  /** Parents come before their children. */
  #plan({ plant, namespaces }: Outline): Map<string, Wanted> {
    const indexes = new Map(namespaces.map(({ name, index }) => [name, index]));
    const all = new Map<string, Wanted>();
    for (const device of plant.devices) {
      const index = indexes.get(device.namespace);
      if (index === undefined) throw new Error(`the generation gives no index to the namespace ${device.namespace}`);
      let parent = this.#place?.root ?? this.#space.rootFolder.objects.nodeId;
      const descend = (nodeId: NodeId, name: string, description = ''): void => {
        all.set(nodeId.toString(), { nodeId, name, parent, description });
        parent = nodeId;
      };
      descend(namespaceNodeId(index), device.namespace);
      const areas = device.area?.split('/').filter((name) => name !== '') ?? [];
      for (const [depth, name] of areas.entries())
        descend(areaNodeId(index, areas.slice(0, depth + 1).join('/')), name);
      descend(stringNodeId(index, device.name), device.name, device.description);
    }
    return all;
  }

  #put(key: string, wanted: Wanted): void {
    const { nodeId, name, parent, description } = wanted;
    const known = this.#objects.get(key);
    if (known === undefined) {
      const node = this.#space.getNamespace(nodeId.namespace).addObject({
        nodeId,
        browseName: new QualifiedName({ namespaceIndex: nodeId.namespace, name }),
        displayName: name,
        description,
        typeDefinition: 'FolderType',
        organizedBy: parent,
      });
      this.#objects.set(key, { node, wanted });
      this.#changes.note(nodeId, 'NodeAdded');
      return;
    }
    if (known.wanted.description !== description) known.node.setDescription(description);
    if (known.wanted.parent.toString() !== parent.toString()) {
      known.node.removeReference({ referenceType: 'Organizes', isForward: false, nodeId: known.wanted.parent });
      known.node.addReference({ referenceType: 'Organizes', isForward: false, nodeId: parent });
      this.#changes.note(known.wanted.parent, 'ReferenceDeleted');
      this.#changes.note(parent, 'ReferenceAdded');
    }
    known.wanted = wanted;
  }
}
