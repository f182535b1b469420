import { BinaryStream, DataType, type ExtensionObject, type Variant } from 'node-opcua';

export function encodeStructure(structure: ExtensionObject): Buffer {
  const stream = new BinaryStream(structure.binaryStoreSize());
  structure.encode(stream);
  return stream.buffer;
}

/** Fills `empty` and returns it. Throws when the bytes are not such a structure. */
export function decodeStructure<T extends ExtensionObject>(bytes: Buffer, empty: T): T {
  empty.decode(new BinaryStream(bytes));
  return empty;
}

const tiedToServer = new Set([
  DataType.NodeId,
  DataType.ExpandedNodeId,
  DataType.QualifiedName,
  DataType.ExtensionObject,
  DataType.DataValue,
  DataType.DiagnosticInfo,
]);

/** False for types that can hold a namespace index, which on another server would name something else. */
export function isPortableType(dataType: DataType): boolean {
  return !tiedToServer.has(dataType);
}

export function isPortable({ dataType, value }: Variant): boolean {
  return dataType === DataType.Variant ? [value ?? []].flat().every(isPortable) : isPortableType(dataType);
}
