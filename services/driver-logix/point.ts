import { type ResolvedTag, type TagInput, TagProblem } from '../../libs/core/driver-api/definition.ts';
import type { TagType } from '../../libs/core/values/value.ts';
import { encodePath } from '../../libs/hosts/ethernet-ip/cip.ts';
import { parseAddress, type Step, segmentsOf, withIndexes } from './address.ts';
import { micro800StringLength, standardString, stringSize, usualType } from './data-types.ts';
import type { LogixSettings } from './settings.ts';

/** What one Read Tag asks for. */
export interface Span {
  /** `bits`: an integer whose width only the controller knows. `packed`: the 32-bit words of a Logix BOOL array. */
  readonly kind: 'value' | 'bits' | 'packed';
  readonly type: TagType;
  /** Without the last subscript when `start` is set. */
  readonly steps: readonly Step[];
  /** The first element, in an array of one dimension. */
  readonly start: number | undefined;
  readonly elements: number;
  /** Bytes in an element; for `bits`, the most there can be. */
  readonly stride: number;
  /** The capacity of a string. */
  readonly length: number | undefined;
}

export interface LogixPoint extends Span {
  /** For `bits` and `packed`, the first bit within the first element. */
  readonly bit: number;
}

/** The element count of a request is 16 bits wide. */
export const maxElements = 0xffff;
/** Leaves room for data in the smallest connection. */
const maxPathBytes = 400;

export function resolveTag(tag: TagInput, settings: LogixSettings): ResolvedTag<LogixPoint> {
  const { steps, bit } = parseAddress(tag.address);
  const { count } = tag;
  const type = tag.type ?? (bit === undefined ? 'int32' : 'bool');
  const micro800 = settings.family === 'micro800';
  if (tag.address.length > 50 && encodePath(segmentsOf(steps)).length > maxPathBytes) {
    throw new TagProblem('address', `the name takes over ${maxPathBytes} bytes in a request: make an alias for it`);
  }
  const length = lengthOf(type, tag, micro800);
  const resolved = (point: LogixPoint): ResolvedTag<LogixPoint> => {
    if (point.elements <= maxElements) return { point, type, count, length, writable: true };
    throw new TagProblem('count', `one read holds ${maxElements} elements: split the array into several tags`);
  };

  if (bit !== undefined) {
    if (type !== 'bool') throw new TagProblem('type', `${tag.address} is one bit: use bool`);
    if (bit + (count ?? 1) > 64) throw new TagProblem('address', 'the widest integer has bits 0 to 63');
    return resolved({ kind: 'bits', type, steps, start: undefined, elements: 1, stride: 8, length, bit });
  }

  const indexes = steps.at(-1)?.indexes ?? [];
  const start = indexes.length > 1 ? undefined : (indexes[0] ?? (count === undefined ? undefined : 0));
  const array = start === undefined ? steps : withIndexes(steps, []);
  if (type === 'bool' && !micro800 && indexes.length > 1) {
    throw new TagProblem('address', 'a Logix BOOL array has one dimension');
  }
  if (type === 'bool' && !micro800 && start !== undefined) {
    const elements = Math.ceil(((start % 32) + (count ?? 1)) / 32);
    const word = Math.floor(start / 32);
    return resolved({ kind: 'packed', type, steps: array, start: word, elements, stride: 4, length, bit: start % 32 });
  }
  const stride = length === undefined ? usualType(type)?.size : stringSize(length);
  if (stride === undefined) throw new TagProblem('type', `Logix has no ${type}: read a SINT array as int8 with count`);
  return resolved({ kind: 'value', type, steps: array, start, elements: count ?? 1, stride, length, bit: 0 });
}

function lengthOf(type: TagType, { length, count }: TagInput, micro800: boolean): number | undefined {
  if (type !== 'string') {
    if (length === undefined || type === 'bytes') return undefined;
    throw new TagProblem('length', `${type} has no length: use count for an array`);
  }
  if (!micro800) return length ?? standardString.length;
  if (count !== undefined) throw new TagProblem('count', 'a Micro800 reads one STRING at a time: make a tag of each');
  if (length !== undefined && length > 255) throw new TagProblem('length', 'a Micro800 STRING holds at most 255');
  return length ?? micro800StringLength;
}

/** The steps to the element `offset` places into the span. Only a span with a `start` can have an offset. */
export function stepsTo({ steps, start }: Span, offset = 0): readonly Step[] {
  return start === undefined ? steps : withIndexes(steps, [start + offset]);
}

export function pathTo(span: Span, offset = 0): Buffer {
  return encodePath(segmentsOf(stepsTo(span, offset)));
}
