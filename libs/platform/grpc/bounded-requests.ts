// Two bytes on the wire can decode to an object, so a request within the size limit could hold the event loop for
// seconds. This walks its bytes first, makes nothing, and stops at the first limit that is passed.
import { BinaryReader, WireType } from '@bufbuild/protobuf/wire';
import type { ServiceDefinition } from '@grpc/grpc-js';
import { callLimits, pathTooLong } from '../../core/model/call-limits.ts';

/** The fields of a message that can be many or long, by their numbers in the proto. */
export type Layout = Readonly<Record<number, Field>>;

interface Field {
  /** For a repeated field: how many the whole request may have, and what to say to more. */
  readonly list?: { readonly most: number; readonly refusal: string };
  /** A tag's path, a message, or an array's elements of this many bytes each. */
  readonly is: 'path' | Layout | 'varints' | 'texts' | 4 | 8;
}

const array = (is: Field['is']): Field => ({ is: { 1: { is } } });
const [varints, texts] = [array('varints'), array('texts')];

export const pathField: Field = { is: 'path' };
/** A `scada.TypedValue`. */
export const valueField: Field = {
  is: { 9: { is: { 1: varints, 2: varints, 3: varints, 4: array(4), 5: array(8), 6: texts, 7: varints } } },
};

/** For a request, and for each item of its list. Any field can be sent many times, and is decoded each time. */
const mostFields = { request: 100_000, item: 16 };

class Refusal extends Error {}

const refusals = new WeakMap<object, string>();

/** Why a request was not decoded. Its handler gets an empty one, and must refuse the call with this. */
export function refusalOf(request: object): string | undefined {
  return refusals.get(request);
}

/** The same service, with each request checked before it is decoded. */
export function boundRequests<Service extends ServiceDefinition>(
  service: Service,
  layouts: Partial<Record<keyof Service, Layout>>,
  mostElements: number = callLimits.elements,
): Service {
  const methods = Object.entries(service).map(([name, method]) => {
    function requestDeserialize(bytes: Buffer): object {
      try {
        new Walk(bytes, mostElements).message(layouts[name] ?? {}, bytes.length);
      } catch (error) {
        if (!(error instanceof Refusal)) throw error;
        const empty = method.requestDeserialize(Buffer.alloc(0));
        refusals.set(empty, error.message);
        return empty;
      }
      return method.requestDeserialize(bytes);
    }
    return [name, { ...method, requestDeserialize }];
  });
  return Object.fromEntries(methods);
}

class Walk {
  readonly #bytes: Buffer;
  readonly #reader: BinaryReader;
  readonly #mostElements: number;
  readonly #lengths = new Map<Field, number>();
  #items = 0;
  #elements = 0;
  #fields = 0;

  constructor(bytes: Buffer, mostElements: number) {
    this.#bytes = bytes;
    this.#reader = new BinaryReader(bytes);
    this.#mostElements = mostElements;
  }

  message(layout: Layout, end: number): void {
    const reader = this.#reader;
    while (reader.pos < end) {
      const [number, type] = reader.tag();
      // The decoder leaves a message at the end of a group, and would read the rest as part of the one around it.
      if (type === WireType.StartGroup || type === WireType.EndGroup) throw new Error('proto3 has no groups');
      const field = layout[number];
      this.#count(field);
      if (field !== undefined && type === WireType.LengthDelimited) {
        const length = reader.uint32();
        if (reader.pos + length > end) break;
        this.#content(field, reader.pos + length);
      } else reader.skip(type);
    }
    if (reader.pos !== end) throw new Error('a field runs past the end of its message');
  }

  #count(field: Field | undefined): void {
    if (field?.list) {
      const length = (this.#lengths.get(field) ?? 0) + 1;
      if (length > field.list.most) throw new Refusal(field.list.refusal);
      this.#lengths.set(field, length);
      this.#items++;
    }
    if (field && field.is !== 'path' && typeof field.is !== 'object') this.#addElements(1);
    else if (++this.#fields > mostFields.request + mostFields.item * this.#items)
      throw new Refusal('the request has too many fields');
  }

  #content({ is }: Field, end: number): void {
    const start = this.#reader.pos;
    if (typeof is === 'object') this.message(is, end);
    else if (is === 'path' && end - start > callLimits.pathLength) this.#checkPath(start, end);
    // One element of a packed array was counted with its field.
    else if (typeof is === 'number') this.#addElements((end - start) / is - 1);
    else if (is === 'varints') this.#addElements(this.#countVarints(start, end) - 1);
    this.#reader.pos = end;
  }

  #checkPath(start: number, end: number): void {
    const { pathLength } = callLimits;
    // A character takes three bytes at most, so this much of the text tells.
    const text = this.#bytes.toString('utf8', start, Math.min(end, start + 3 * (pathLength + 1)));
    if (text.length > pathLength) throw new Refusal(pathTooLong);
  }

  #countVarints(start: number, end: number): number {
    let count = 0;
    for (let at = start; at < end && count <= this.#mostElements; at++) if ((this.#bytes[at] ?? 0) < 0x80) count++;
    return count;
  }

  #addElements(count: number): void {
    this.#elements += Math.max(0, count);
    if (this.#elements > this.#mostElements) {
      throw new Refusal(`a call takes ${this.#mostElements} array elements at most`);
    }
  }
}
