import { checkValue } from '../../core/values/check-value.ts';
import { isGood, messageOf, Status, statusName } from '../../core/values/status.ts';
import { ticksToMs } from '../../core/values/ticks.ts';
import { fromTypedValue, toTypedValue } from '../../core/values/typed-value.ts';
import { isArrayValue, type Shape, type TagType, type TagValue, tagTypes } from '../../core/values/value.ts';
import type { TypedValue, VtqMessage } from '../../core/wire/gen/scada/scada.ts';
import { ScadaError } from './error.ts';

/** A tag's type as clients see it: a scaled tag is `float64`. */
export type ValueType = TagType | `${Exclude<TagType, 'bytes'>}[]`;

interface OtherScalars {
  bool: boolean;
  int64: bigint;
  uint64: bigint;
  string: string;
  bytes: Buffer;
  datetime: Date;
}

type ScalarOf<T> = T extends keyof OtherScalars ? OtherScalars[T] : number;

export type ValueOf<T extends ValueType> = T extends `${infer Element}[]` ? ScalarOf<Element>[] : ScalarOf<T>;

/** A value with the type to send it as, since a JavaScript number does not say which it is. */
export type TagAssignment = {
  [T in ValueType]: { readonly tag: string; readonly type: T; readonly value: ValueOf<T> };
}[ValueType];

export interface Reading {
  readonly tag: string;
  /** `int64_value` and `uint64_value` are bigints, `datetime_value` a Date and `bytes_value` a Buffer. */
  readonly value: TagValue;
  readonly good: boolean;
  readonly statusCode: number;
  readonly status: string;
  readonly time: Date;
}

export function toReading({ tag, value, quality, timestampUtcTicks }: VtqMessage): Reading {
  // An absent quality would read as 0, which is Good.
  const statusCode = quality?.statusCode ?? Status.BadDataEncodingInvalid;
  return {
    tag,
    value: plainValue(value),
    good: isGood(statusCode),
    statusCode,
    status: quality?.symbolicName || statusName(statusCode),
    time: new Date(ticksToMs(timestampUtcTicks)),
  };
}

function plainValue(typed: TypedValue | undefined): TagValue {
  const outer = typed?.value;
  if (outer === undefined) return null;
  if (outer.$case === 'arrayValue') return outer.value.values?.value.values ?? [];
  return outer.$case === 'datetimeValue' ? new Date(ticksToMs(outer.value)) : outer.value;
}

export function decodeAs(vtq: VtqMessage, type: ValueType): TagValue {
  try {
    const shape = shapeOf(type, plainValue(vtq.value));
    return checkValue(fromTypedValue(vtq.value, shape), shape);
  } catch (cause) {
    throw new ScadaError('WRONG_TYPE', `${vtq.tag} is not ${type}: ${messageOf(cause)}`, { cause });
  }
}

/** Checks first, because protobuf would round or wrap what does not fit. */
export function encode({ tag, type, value }: TagAssignment): TypedValue {
  try {
    const shape = shapeOf(type, value);
    return toTypedValue(checkValue(value, shape), shape.type);
  } catch (cause) {
    throw new ScadaError('INVALID_ARGUMENT', `${tag}: ${messageOf(cause)}`, { cause });
  }
}

function shapeOf(valueType: ValueType, value: TagValue): Shape {
  const type = tagTypes.find((name) => valueType === name || (name !== 'bytes' && valueType === `${name}[]`));
  if (type === undefined) throw new Error(`"${valueType}" is not a type: use ${tagTypes.join(', ')}, or one with []`);
  return type === valueType ? { type } : { type, count: isArrayValue(value) ? value.length : 0 };
}
