import {
  BrowseDirection,
  BrowseNextRequest,
  BrowseNextResponse,
  BrowseRequest,
  BrowseResponse,
  type BrowseResult,
  NodeClass,
  NodeId,
  ObjectIds,
  ReferenceTypeIds,
  StatusCodes,
} from 'node-opcua';
import { isBad, Status, StatusError, statusName } from '../../../libs/core/values/status.ts';
import { isMissingNode } from '../codec.ts';
import type { Pace, Session } from '../session.ts';

export interface GraphNode {
  readonly nodeId: NodeId;
  readonly nodeClass: NodeClass;
  readonly name: string;
  readonly children: GraphNode[];
  /** The standard's properties that describe the node, by name. They are no tags of their own. */
  readonly properties: Map<string, NodeId>;
}

export const maxNodes = 500_000;

const describing = new Set([
  'EngineeringUnits',
  'EURange',
  'InstrumentRange',
  'ValuePrecision',
  'Definition',
  'EnumStrings',
  'EnumValues',
  'TrueState',
  'FalseState',
  'NodeVersion',
  'InputArguments',
  'OutputArguments',
]);
const eventReferences = new Set(
  [ReferenceTypeIds.HasEventSource, ReferenceTypeIds.HasNotifier].map((id) => `ns=0;i=${id}`),
);
const serverObject = `ns=0;i=${ObjectIds.Server}`;
const forbidden = [StatusCodes.BadUserAccessDenied, StatusCodes.BadSecurityModeInsufficient].map(({ value }) => value);

export function tooManyNodes(): StatusError {
  return new StatusError(Status.BadConfigurationError, `the subtree has over ${maxNodes} nodes: choose a lower root`);
}

function newNode(nodeId: NodeId, nodeClass: NodeClass, name: string): GraphNode {
  return { nodeId, nodeClass, name, children: [], properties: new Map() };
}

/** Browses each node once, a level at a time. Gives all, the root first; none when the server lacks it. */
export async function browseGraph(session: Session, rootId: NodeId, pace: Pace): Promise<GraphNode[]> {
  const root = newNode(rootId, NodeClass.Object, '');
  const nodes = new Map([[rootId.toString(), root]]);
  for (let level = [root]; level.length > 0; ) {
    const results = await browseAll(session, level, pace);
    const next: GraphNode[] = [];
    for (const [at, parent] of level.entries()) {
      const { statusCode, references } = results[at] as BrowseResult;
      if (parent === root && isMissingNode(statusCode.value)) return [];
      // Any other failure would make nodes that exist vanish from a mirror.
      if (isBad(statusCode.value) && !isMissingNode(statusCode.value) && !forbidden.includes(statusCode.value)) {
        throw new Error(`the server cannot browse ${parent.nodeId}: ${statusName(statusCode.value)}`);
      }
      const seen = new Set([serverObject]);
      for (const { nodeId: target, nodeClass, browseName, referenceTypeId } of references ?? []) {
        const namespace = target.namespaceUri ? session.namespaces.indexOf(target.namespaceUri) : target.namespace;
        if (target.serverIndex || namespace < 0 || eventReferences.has(referenceTypeId.toString())) continue;
        const nodeId = new NodeId(target.identifierType, target.value, namespace);
        const [key, name] = [nodeId.toString(), browseName.name ?? ''];
        // The standard's own folders and methods under Objects are not the plant's.
        if (seen.has(key) || (namespace === 0 && parent.nodeId.toString() === 'ns=0;i=85')) continue;
        seen.add(key);
        if (browseName.namespaceIndex === 0 && describing.has(name)) {
          parent.properties.set(name, nodeId);
          continue;
        }
        const child = nodes.get(key) ?? newNode(nodeId, nodeClass, name);
        if (!nodes.has(key)) next.push(child);
        nodes.set(key, child);
        parent.children.push(child);
      }
      if (nodes.size > maxNodes) throw tooManyNodes();
    }
    level = next;
  }
  return [...nodes.values()];
}

async function browseAll(session: Session, nodes: readonly GraphNode[], pace: Pace): Promise<BrowseResult[]> {
  const browse = async (batch: readonly GraphNode[]): Promise<BrowseResult[] | null> => {
    const nodesToBrowse = batch.map(({ nodeId }) => ({
      nodeId,
      browseDirection: BrowseDirection.Forward,
      referenceTypeId: `i=${ReferenceTypeIds.HierarchicalReferences}`,
      includeSubtypes: true,
      nodeClassMask: NodeClass.Object | NodeClass.Variable | NodeClass.Method,
      resultMask: 0x3f,
    }));
    const request = new BrowseRequest({ nodesToBrowse, requestedMaxReferencesPerNode: 1000 });
    const { results } = await session.channel.send(request, BrowseResponse);
    for (const result of results ?? []) await readRest(session, result, pace);
    return results;
  };
  const results = await session.inBatches('browse', nodes, pace, browse);
  // A server has few continuation points. One node at a time needs only one.
  for (const [at, node] of nodes.entries()) {
    if (results[at]?.statusCode.value !== StatusCodes.BadNoContinuationPoints.value) continue;
    results.splice(at, 1, ...(await session.inBatches('browse', [node], pace, browse)));
  }
  return results;
}

async function readRest(session: Session, result: BrowseResult, pace: Pace): Promise<void> {
  for (let point = result.continuationPoint, pages = 0; point?.length > 0; pages++) {
    if (Math.max(pages, result.references?.length ?? 0) > maxNodes) throw tooManyNodes();
    pace.sending();
    const request = new BrowseNextRequest({ continuationPoints: [point], releaseContinuationPoints: false });
    const [page] = (await session.channel.send(request, BrowseNextResponse)).results ?? [];
    if (page === undefined) throw new Error("the server's reply does not cover the request");
    // Another node of the same request has taken its continuation point.
    const evicted = page.statusCode.value === StatusCodes.BadContinuationPointInvalid.value;
    result.statusCode = evicted ? StatusCodes.BadNoContinuationPoints : page.statusCode;
    result.references = (result.references ?? []).concat(page.references ?? []);
    point = page.continuationPoint;
  }
}
