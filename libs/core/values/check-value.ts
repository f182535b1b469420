import { Status, StatusError } from './status.ts';
import { fitsTicks } from './ticks.ts';
import { describeShape, integerRanges, isArrayValue, type Scalar, type Shape, type TagValue } from './value.ts';

/**
 * Returns the value in the one form that its type has in this program, or throws BadTypeMismatch or BadOutOfRange.
 * With `firstElement`, the value is a run of an array's elements from that index on.
 */
export function checkValue(value: TagValue, shape: Shape, firstElement?: number): Scalar | Scalar[] {
  if (shape.count === undefined) {
    if (firstElement !== undefined) throw new StatusError(Status.BadIndexRangeNoData, 'the tag is not an array');
    if (value === null || isArrayValue(value)) throw mismatch(value, shape);
    return checkScalar(value, shape);
  }
  if (!isArrayValue(value)) throw mismatch(value, shape);
  if (firstElement === undefined && value.length !== shape.count) {
    throw new StatusError(Status.BadOutOfRange, `the tag holds ${shape.count} elements, not ${value.length}`);
  }
  if (firstElement !== undefined && (value.length === 0 || firstElement + value.length > shape.count)) {
    throw new StatusError(Status.BadIndexRangeNoData, `the tag holds elements 0 to ${shape.count - 1}`);
  }
  return value.map((element) => checkScalar(element, shape));
}

function checkScalar(value: Scalar, shape: Shape): Scalar {
  switch (shape.type) {
    case 'bool':
      if (typeof value !== 'boolean') throw mismatch(value, shape);
      return value;
    case 'float32':
      if (typeof value !== 'number') throw mismatch(value, shape);
      if (Number.isFinite(value) && !Number.isFinite(Math.fround(value))) {
        throw new StatusError(Status.BadOutOfRange, `${value} is out of range for float32`);
      }
      return Math.fround(value);
    case 'float64':
      if (typeof value !== 'number') throw mismatch(value, shape);
      return value;
    case 'string':
      if (typeof value !== 'string') throw mismatch(value, shape);
      return checkLength(value, shape, 'characters');
    case 'bytes':
      if (!Buffer.isBuffer(value)) throw mismatch(value, shape);
      return checkLength(value, shape, 'bytes');
    case 'datetime':
      if (!(value instanceof Date)) throw mismatch(value, shape);
      if (!fitsTicks(value.getTime())) {
        throw new StatusError(Status.BadOutOfRange, 'the time is out of range (the years 1 to 9999)');
      }
      return value;
    default:
      return checkInteger(value, shape);
  }
}

function checkLength<T extends string | Buffer>(value: T, shape: Shape, unit: string): T {
  if (shape.length !== undefined && value.length > shape.length) {
    throw new StatusError(
      Status.BadOutOfRange,
      `${value.length} ${unit} are out of range for a field of ${shape.length}`,
    );
  }
  return value;
}

function checkInteger(value: Scalar, shape: Shape): number | bigint {
  if (typeof value !== 'number' && typeof value !== 'bigint') throw mismatch(value, shape);
  if (typeof value === 'number' && Number.isFinite(value) && !Number.isInteger(value)) throw mismatch(value, shape);
  const [min, max] = integerRanges[shape.type] ?? [0n, 0n];
  if (!(value >= min && value <= max)) {
    throw new StatusError(Status.BadOutOfRange, `${value} is out of range for ${shape.type} (${min} to ${max})`);
  }
  if (typeof value === 'number' && !Number.isSafeInteger(value)) {
    throw new StatusError(Status.BadOutOfRange, `${value} is out of range for an exact number: give it as an integer`);
  }
  return shape.type === 'int64' || shape.type === 'uint64' ? BigInt(value) : Number(value);
}

function mismatch(value: TagValue, shape: Shape): StatusError {
  return new StatusError(Status.BadTypeMismatch, `the tag's type is ${describeShape(shape)}, not ${kindOf(value)}`);
}

function kindOf(value: TagValue): string {
  if (value === null) return 'null';
  if (isArrayValue(value)) return 'an array';
  if (value instanceof Date) return 'a time';
  if (Buffer.isBuffer(value)) return 'bytes';
  return typeof value === 'string' ? 'a string' : String(value);
}
