import {
  DataType,
  type DataValue,
  LocalizedText,
  NodeId,
  QualifiedName,
  StatusCode,
  Variant,
  VariantArrayType,
} from 'node-opcua';
import { toJsonValue } from '../../../libs/core/values/json-value.ts';
import { statusName } from '../../../libs/core/values/status.ts';
import { fromElement, tagTypeOf } from '../../../libs/hosts/opcua/variant.ts';

export interface ValueRow {
  readonly node: string;
  /** The built-in type, with `[]` for an array. */
  readonly type: string | null;
  readonly value: unknown;
  readonly status: string;
  readonly statusCode: number;
  /** The source's time, or else the server's. */
  readonly time: string | null;
}

export function toRow(node: string, { value, statusCode, sourceTimestamp, serverTimestamp }: DataValue): ValueRow {
  const suffix = value.arrayType === VariantArrayType.Scalar ? '' : '[]';
  return {
    node,
    type: value.dataType === DataType.Null ? null : DataType[value.dataType] + suffix,
    value: toJson(value),
    status: statusName(statusCode.value),
    statusCode: statusCode.value,
    time: (sourceTimestamp ?? serverTimestamp)?.toISOString() ?? null,
  };
}

/** A matrix comes as the flat list of its elements. */
function toJson({ dataType, arrayType, value }: Variant): unknown {
  const one = (element: unknown): unknown => elementToJson(element, dataType);
  if (arrayType === VariantArrayType.Scalar) return one(value);
  return value === null ? null : Array.from(value, one);
}

function elementToJson(value: unknown, dataType: DataType): unknown {
  const type = tagTypeOf(dataType);
  if (value === null || value === undefined) return null;
  if (type !== undefined) return toJsonValue(fromElement(value, type), type);
  if (value instanceof Variant) return toJson(value);
  if (value instanceof LocalizedText) return value.text;
  if (value instanceof StatusCode) return statusName(value.value);
  return value instanceof NodeId || value instanceof QualifiedName ? value.toString() : value;
}
