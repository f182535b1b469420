// A tag's identifier is its path, `<device>/<tag>`. A device's name is never empty and holds no `/`, so neither a bare
// name nor anything that starts with `/` can be a tag path.
import { NodeId, NodeIdType } from 'node-opcua';
import { splitTagPath } from '../../../libs/core/model/device.ts';

export const propertyNames = ['EngineeringUnits', 'EURange', 'InputArguments', 'OutputArguments'] as const;

export type PropertyName = (typeof propertyNames)[number];

/** What a NodeId below a device names. `path` is a tag path, or a folder's path in the same form. */
export interface NodeAddress {
  readonly kind: 'tag' | 'folder' | PropertyName;
  readonly path: string;
}

const prefixedKinds = ['folder', ...propertyNames] as const;

export function stringNodeId(namespace: number, identifier: string): NodeId {
  return new NodeId(NodeIdType.STRING, identifier, namespace);
}

export function namespaceNodeId(namespace: number): NodeId {
  return stringNodeId(namespace, '/');
}

export function areaNodeId(namespace: number, area: string): NodeId {
  return stringNodeId(namespace, `/area/${area}`);
}

export function formatAddress(namespace: number, { kind, path }: NodeAddress): NodeId {
  return stringNodeId(namespace, kind === 'tag' ? path : `/${kind}/${path}`);
}

/** Undefined for namespaces, areas, devices and identifiers that are not ours. */
export function parseAddress({ value }: NodeId): NodeAddress | undefined {
  if (typeof value !== 'string') return undefined;
  if (!value.startsWith('/')) return value.includes('/') ? { kind: 'tag', path: value } : undefined;
  const kind = prefixedKinds.find((name) => value.startsWith(`/${name}/`));
  return kind && { kind, path: value.slice(kind.length + 2) };
}

/** The device that a NodeId names, or lies below. */
export function deviceNameOf(nodeId: NodeId): string | undefined {
  const path = parseAddress(nodeId)?.path ?? nodeId.value;
  return typeof path === 'string' ? splitTagPath(path)[0] || undefined : undefined;
}
