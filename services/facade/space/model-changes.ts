import {
  type AddressSpace,
  DataType,
  ModelChangeStructureDataType,
  makeNodeId,
  type NodeId,
  ObjectTypeIds,
  VariantArrayType,
} from 'node-opcua';

/** The bits of a ModelChangeStructureDataType's verb, from Part 5. */
const verbs = { NodeAdded: 1, NodeDeleted: 2, ReferenceAdded: 4, ReferenceDeleted: 8 } as const;

/** Gathers changes to folders and devices into one event. Tags are not listed: a client browses their device again. */
export class ModelChanges {
  readonly #space: AddressSpace;
  readonly #changes = new Map<string, ModelChangeStructureDataType>();

  constructor(space: AddressSpace) {
    this.#space = space;
  }

  note(affected: NodeId, ...names: (keyof typeof verbs)[]): void {
    const key = affected.toString();
    const verb = names.reduce((bits, name) => bits | verbs[name], this.#changes.get(key)?.verb ?? 0);
    const affectedType = makeNodeId(ObjectTypeIds.FolderType);
    this.#changes.set(key, new ModelChangeStructureDataType({ affected, affectedType, verb }));
  }

  /** Raises the event on the Server object, unless nothing has changed. */
  announce(message: string): void {
    if (this.#changes.size === 0) return;
    const value = [...this.#changes.values()];
    this.#changes.clear();
    this.#space.rootFolder.objects.server.raiseEvent('GeneralModelChangeEventType', {
      message: { dataType: DataType.LocalizedText, value: { text: message } },
      changes: { dataType: DataType.ExtensionObject, arrayType: VariantArrayType.Array, value },
    });
  }
}
