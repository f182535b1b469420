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

/** One item of a Write request as a tag write, or the status that refuses it. Only a tag's Value can be written. */
export function toTagWrite(space: PlantSpace, item: WriteValue): TagWrite | StatusCode {
  const { nodeId, attributeId, indexRange, value: dataValue } = item;
  const node = space.find(nodeId);
  if (node === undefined) {
    const registered = nodeId.namespace < space.addressSpace.getNamespaceArray().length;
    return registered && space.addressSpace.findNode(nodeId)
      ? StatusCodes.BadNotWritable
      : StatusCodes.BadNodeIdUnknown;
  }
  if (!(attributeId in AttributeIds) || attributeId === AttributeIds.INVALID) return StatusCodes.BadAttributeIdInvalid;
  if (node.kind !== 'tag' || attributeId !== AttributeIds.Value) return StatusCodes.BadNotWritable;
  // A device takes no status. Timestamps are let pass, because common clients send one with every write.
  if (dataValue.statusCode.isNotGood()) return StatusCodes.BadWriteNotSupported;
  const path = `${node.device.name}/${node.name}`;
  const value = valueFor(node.tag, dataValue.value);
  if (!isRangeGiven(indexRange)) return { path, value };
  if (!indexRange.isValid()) return StatusCodes.BadIndexRangeInvalid;
  const bounds = boundsOf(indexRange);
  if (bounds === undefined) return StatusCodes.BadIndexRangeNoData;
  const [first, last] = bounds;
  if (isArrayValue(value) && value.length !== last - first + 1) return StatusCodes.BadIndexRangeDataMismatch;
  return { path, value, firstElement: first };
}

/** A value of another type becomes null, so that tag access refuses it after the rights, and audits the attempt. */
function valueFor(tag: TagConfig, variant: Variant): TagValue {
  const wanted = dataTypes[servedType(tag)];
  const value = fromVariant(variant) ?? null;
  // Part 4 has a server take a ByteString where an array of Byte is expected.
  const byteArray =
    wanted === DataType.Byte && tag.count !== undefined && variant.arrayType === VariantArrayType.Scalar;
  if (byteArray && Buffer.isBuffer(value)) return [...value];
  return variant.dataType === wanted ? value : null;
}

/** Undefined for a range of more than one dimension. */
function boundsOf(range: NumericRange): [first: number, last: number] | undefined {
  const match = /^(\d+)(?::(\d+))?$/.exec(range.toEncodeableString() ?? '');
  return match ? [Number(match[1]), Number(match[2] ?? match[1])] : undefined;
}
