import {
  coerceStatusCode,
  DataType,
  StatusCodes,
  type StatusCode as UaStatusCode,
  Variant,
  VariantArrayType,
} from 'node-opcua';
import { isBad, isGood, type StatusCode, statusNames } from '../../core/values/status.ts';
import { isArrayValue, type Scalar, type TagType, type TagValue, tagTypes } from '../../core/values/value.ts';

/** A built-in type's number is also the NodeId of its DataType. */
export const dataTypes: Readonly<Record<TagType, DataType>> = {
  bool: DataType.Boolean,
  int8: DataType.SByte,
  uint8: DataType.Byte,
  int16: DataType.Int16,
  uint16: DataType.UInt16,
  int32: DataType.Int32,
  uint32: DataType.UInt32,
  int64: DataType.Int64,
  uint64: DataType.UInt64,
  float32: DataType.Float,
  float64: DataType.Double,
  string: DataType.String,
  bytes: DataType.ByteString,
  datetime: DataType.DateTime,
};

const typesByDataType = new Map(tagTypes.map((type) => [dataTypes[type], type]));

export function tagTypeOf(dataType: DataType): TagType | undefined {
  return typesByDataType.get(dataType);
}

/** The value must fit the type. */
export function toVariant(value: TagValue, type: TagType): Variant {
  const dataType = dataTypes[type];
  if (isArrayValue(value)) {
    return new Variant({ dataType, arrayType: VariantArrayType.Array, value: value.map(toElement) });
  }
  // Every change of a subscribed tag comes through here, so it skips the constructor's coercions.
  const variant = new Variant(null);
  if (value !== null) {
    variant.dataType = dataType;
    variant.value = toElement(value);
  }
  return variant;
}

/** Undefined for what no tag can hold: matrices, structures and the other built-in types. */
export function fromVariant(variant: Variant): TagValue | undefined {
  if (variant.dataType === DataType.Null) return null;
  const type = tagTypeOf(variant.dataType);
  if (type === undefined || (variant.dimensions?.length ?? 0) > 1) return undefined;
  if (variant.arrayType === VariantArrayType.Scalar) return fromElement(variant.value, type);
  return Array.from(variant.value ?? [], (element) => fromElement(element, type));
}

/** A code that the standard does not name keeps its category; node-opcua would make it Bad. */
export function toUaStatus(status: StatusCode): UaStatusCode {
  if (status === 0) return StatusCodes.Good;
  if (statusNames.has((status & 0xffff0000) >>> 0)) return coerceStatusCode(status);
  return isGood(status) ? StatusCodes.Good : isBad(status) ? StatusCodes.Bad : StatusCodes.Uncertain;
}

/** node-opcua holds a 64-bit integer as two unsigned halves, the high one first. */
function toElement(value: Scalar): unknown {
  return typeof value === 'bigint'
    ? [Number(BigInt.asUintN(32, value >> 32n)), Number(BigInt.asUintN(32, value))]
    : value;
}

export function fromElement(element: unknown, type: TagType): Scalar {
  if (type === 'int64' || type === 'uint64') {
    const [high, low] = element as [number, number];
    const bits = (BigInt(high >>> 0) << 32n) | BigInt(low >>> 0);
    return type === 'int64' ? BigInt.asIntN(64, bits) : bits;
  }
  // OPC UA tells a null string or byte string from an empty one; controllers do not.
  if (element === null || element === undefined) return type === 'bytes' ? Buffer.alloc(0) : '';
  return element as Scalar;
}
