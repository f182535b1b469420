import { AttributeIds, coerceNodeId, NodeId, NodeIdType, NumericRange, VariableIds } from 'node-opcua';
import { UsageError } from '../errors.ts';
import type { Ua } from './session.ts';

const nodePattern =
  /^(?:ns=(?<index>\d+);|nsu=(?<uri>[^;]+);)?(?<id>i=\d+|s=.+|g=[\da-fA-F]{8}(?:-[\da-fA-F]{4}){3}-[\da-fA-F]{12}|b=[\w+/]+=*)$/s;

/** Checks the text at once. Its namespace, if named by URI, is looked up when there is a session. */
export function parseNode(text: string): (ua: Ua) => Promise<NodeId> {
  const { index = '0', uri, id } = nodePattern.exec(text)?.groups ?? {};
  if (id === undefined || Number(index) > 0xffff || (id.startsWith('i=') && Number(id.slice(2)) > 0xffffffff)) {
    throw new UsageError(`-n: "${text}" is not a NodeId such as 'ns=2;s=press/setpoint' (quote it for the shell)`);
  }
  const { identifierType, value } = id.startsWith('s=') ? new NodeId(NodeIdType.STRING, id.slice(2)) : coerceNodeId(id);
  return async (ua) => {
    if (uri === undefined) return new NodeId(identifierType, value, Number(index));
    const uris = await readNamespaces(ua);
    // Part 6 escapes `;` and `%` in the URI.
    const found = uris.indexOf(uri.replace(/%(3B|25)/gi, decodeURIComponent));
    if (found < 0) throw new Error(`the server has no namespace ${uri}: it has ${uris.join(', ')}`);
    return new NodeId(identifierType, value, found);
  };
}

export async function readNamespaces({ session, ask }: Ua): Promise<string[]> {
  const nodeId = VariableIds.Server_NamespaceArray;
  return (await ask(session.read({ nodeId, attributeId: AttributeIds.Value }))).value.value ?? [];
}

export function parseRange(text: string | undefined): NumericRange | undefined {
  if (text === undefined) return undefined;
  const range = /^\d+(:\d+)?(,\d+(:\d+)?)*$/.test(text) ? new NumericRange(text) : undefined;
  if (!range?.isValid()) throw new UsageError(`--range: "${text}" is not an index such as 2, or a range such as 0:3`);
  return range;
}
