import {
  BrowseDirection,
  BrowseRequest,
  BrowseResponse,
  DataType,
  DataTypeIds,
  NodeId,
  ReferenceTypeIds,
} from 'node-opcua';
import type { Pace, Session } from '../session.ts';

const maxDepth = 16;

/** The built-in type that carries a DataType on the wire; Variant for an abstract one such as Number. */
export type BuiltInType = (id: unknown) => Promise<DataType>;

/** Asks the server once about each DataType. */
export function findBuiltInTypes(session: Session, pace: Pace): BuiltInType {
  const known = new Map<string, DataType>();
  return async function builtIn(id: unknown, depth = 0): Promise<DataType> {
    if (!(id instanceof NodeId) || id.isEmpty() || depth > maxDepth) return DataType.Variant;
    if (id.namespace === 0 && typeof id.value === 'number' && id.value <= DataTypeIds.Enumeration) {
      if (id.value === DataTypeIds.Enumeration) return DataType.Int32;
      return id.value <= DataType.DiagnosticInfo ? id.value : DataType.Variant;
    }
    const type = known.get(id.toString()) ?? (await builtIn(await supertypeOf(session, id, pace), depth + 1));
    known.set(id.toString(), type);
    return type;
  };
}

async function supertypeOf(session: Session, nodeId: NodeId, pace: Pace): Promise<NodeId | undefined> {
  const referenceTypeId = `i=${ReferenceTypeIds.HasSubtype}`;
  const nodesToBrowse = [{ nodeId, browseDirection: BrowseDirection.Inverse, referenceTypeId, resultMask: 0x3f }];
  pace.sending();
  const { results } = await session.channel.send(new BrowseRequest({ nodesToBrowse }), BrowseResponse);
  const found = results?.[0]?.references?.[0]?.nodeId;
  return found && new NodeId(found.identifierType, found.value, found.namespace);
}
