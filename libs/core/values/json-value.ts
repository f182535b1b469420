import { checkValue } from './check-value.ts';
import { Status, StatusError, statusName } from './status.ts';
import { isArrayValue, type Sample, type Scalar, type Shape, type TagType, type TagValue } from './value.ts';

export type JsonScalar = boolean | number | string;
export type JsonValue = JsonScalar | JsonScalar[] | null;

/** A sample as the CLI and the management API show it. */
export interface JsonSample {
  value: JsonValue;
  status: string;
  statusCode: number;
  time: string;
  reason?: string;
}

const decimal = /^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?)$/i;
const nonFinite = /^(NaN|[+-]?Infinity)$/;
const zonedTime = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:\d\d)$/;
const base64 = /^([A-Za-z0-9+/]{4})*([A-Za-z0-9+/]{2}==|[A-Za-z0-9+/]{3}=)?$/;
const powersOfTen = Array.from({ length: 23 }, (_, power) => Number(`1e${power}`));

/** 64-bit integers, NaN and the infinities become strings, bytes base64, and times ISO 8601. */
export function toJsonValue(value: TagValue, type?: TagType): JsonValue {
  if (value === null) return null;
  return isArrayValue(value) ? value.map((element) => scalarToJson(element, type)) : scalarToJson(value, type);
}

export function toJsonSample(sample: Sample, type?: TagType): JsonSample {
  return {
    value: toJsonValue(sample.value, type),
    status: statusName(sample.status),
    statusCode: sample.status,
    time: new Date(sample.timeMs).toISOString(),
    ...(sample.reason ? { reason: sample.reason } : {}),
  };
}

/**
 * Reads what `toJsonValue` writes, and the same typed as text on a command line (`true`, `12.5`, `[1, 2]`).
 * Throws BadTypeMismatch or BadOutOfRange.
 */
export function fromJsonValue(json: unknown, shape: Shape): Scalar | Scalar[] {
  return checkValue(parseJsonValue(json, shape), shape);
}

/** The same, but neither checked nor rounded: a write does both, and tells of both. Throws BadTypeMismatch. */
export function parseJsonValue(json: unknown, shape: Shape): Scalar | Scalar[] {
  const given = shape.count !== undefined && typeof json === 'string' ? parseList(json) : json;
  return Array.isArray(given)
    ? given.map((element) => scalarFromJson(element, shape.type))
    : scalarFromJson(given, shape.type);
}

function scalarToJson(value: Scalar, type: TagType | undefined): JsonScalar {
  if (typeof value === 'bigint') return value.toString();
  if (value instanceof Date) return value.toJSON() ?? String(value);
  if (Buffer.isBuffer(value)) return value.toString('base64');
  if (typeof value !== 'number') return value;
  if (!Number.isFinite(value)) return String(value);
  return type === 'float32' ? shortestFloat32(value) : value;
}

/** 0.1 as a float32 is 0.10000000149…; the shortest decimal that names the same float32 is what people expect. */
export function shortestFloat32(value: number): number {
  if (Math.fround(value) !== value) return value;
  const size = Math.abs(value);
  // Here the powers of ten are exact, so arithmetic gives what text would, many times faster. A decimal of under six
  // digits is found as one of six, since no two of those name the same float32.
  if (size >= 1e-13 && size < 1e6) {
    const first = 5 - Math.floor(Math.log10(size));
    for (let places = first; places < first + 4; places++) {
      const scale = powersOfTen[places] as number;
      const candidate = Math.round(size * scale) / scale;
      if (Math.fround(candidate) === size) return value < 0 ? -candidate : candidate;
    }
  }
  for (let digits = 1; digits < 9; digits++) {
    const candidate = Number(value.toPrecision(digits));
    if (Math.fround(candidate) === value) return candidate;
  }
  return Number(value.toPrecision(9));
}

function parseList(text: string): unknown {
  try {
    // Long integers keep their digits as text, which a double would round.
    const keepDigits = (_key: string, value: unknown, context?: { source?: string }): unknown =>
      typeof value === 'number' && !Number.isSafeInteger(value) ? (context?.source ?? value) : value;
    return JSON.parse(text, keepDigits);
  } catch (cause) {
    throw new StatusError(Status.BadTypeMismatch, `${JSON.stringify(text)} is not a list such as [1, 2]`, { cause });
  }
}

function scalarFromJson(json: unknown, type: TagType): Scalar {
  if (typeof json === 'number' || typeof json === 'boolean') return json;
  const [value, expected] = typeof json === 'string' ? parseText(json, type) : [undefined, `a value of type ${type}`];
  if (value === undefined) throw new StatusError(Status.BadTypeMismatch, `${JSON.stringify(json)} is not ${expected}`);
  return value;
}

function parseText(text: string, type: TagType): [value: Scalar | undefined, expected: string] {
  switch (type) {
    case 'string':
      return [text, 'a string'];
    case 'bool':
      return [/^(true|1)$/i.test(text) ? true : /^(false|0)$/i.test(text) ? false : undefined, 'true or false'];
    case 'bytes':
      return [base64.test(text) ? Buffer.from(text, 'base64') : undefined, 'base64'];
    case 'datetime':
      return [isRealTime(text) ? new Date(text) : undefined, 'a time with its zone, such as 2026-03-01T08:00:00Z'];
    case 'float32':
    case 'float64':
      return [decimal.test(text) || nonFinite.test(text) ? Number(text) : undefined, 'a number'];
    default:
      // No integer type holds these, and the check says so as it does of any number out of range.
      if (nonFinite.test(text)) return [Number(text), 'a whole number'];
      return [/^([+-]?\d+|0x[\da-f]+)$/i.test(text) ? BigInt(text) : undefined, 'a whole number'];
  }
}

/** Date takes 30 February for 2 March, so the day must survive a round trip. */
function isRealTime(text: string): boolean {
  const day = text.slice(0, 10);
  return zonedTime.test(text) && new Date(day).toJSON()?.slice(0, 10) === day;
}
