// An EventFilter's select and where clauses, over events that are no nodes.
import {
  type AddressSpace,
  AttributeIds,
  DataType,
  type EventFilter,
  makeNodeId,
  NodeClass,
  type NodeId,
  type SimpleAttributeOperand,
  Variant,
} from 'node-opcua';
import type { UaEvent } from './event-fields.ts';
import { holds } from './where-clause.ts';

export interface CompiledFilter {
  admits(event: UaEvent): boolean;
  /** One value for each select clause: null for a field that the event lacks. */
  select(event: UaEvent): Variant[];
}

const nothing = new Variant(null);

export function compileFilter(space: AddressSpace, { selectClauses, whereClause }: EventFilter): CompiledFilter {
  const selectors = (selectClauses ?? []).map(selectorOf);
  return {
    admits: (event) =>
      !whereClause.elements?.length ||
      holds(whereClause, {
        fieldOf: (operand) => selectorOf(operand)(event),
        isOfType: (type) => isSubtype(space, makeNodeId(event.type), type),
      }),
    select: (event) => selectors.map((selector) => selector(event)),
  };
}

function selectorOf({ browsePath, attributeId }: SimpleAttributeOperand): (event: UaEvent) => Variant {
  const names = (browsePath ?? []).map(({ namespaceIndex, name }) =>
    namespaceIndex ? `${namespaceIndex}:${name}` : name,
  );
  const path = names.join('/');
  if (path === '' && attributeId === AttributeIds.NodeId) {
    return ({ conditionId: value }) => (value ? new Variant({ dataType: DataType.NodeId, value }) : nothing);
  }
  return (event) => {
    const field = attributeId === AttributeIds.Value ? event.field(path) : undefined;
    return field === undefined ? nothing : new Variant(field);
  };
}

function isSubtype(space: AddressSpace, id: NodeId, baseId: NodeId): boolean {
  if (baseId.namespace !== 0 || space.findNode(baseId)?.nodeClass !== NodeClass.ObjectType) return false;
  const base = space.findObjectType(baseId);
  return base !== null && space.findObjectType(id)?.isSubtypeOf(base) === true;
}
