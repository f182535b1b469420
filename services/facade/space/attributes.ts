import {
  AccessLevelFlag,
  AttributeIds,
  DataType,
  DataTypeIds,
  DataValue,
  extractRange,
  makeNodeId,
  type NodeId,
  type NumericRange,
  Range,
  StatusCodes,
  TimestampsToReturn,
  Variant,
  VariantArrayType,
  type VariantOptions,
} from 'node-opcua';
import { servedType, type TagConfig } from '../../../libs/core/model/device.ts';
import { isBad } from '../../../libs/core/values/status.ts';
import type { Sample } from '../../../libs/core/values/value.ts';
import { dataTypes, toUaStatus, toVariant } from '../../../libs/hosts/opcua/variant.ts';
import type { Principal } from '../../../libs/security/auth/principal.ts';
import { refuseWrite } from '../../../libs/security/auth/write-rights.ts';
import { historySourceOf } from '../history/source.ts';
import { engineeringUnits } from './engineering-units.ts';
import { isRangeGiven } from './index-range.ts';
import { argumentsOf, type MayWrite, methodAttribute } from './method-attributes.ts';
import { browseNameOf, isProperty, nodeClassOf, nodeIdOf, type PlantNode, type VariableNode } from './plant-node.ts';
import type { PlantSpace } from './plant-space.ts';

/** Tags are sent on change, so any interval can be kept; how often they change is a matter of their `scan`. */
export const minimumSamplingMs = 10;

// The tags of a frame have one time, and share one Date.
let lastTime = new Date(0);
let serverTime = new Date(0);

export function sourceTimeOf({ timeMs }: Sample): Date {
  if (lastTime.getTime() !== Math.trunc(timeMs)) lastTime = new Date(timeMs);
  return lastTime;
}

export function wantsSourceTime(wanted: TimestampsToReturn): boolean {
  return wanted !== TimestampsToReturn.Server && wanted !== TimestampsToReturn.Neither;
}

/** It is now: the value is known to hold until then. Null for a client that wants none. */
export function serverTimeFor(wanted: TimestampsToReturn): Date | null {
  if (wanted !== TimestampsToReturn.Server && wanted !== TimestampsToReturn.Both) return null;
  const now = Date.now();
  if (serverTime.getTime() !== now) serverTime = new Date(now);
  return serverTime;
}

export function sampleToDataValue(sample: Sample, tag: TagConfig): DataValue {
  const dataValue = new DataValue(null);
  if (!isBad(sample.status)) dataValue.value = toVariant(sample.value, servedType(tag));
  dataValue.statusCode = toUaStatus(sample.status);
  dataValue.sourceTimestamp = sourceTimeOf(sample);
  return dataValue;
}

/** Leaves the timestamps that the client asked for. */
export function stamp(dataValue: DataValue, wanted: TimestampsToReturn): DataValue {
  if (!wantsSourceTime(wanted)) dataValue.sourceTimestamp = null;
  dataValue.serverTimestamp = serverTimeFor(wanted) ?? dataValue.serverTimestamp;
  return dataValue;
}

export function applyIndexRange(dataValue: DataValue, range: NumericRange | null | undefined): DataValue {
  if (!isRangeGiven(range)) return dataValue;
  if (!range.isValid()) return new DataValue({ statusCode: StatusCodes.BadIndexRangeInvalid });
  if (isBad(dataValue.statusCode.value)) return dataValue;
  const { arrayType, dataType } = dataValue.value;
  const hasParts = arrayType !== VariantArrayType.Scalar || [DataType.String, DataType.ByteString].includes(dataType);
  // Nothing here has two dimensions, and node-opcua throws if a string is asked for them.
  const part =
    hasParts && !range.toString().includes(',')
      ? extractRange(dataValue, range)
      : new DataValue({ statusCode: StatusCodes.BadIndexRangeNoData });
  if (isBad(part.statusCode.value)) part.value = new Variant(null);
  return part;
}

export function dataTypeOf({ kind, tag }: VariableNode): NodeId {
  if (kind === 'tag') return makeNodeId(dataTypes[servedType(tag)]);
  if (tag.method) return makeNodeId(DataTypeIds.Argument);
  return makeNodeId(kind === 'EURange' ? DataTypeIds.Range : DataTypeIds.EUInformation);
}

