import { NodeId, NodeIdType } from 'node-opcua';
import { formatAddress, type NodeAddress } from './address.ts';

/** Undefined when the server has no namespace of that URI. */
export function toNodeId({ namespace, kind, id }: NodeAddress, uris: readonly string[]): NodeId | undefined {
  const index = typeof namespace === 'number' ? namespace : uris.indexOf(namespace);
  if (index < 0) return undefined;
  if (kind === 'i') return new NodeId(NodeIdType.NUMERIC, Number(id), index);
  if (kind === 'b') return new NodeId(NodeIdType.BYTESTRING, Buffer.from(id, 'base64'), index);
  return new NodeId(kind === 'g' ? NodeIdType.GUID : NodeIdType.STRING, id, index);
}

const kinds = {
  [NodeIdType.NUMERIC]: 'i',
  [NodeIdType.STRING]: 's',
  [NodeIdType.GUID]: 'g',
  [NodeIdType.BYTESTRING]: 'b',
} as const;

/**
 * By URI, since a server may number its namespaces anew when it starts. Index 1 is always the server's own, and its
 * URI differs between redundant servers, so it stays an index.
 */
export function toAddress({ namespace, identifierType, value }: NodeId, uris: readonly string[]): string {
  return formatAddress({
    namespace: (namespace > 1 && uris[namespace]) || namespace,
    kind: kinds[identifierType],
    id: Buffer.isBuffer(value) ? value.toString('base64') : String(value),
  });
}
