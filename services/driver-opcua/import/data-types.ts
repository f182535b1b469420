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

/** Finds the built-in type that carries a DataType on the wire, and remembers it. */
export class DataTypes {
  readonly #session: Session;
  readonly #pace: Pace;
  readonly #known = new Map<string, DataType>();

  constructor(session: Session, pace: Pace) {
    this.#session = session;
    this.#pace = pace;
  }

  /** Variant for an abstract type such as Number, whose values may be of several. */
  async builtIn(id: unknown, depth = 0): Promise<DataType> {
    if (!(id instanceof NodeId) || id.isEmpty() || depth > maxDepth) return DataType.Variant;
    if (id.namespace === 0 && typeof id.value === 'number' && id.value <= DataTypeIds.Enumeration) {
      if (id.value === DataTypeIds.Enumeration) return DataType.Int32;
      return id.value <= DataType.DiagnosticInfo ? id.value : DataType.Variant;
    }
    const type = this.#known.get(id.toString()) ?? (await this.builtIn(await this.#supertypeOf(id), depth + 1));
    this.#known.set(id.toString(), type);
    return type;
  }

  async #supertypeOf(nodeId: NodeId): Promise<NodeId | undefined> {
    const referenceTypeId = `i=${ReferenceTypeIds.HasSubtype}`;
    const nodesToBrowse = [{ nodeId, browseDirection: BrowseDirection.Inverse, referenceTypeId, resultMask: 0x3f }];
    this.#pace.sending();
    const { results } = await this.#session.channel.send(new BrowseRequest({ nodesToBrowse }), BrowseResponse);
    const found = results?.[0]?.references?.[0]?.nodeId;
    return found && new NodeId(found.identifierType, found.value, found.namespace);
  }
}
