import { accessLevels, servedShape, type TagConfig } from '../../core/model/device.ts';
import { checkValue } from '../../core/values/check-value.ts';
import { parseJsonValue, toJsonValue } from '../../core/values/json-value.ts';
import { isBad, messageOf, Status, StatusError } from '../../core/values/status.ts';
import { fitsTicks } from '../../core/values/ticks.ts';
import {
  badSample,
  isArrayValue,
  type Sample,
  type Shape,
  type TagType,
  type TagValue,
  tagTypes,
} from '../../core/values/value.ts';
import type { WireSample, WireTag, WireValue } from './tags.ts';

/** A sample, with the shape that its site gave it. */
export interface ShapedSample extends Pick<WireValue, 'type' | 'count'> {
  readonly sample: Sample;
}

/** What clients see of a tag. Its address and its scaling stay at the site. */
export function toWireTag(tag: TagConfig): WireTag {
  const { name, access, description, units, upstreamUnits, range, scan, history, method } = tag;
  const { type, count } = servedShape(tag);
  return { name, type, count, access, description, units, upstreamUnits, range, scan, history, method };
}

/** Undefined for a type of a newer release. No method is called through a centre. */
export function fromWireTag(wire: WireTag): TagConfig | undefined {
  const type = tagTypes.find((known) => known === wire.type);
  const access = wire.method ? undefined : accessLevels.find((known) => known === wire.access);
  return type && { ...wire, address: '', type, access: access ?? 'ViewOnly' };
}

export function toWireValue(value: TagValue, { type, count }: Shape): WireValue {
  // JSON has no negative zero.
  const exact = (element: TagValue): unknown => (Object.is(element, -0) ? '-0' : toJsonValue(element));
  return { type, count, value: isArrayValue(value) ? value.map(exact) : exact(value) };
}

/** Throws a StatusError unless the value is of the type that it names. An array may have any length. */
export function fromWireValue({ value, count, ...wire }: WireValue): TagValue {
  if (value === null || value === undefined) return null;
  const type = tagTypes.find((known) => known === wire.type);
  if (type === undefined) throw new StatusError(Status.BadTypeMismatch, 'this release does not know the type');
  const parsed = parseJsonValue(value, { type });
  return checkValue(parsed, { type, count: count !== undefined && isArrayValue(parsed) ? parsed.length : count });
}

export function hasShape({ type, count }: Pick<WireValue, 'type' | 'count'>, tag: TagConfig): boolean {
  const shape = servedShape(tag);
  return type === shape.type && count === shape.count;
}

export function encodeSample({ value, status, timeMs, reason }: Sample, tag: TagConfig | undefined): WireSample {
  if (tag === undefined) return { status: Status.BadNodeIdUnknown, timeMs, reason };
  return { ...toWireValue(value, servedShape(tag)), status, timeMs, reason };
}

/** A recorded sample may be older than its tag's type, so it goes in the widest type of its own kind. */
export function encodeRecorded({ value, status, timeMs }: Sample): WireSample {
  const elements = isArrayValue(value) ? value : [value];
  const shape = { type: widestType(elements), count: isArrayValue(value) ? value.length : undefined };
  return { ...toWireValue(value, shape), status, timeMs };
}

function widestType(elements: readonly TagValue[]): TagType {
  const [first] = elements;
  if (typeof first === 'boolean') return 'bool';
  if (typeof first === 'string') return 'string';
  if (typeof first === 'bigint') return elements.some((element) => (element as bigint) < 0n) ? 'int64' : 'uint64';
  if (first instanceof Date) return 'datetime';
  return Buffer.isBuffer(first) ? 'bytes' : 'float64';
}

/** A sample that makes no sense spoils only itself. */
export function decodeSample(wire: WireSample): ShapedSample {
  const { type, count, status, timeMs, reason } = wire;
  try {
    if (!fitsTicks(timeMs)) throw new Error('its time is out of range');
    return { type, count, sample: { value: isBad(status) ? null : fromWireValue(wire), status, timeMs, reason } };
  } catch (error) {
    return { sample: badSample(Status.BadDecodingError, `the site's sample is not valid: ${messageOf(error)}`) };
  }
}

/** The sample as this tag may show it. */
export function sampleFor(tag: TagConfig, shaped: ShapedSample): Sample {
  const { sample } = shaped;
  if (isBad(sample.status) || hasShape(shaped, tag)) return sample;
  return badSample(Status.BadWaitingForInitialData, 'its site is on another generation', sample.timeMs);
}
