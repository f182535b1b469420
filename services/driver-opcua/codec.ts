import { DataType, type DataValue, StatusCodes, type Variant, VariantArrayType } from 'node-opcua';
import { isBad, isGood, Status, type StatusCode, statusName } from '../../libs/core/values/status.ts';
import { fitsTicks } from '../../libs/core/values/ticks.ts';
import { badSample, type Outcome, type Sample, type Shape, type TagType } from '../../libs/core/values/value.ts';
import { fromVariant, tagTypeOf } from '../../libs/hosts/opcua/variant.ts';

const missingNode = new Set(
  [StatusCodes.BadNodeIdUnknown, StatusCodes.BadNodeIdInvalid, StatusCodes.BadAttributeIdInvalid].map(
    ({ value }) => value,
  ),
);

/** Built-in types that no tag has, and that can be read as text. */
const asText: Partial<Record<DataType, (element: Record<string, unknown> | null) => unknown>> = {
  [DataType.LocalizedText]: (element) => element?.text,
  [DataType.QualifiedName]: (element) => element?.name,
  [DataType.Guid]: (element) => element,
  [DataType.XmlElement]: (element) => element,
};

export function isMissingNode(status: StatusCode): boolean {
  return missingNode.has(status);
}

export function readableTypeOf(dataType: DataType): TagType | undefined {
  return tagTypeOf(dataType) ?? (dataType in asText ? 'string' : undefined);
}

/** The server's status, except that a node which it lacks is a mistake in the plant, as for every protocol. */
export function toOutcome(status: StatusCode): Outcome {
  if (isGood(status)) return { status };
  if (!isMissingNode(status)) return { status, reason: `the server reports ${statusName(status)}` };
  return { status: Status.BadConfigurationError, reason: `the server has no such variable (${statusName(status)})` };
}

/** Never converts a number: a value that is not of the tag's type is Bad. An array may be of any length. */
export function toSample({ value: variant, statusCode, ...times }: DataValue, shape: Shape): Sample {
  // An unset time is the year 1601, and the latest that a server can send is the year 30828.
  const timeMs = [times.sourceTimestamp, times.serverTimestamp].map(Number).find((ms) => ms > 0 && fitsTicks(ms));
  const { status, reason } = toOutcome(statusCode.value);
  if (isBad(status)) return badSample(status, reason, timeMs);
  if (variant.dataType === DataType.Null) {
    return badSample(StatusCodes.BadNoData.value, `the server sent ${statusName(status)} and no value`, timeMs);
  }
  const misfit = findMisfit(variant, shape);
  if (misfit !== undefined) return badSample(Status.BadConfigurationError, misfit, timeMs);
  return { value: decodeValue(variant), status, timeMs: timeMs ?? Date.now(), reason };
}

function findMisfit(variant: Variant, shape: Shape): string | undefined {
  const type = readableTypeOf(variant.dataType);
  if (type === undefined) return `the node holds a ${DataType[variant.dataType]}, which no tag can`;
  if ((variant.dimensions?.length ?? 0) > 1) return 'the node holds a matrix, which no tag can';
  if (type !== shape.type) return `the node's type is ${type}, not ${shape.type}: change the tag's type`;
  const scalar = variant.arrayType === VariantArrayType.Scalar;
  if (scalar === (shape.count === undefined)) return undefined;
  return scalar ? 'the node holds no array: remove count' : 'the node holds an array: give count';
}

function decodeValue(variant: Variant): Sample['value'] {
  const read = asText[variant.dataType];
  if (read === undefined) return fromVariant(variant) ?? null;
  const text = (element: Record<string, unknown> | null): string => String(read(element) ?? '');
  return variant.arrayType === VariantArrayType.Scalar ? text(variant.value) : Array.from(variant.value ?? [], text);
}
