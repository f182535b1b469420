import { setImmediate as yieldTurn } from 'node:timers/promises';
import {
  BrowseDescription,
  BrowseDirection,
  type BrowsePath,
  BrowsePathResult,
  BrowseResult,
  ExpandedNodeId,
  type ISessionContext,
  makeNodeId,
  type NodeId,
  type QualifiedName,
  type ReferenceDescription,
  ReferenceTypeIds,
  ResultMask,
  StatusCodes,
  sameNodeId,
} from 'node-opcua';
import {
  browseNameOf,
  childrenNamed,
  childrenOf,
  isProperty,
  nodeClassOf,
  nodeIdOf,
  type PlantNode,
  parentNode,
  typeDefinitionOf,
} from './plant-node.ts';
import type { PlantSpace } from './plant-space.ts';

type ReferenceOptions = NonNullable<ConstructorParameters<typeof ReferenceDescription>[0]>;
type Filter = Pick<BrowseDescription, 'referenceTypeId' | 'includeSubtypes'>;
type PathElement = NonNullable<BrowsePath['relativePath']['elements']>[number];

const organizes = makeNodeId(ReferenceTypeIds.Organizes);
const hasComponent = makeNodeId(ReferenceTypeIds.HasComponent);
const hasProperty = makeNodeId(ReferenceTypeIds.HasProperty);
const hasTypeDefinition = makeNodeId(ReferenceTypeIds.HasTypeDefinition);
const referencesPerTurn = 5000;
/** As RemainingPathIndex: the whole path was followed. */
const wholePath = 0xffffffff;

/** `reach` fetches what `find` needs to know of a node, where that lies across a link. */
export type BrowsedSpace = Pick<PlantSpace, 'addressSpace' | 'find' | 'findParent'> & {
  reach?(nodeId: NodeId): Promise<void>;
};

/** Browse and TranslateBrowsePathsToNodeIds over node-opcua's objects and the plant's nodes together. */
export class Browser {
  readonly #space: BrowsedSpace;

  constructor(space: BrowsedSpace) {
    this.#space = space;
  }