/** What a node that was not found reads as. */
export function absent(space: Pick<PlantSpace, 'isInDoubt'>, nodeId: NodeId): DataValue {
  const statusCode = space.isInDoubt(nodeId) ? StatusCodes.BadNoCommunication : StatusCodes.BadNodeIdUnknown;
  return new DataValue({ statusCode });
}

/** `principal` is asked only for the attributes that depend on the user. */
export function readAttribute(node: PlantNode, id: AttributeIds, principal: () => Principal | undefined): DataValue {
  if (id === AttributeIds.Value && node.kind === 'tag') {
    return sampleToDataValue(node.device.feed.sample(node.index), node.tag);
  }
  const mayWrite: MayWrite = ({ access }) => {
    const user = principal();
    return user !== undefined && !refuseWrite(user, access);
  };
  const ownAttribute = node.kind === 'method' ? methodAttribute : variableAttribute;
  const value = commonAttribute(node, id) ?? (node.kind === 'folder' ? undefined : ownAttribute(node, id, mayWrite));
  return new DataValue(value ? { value } : { statusCode: StatusCodes.BadAttributeIdInvalid });
}

function commonAttribute(node: PlantNode, id: AttributeIds): VariantOptions | undefined {
  switch (id) {
    case AttributeIds.NodeId:
      return { dataType: DataType.NodeId, value: nodeIdOf(node) };
    case AttributeIds.NodeClass:
      return { dataType: DataType.Int32, value: nodeClassOf(node) };
    case AttributeIds.BrowseName:
      return { dataType: DataType.QualifiedName, value: browseNameOf(node) };
    case AttributeIds.DisplayName:
      return { dataType: DataType.LocalizedText, value: { text: browseNameOf(node).name } };
    case AttributeIds.Description:
      return {
        dataType: DataType.LocalizedText,
        value: { text: node.kind === 'folder' || isProperty(node) ? null : node.tag.description },
      };
    case AttributeIds.WriteMask:
    case AttributeIds.UserWriteMask:
      return { dataType: DataType.UInt32, value: 0 };
    case AttributeIds.EventNotifier:
      return node.kind === 'folder' ? { dataType: DataType.Byte, value: 0 } : undefined;
    default:
      return undefined;
  }
}

function variableAttribute(node: VariableNode, id: AttributeIds, mayWrite: MayWrite): VariantOptions | undefined {
  const { kind, tag } = node;
  const list = argumentsOf(node);
  const count = kind === 'tag' ? tag.count : list?.length;
  const writable = kind === 'tag' && tag.access !== 'ViewOnly' && node.device.feed.remote?.writable !== false;
  switch (id) {
    case AttributeIds.Value: {
      if (list) return { dataType: DataType.ExtensionObject, arrayType: VariantArrayType.Array, value: list };
      const [low, high] = tag.range ?? [];
      const value = kind === 'EURange' ? new Range({ low, high }) : engineeringUnits(tag);
      return { dataType: DataType.ExtensionObject, value };
    }
    case AttributeIds.DataType:
      return { dataType: DataType.NodeId, value: dataTypeOf(node) };
    case AttributeIds.ValueRank:
      return { dataType: DataType.Int32, value: count === undefined ? -1 : 1 };
    case AttributeIds.ArrayDimensions:
      return {
        dataType: DataType.UInt32,
        arrayType: VariantArrayType.Array,
        value: count === undefined ? null : [count],
      };
    case AttributeIds.AccessLevel:
      return { dataType: DataType.Byte, value: accessLevel(node, writable) };
    case AttributeIds.AccessLevelEx:
      return { dataType: DataType.UInt32, value: accessLevel(node, writable) };
    case AttributeIds.UserAccessLevel:
      return { dataType: DataType.Byte, value: accessLevel(node, writable && mayWrite(tag)) };
    case AttributeIds.MinimumSamplingInterval:
      return { dataType: DataType.Double, value: minimumSamplingMs };
    case AttributeIds.Historizing:
      return { dataType: DataType.Boolean, value: historySourceOf(node) === 'recorded' };
    default:
      return undefined;
  }
}

function accessLevel(node: VariableNode, writable: boolean): number {
  const history = historySourceOf(node) ? AccessLevelFlag.HistoryRead : 0;
  return AccessLevelFlag.CurrentRead | (writable ? AccessLevelFlag.CurrentWrite : 0) | history;
}
