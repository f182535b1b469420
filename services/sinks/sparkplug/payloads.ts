// Births, deaths and node data, through the generated code. Device data has its own writer.
import type { TagConfig } from '../../../libs/core/model/device.ts';
import { isBad, isGood, type StatusCode, statusName } from '../../../libs/core/values/status.ts';
import type { Sample } from '../../../libs/core/values/value.ts';
import {
  type Metric,
  Payload,
  type PropertySet,
  type PropertyValue,
} from '../../../libs/core/wire/gen/sparkplug/v1/payload.ts';
import { type Datatype, datatypeOf, toWire } from './datatypes.ts';

/** What a birth says of a metric, besides its value. */
export interface Declared {
  readonly name: string;
  readonly alias: number | undefined;
  readonly datatype: Datatype;
}

/** A payload that waits for its `seq`. */
export type Unnumbered = (seq: number) => Buffer;

type Properties = Record<string, PropertyValue>;

const text = datatypeOf('string');

export const nodeMetrics = {
  bdSeq: { name: 'bdSeq', alias: 1, datatype: datatypeOf('int64') },
  rebirth: { name: 'Node Control/Rebirth', alias: undefined, datatype: datatypeOf('bool') },
  answer: { name: 'Commands/Result', alias: 2, datatype: text },
  alarm: { name: 'Alarms/Event', alias: 3, datatype: text },
} as const satisfies Record<string, Declared>;

const textProperty = (value: string): PropertyValue => ({ type: 12, value: { $case: 'stringValue', value } });
const doubleProperty = (value: number): PropertyValue => ({ type: 10, value: { $case: 'doubleValue', value } });
const longProperty = (value: number): PropertyValue => ({
  type: 4,
  value: { $case: 'longValue', value: BigInt(value) },
});

/** `Quality` may only be 192 (good), 500 (stale) or 0 (bad), so the status stands beside it. */
function statusProperties(status: StatusCode): Properties {
  const quality = isGood(status) ? 192 : isBad(status) ? 0 : 500;
  return {
    Quality: { type: 3, value: { $case: 'intValue', value: quality } },
    status: textProperty(statusName(status)),
    statusCode: longProperty(status),
  };
}

function toSet(properties: Properties): PropertySet {
  return { keys: Object.keys(properties), values: Object.values(properties) };
}

export function changeProperties(status: StatusCode | undefined, sequence: number | undefined): PropertySet {
  return toSet({
    ...(status !== undefined && statusProperties(status)),
    ...(sequence !== undefined && { sequence: longProperty(sequence) }),
  });
}

export function birthProperties(status: StatusCode, tag: TagConfig | undefined, isWritable: boolean): PropertySet {
  return toSet({
    ...statusProperties(status),
    ...(tag?.units && { engUnit: textProperty(tag.units) }),
    ...(tag?.range && { engLow: doubleProperty(tag.range[0]), engHigh: doubleProperty(tag.range[1]) }),
    ...(tag?.description && { documentation: textProperty(tag.description) }),
    readOnly: { type: 11, value: { $case: 'booleanValue', value: !isWritable } },
  });
}

/** A source's clock may give a time before 1970, which a payload cannot hold. */
export const wireTime = (timeMs: number): number => (timeMs > 0 ? Math.floor(timeMs) : 0);

/** The specification advises against a datatype here. Without one, Tahu loses data that closely follows a birth. */
export function dataMetric({ alias, datatype }: Declared, { value, timeMs }: Omit<Sample, 'status'>): Metric {
  return {
    alias: alias === undefined ? undefined : BigInt(alias),
    timestamp: BigInt(wireTime(timeMs)),
    datatype: datatype.code,
    isNull: value === null || undefined,
    properties: undefined,
    value: value === null ? undefined : toWire(value, datatype),
  };
}

export function birthMetric(declared: Declared, sample: Omit<Sample, 'status'>, properties?: PropertySet): Metric {
  return { ...dataMetric(declared, sample), name: declared.name, properties };
}

export function encodePayload(metrics: Metric[], seq: number | undefined, nowMs: number = Date.now()): Buffer {
  const payload = { timestamp: BigInt(nowMs), metrics, seq: seq === undefined ? undefined : BigInt(seq) };
  const { buffer, byteOffset, byteLength } = Payload.encode(payload).finish();
  return Buffer.from(buffer, byteOffset, byteLength);
}

export function encodeNodeDeath(bdSeq: number): Buffer {
  const metric = birthMetric({ ...nodeMetrics.bdSeq, alias: undefined }, { value: bdSeq, timeMs: Date.now() });
  return encodePayload([metric], undefined);
}