  async browse(context: ISessionContext | null, description: BrowseDescription): Promise<BrowseResult> {
    const { addressSpace } = this.#space;
    const { nodeId, browseDirection, referenceTypeId } = description;
    const node = this.#space.findParent(nodeId);
    const stored = node === undefined || node.name === '';
    // node-opcua alters the description that it is given.
    const result = stored
      ? addressSpace.browseSingleNode(nodeId, new BrowseDescription(description), context ?? undefined)
      : new BrowseResult({});
    if (node === undefined || result.statusCode.isNotGood()) return result;
    if (browseDirection === BrowseDirection.Invalid) {
      return new BrowseResult({ statusCode: StatusCodes.BadBrowseDirectionInvalid });
    }
    if (!referenceTypeId.isEmpty() && !addressSpace.findReferenceType(referenceTypeId)) {
      return new BrowseResult({ statusCode: StatusCodes.BadReferenceTypeIdInvalid });
    }
    const found: ReferenceOptions[] = stored ? [] : this.#upward(node, description);
    const admitted = [organizes, hasComponent, hasProperty].filter((type) => this.#admits(description, type));
    if (browseDirection !== BrowseDirection.Inverse && admitted.length > 0) {
      for (const child of childrenOf(node)) {
        const childType = referenceTo(child);
        if (!admitted.includes(childType)) continue;
        if (found.push(describe(child, childType, true)) % referencesPerTurn === 0) await yieldTurn();
      }
    }
    const { nodeClassMask, resultMask } = description;
    const wanted = found.filter(({ nodeClass = 0 }) => nodeClassMask === 0 || (nodeClass & nodeClassMask) !== 0);
    // node-opcua builds each page's ReferenceDescriptions from these, so building them here too would double the work.
    const masked = wanted.map((reference) => applyMask(reference, resultMask)) as ReferenceDescription[];
    result.references = (result.references ?? []).concat(masked);
    return result;
  }

  /** Null when node-opcua's own answer stands: the path leads nowhere, and does not start at a plant node. */
  async translate({ startingNode, relativePath }: BrowsePath): Promise<BrowsePathResult | null> {
    if (startingNode.namespace >= this.#space.addressSpace.getNamespaceArray().length) return null;
    let targets = [startingNode];
    for (const element of relativePath.elements ?? []) {
      if (this.#space.reach) for (const from of targets) await this.#space.reach(from);
      targets = targets.flatMap((from) => this.#step(from, element));
    }
    if (targets.length === 0 || !relativePath.elements?.length) {
      const statusCode = targets.length === 0 ? StatusCodes.BadNoMatch : StatusCodes.BadNothingToDo;
      return this.#space.find(startingNode) ? new BrowsePathResult({ statusCode }) : null;
    }
    return new BrowsePathResult({
      targets: targets.map((id) => ({ targetId: ExpandedNodeId.fromNodeId(id), remainingPathIndex: wholePath })),
    });
  }

  #step(from: NodeId, element: PathElement): NodeId[] {
    const { isInverse, targetName } = element;
    const stored = this.#space.addressSpace.findNode(from)?.browseNodeByTargetName(element, false) ?? [];
    const node = this.#space.findParent(from);
    if (node === undefined || (isInverse && node.name === '')) return stored;
    const near = (isInverse ? [parentNode(node)] : childrenNamed(node, targetName.name ?? '')).filter((other) =>
      this.#admits(element, referenceTo(isInverse ? node : other)),
    );
    return stored.concat(near.filter((other) => sameName(browseNameOf(other), targetName)).map(nodeIdOf));
  }

  /** The references to a node's parent and to its type. */
  #upward(node: PlantNode, description: BrowseDescription): ReferenceOptions[] {
    const found: ReferenceOptions[] = [];
    const { browseDirection } = description;
    const parentType = referenceTo(node);
    if (browseDirection !== BrowseDirection.Forward && this.#admits(description, parentType)) {
      found.push(describe(parentNode(node), parentType, false));
    }
    const type = this.#space.addressSpace.findNode(makeNodeId(typeDefinitionOf(node)));
    if (type && browseDirection !== BrowseDirection.Inverse && this.#admits(description, hasTypeDefinition)) {
      const { nodeId, browseName, nodeClass } = type;
      const displayName = { text: browseName.name };
      const target = { nodeId: ExpandedNodeId.fromNodeId(nodeId), browseName, displayName, nodeClass };
      found.push({ referenceTypeId: hasTypeDefinition, isForward: true, ...target });
    }
    return found;
  }

  #admits({ referenceTypeId, includeSubtypes }: Filter, type: NodeId): boolean {
    if (referenceTypeId.isEmpty() || sameNodeId(referenceTypeId, type)) return true;
    const { addressSpace } = this.#space;
    const base = includeSubtypes ? addressSpace.findReferenceType(referenceTypeId) : null;
    return base !== null && addressSpace.findReferenceType(type)?.isSubtypeOf(base) === true;
  }
}

/** The type of the reference from a node's parent. */
function referenceTo(node: PlantNode): NodeId {
  if (node.kind === 'method') return hasComponent;
  return isProperty(node) ? hasProperty : organizes;
}

function describe(node: PlantNode, referenceTypeId: NodeId, isForward: boolean): ReferenceOptions {
  const browseName = browseNameOf(node);
  return {
    referenceTypeId,
    isForward,
    nodeId: ExpandedNodeId.fromNodeId(nodeIdOf(node)),
    browseName,
    displayName: { text: browseName.name },
    nodeClass: nodeClassOf(node),
    typeDefinition: ExpandedNodeId.fromNodeId(makeNodeId(typeDefinitionOf(node))),
  };
}

function applyMask(reference: ReferenceOptions, mask: number): ReferenceOptions {
  if (!(mask & ResultMask.ReferenceType)) reference.referenceTypeId = undefined;
  if (!(mask & ResultMask.IsForward)) reference.isForward = false;
  if (!(mask & ResultMask.NodeClass)) reference.nodeClass = undefined;
  if (!(mask & ResultMask.BrowseName)) reference.browseName = undefined;
  if (!(mask & ResultMask.DisplayName)) reference.displayName = undefined;
  if (!(mask & ResultMask.TypeDefinition)) reference.typeDefinition = undefined;
  return reference;
}

function sameName(a: QualifiedName, b: QualifiedName): boolean {
  return a.name === b.name && a.namespaceIndex === b.namespaceIndex;
}
