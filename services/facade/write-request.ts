import {
  AttributeIds,
  DataType,
  type NumericRange,
  type StatusCode,
  StatusCodes,
  type Variant,
  VariantArrayType,
  type WriteValue,
} from 'node-opcua';
import { servedType, type TagConfig } from '../../libs/core/model/device.ts';
import { isArrayValue, type TagValue } from '../../libs/core/values/value.ts';
import type { TagWrite } from '../../libs/data/tag-access/types.ts';
import { dataTypes, fromVariant } from '../../libs/hosts/opcua/variant.ts';
import { isRangeGiven } from './space/index-range.ts';
import type { PlantSpace } from './space/plant-space.ts';

/** One item of a Write request as a tag write. What is refused here goes on too, to be audited. */
export function toTagWrite(space: PlantSpace, item: WriteValue): TagWrite {
  const { nodeId, attributeId, indexRange, value: dataValue } = item;
  const node = space.find(nodeId);
  const variant = dataValue.value;
  const isTagValue = node?.kind === 'tag' && attributeId === AttributeIds.Value;
  const path = isTagValue ? `${node.device.name}/${node.name}` : nodeId.toString();
  const given = fromVariant(variant);
  const refuse = ({ value: status }: StatusCode, reason: string): TagWrite => ({
    path,
    value: given === undefined ? describeVariant(variant) : given,
    refusal: { status, reason },
  });

  const registered = (): boolean => nodeId.namespace < space.addressSpace.getNamespaceArray().length;
  if (node === undefined && !(registered() && space.addressSpace.findNode(nodeId))) {
    if (space.isInDoubt(nodeId)) return refuse(StatusCodes.BadNotConnected, 'not sent: the site cannot be asked');
    return refuse(StatusCodes.BadNodeIdUnknown, 'no such node');
  }
  if (node !== undefined && (!(attributeId in AttributeIds) || attributeId === AttributeIds.INVALID)) {
    return refuse(StatusCodes.BadAttributeIdInvalid, `there is no attribute ${attributeId}`);
  }
  if (!isTagValue) return refuse(StatusCodes.BadNotWritable, "only a tag's Value can be written");
  // Timestamps are let pass, because common clients send one with every write.
  if (dataValue.statusCode.isNotGood()) return refuse(StatusCodes.BadWriteNotSupported, 'a device takes no status');
  const value = valueFor(node.tag, variant, given);
  let firstElement: number | undefined;
  if (isRangeGiven(indexRange)) {
    if (!indexRange.isValid()) return refuse(StatusCodes.BadIndexRangeInvalid, 'the index range is not valid');
    const [first, last] = boundsOf(indexRange) ?? [];
    if (first === undefined || last === undefined) {
      return refuse(StatusCodes.BadIndexRangeNoData, 'the index range has more than one dimension');
    }
    if (value !== undefined && isArrayValue(value) && value.length !== last - first + 1) {
      const reason = `the index range is ${first} to ${last}, and the value has ${value.length} elements`;
      return refuse(StatusCodes.BadIndexRangeDataMismatch, reason);
    }
    firstElement = first;
    // Tag access says that a scalar has no elements, whatever the value.
    if (node.tag.count === undefined) return { path, value: given ?? null, firstElement };
  }
  if (value !== undefined) return { path, value, firstElement };
  const wanted = DataType[dataTypes[servedType(node.tag)]];
  return refuse(StatusCodes.BadTypeMismatch, `the tag's type is ${wanted}, not ${kindOf(variant)}`);
}

/** Undefined for a value of another type. */
function valueFor(tag: TagConfig, variant: Variant, given: TagValue | undefined): TagValue | undefined {
  const wanted = dataTypes[servedType(tag)];
  // Part 4 has a server take a ByteString where an array of Byte is expected.
  const byteArray =
    wanted === DataType.Byte && tag.count !== undefined && variant.arrayType === VariantArrayType.Scalar;
  if (byteArray && Buffer.isBuffer(given)) return [...given];
  return variant.dataType === wanted ? given : undefined;
}

function kindOf({ dataType, arrayType }: Variant): string {
  return `${arrayType === VariantArrayType.Matrix ? 'a matrix of ' : ''}${DataType[dataType]}`;
}

/** What no tag can hold. Printing a structure or a matrix could take long, so only its kind is told. */
function describeVariant(variant: Variant): string {
  const { arrayType, value } = variant;
  const text = arrayType === VariantArrayType.Scalar ? (value?.text ?? value) : undefined;
  return typeof text === 'string' ? text : `(${kindOf(variant)})`;
}

/** Undefined for a range of more than one dimension. */
function boundsOf(range: NumericRange): [first: number, last: number] | undefined {
  const match = /^(\d+)(?::(\d+))?$/.exec(range.toEncodeableString() ?? '');
  return match ? [Number(match[1]), Number(match[2] ?? match[1])] : undefined;
}
