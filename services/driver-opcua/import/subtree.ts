import { NodeClass } from 'node-opcua';
import { messageOf, Status, StatusError } from '../../../libs/core/values/status.ts';
import { tagNameProblem } from '../../../libs/plant/schema/names.ts';
import { type NodeAddress, parseAddress } from '../address.ts';
import { toAddress } from '../node-ids.ts';
import type { Pace, Session } from '../session.ts';
import { findBuiltInTypes } from './data-types.ts';
import { browseGraph, type GraphNode } from './graph.ts';
import { describeMethods, type Method } from './methods.ts';
import { placeNodes } from './paths.ts';
import { describeVariables, type Variable } from './variables.ts';

interface Named {
  readonly name: string;
  readonly address: string;
}

export interface Subtree {
  readonly variables: readonly (Named & Variable)[];
  readonly methods: readonly (Named & Method & { readonly methodOf: string })[];
  /** The paths of what no tag can hold. */
  readonly skipped: readonly string[];
}

/** Undefined when the server lacks the root. */
export async function importSubtree(session: Session, root: string, pace: Pace): Promise<Subtree | undefined> {
  const [rootId] = await session.resolve([parseRoot(root)], pace);
  const [top, ...nodes] = rootId ? await browseGraph(session, rootId, pace) : [];
  if (top === undefined) return undefined;
  await session.readNamespaces(pace);
  const addressOf = ({ nodeId }: GraphNode): string => toAddress(nodeId, session.namespaces);
  const ofClass = (nodeClass: NodeClass): GraphNode[] => nodes.filter((node) => node.nodeClass === nodeClass);
  const builtIn = findBuiltInTypes(session, pace);
  const described = await describeVariables(session, ofClass(NodeClass.Variable), builtIn, pace);
  const signatures = await describeMethods(session, ofClass(NodeClass.Method), builtIn, pace);
  const isTag = (node: GraphNode): boolean => described.has(node) || signatures.has(node);
  const placed = placeNodes(top, isTag, addressOf).filter(({ node }) => node.nodeClass !== NodeClass.Object);

  const variables: Subtree['variables'][number][] = [];
  const methods: Subtree['methods'][number][] = [];
  const skipped: string[] = [];
  for (const { path: name, node, parent } of placed) {
    const [variable, method] = tagNameProblem(name) === undefined ? [described.get(node), signatures.get(node)] : [];
    if (variable) variables.push({ name, address: addressOf(node), ...variable });
    else if (method) methods.push({ name, address: addressOf(node), methodOf: addressOf(parent), ...method });
    else skipped.push(name);
  }
  return { variables, methods, skipped };
}

function parseRoot(root: string): NodeAddress {
  try {
    return parseAddress(root);
  } catch (cause) {
    throw new StatusError(Status.BadConfigurationError, messageOf(cause), { cause });
  }
}
