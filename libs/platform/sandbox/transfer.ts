// Values cross into the sandbox and back as JSON text. What JSON cannot hold travels as `[kind, content]`.
import { isArrayValue, type Scalar, type TagValue } from '../../core/values/value.ts';

/** Defines `read` and `write` in a prelude. */
export const valueSource = `
  const readers = {
    number: Number, bigint: BigInt, date: (ms) => new Date(ms), bytes: (list) => Uint8Array.from(list),
    array: (list) => list.map(read),
  };
  function read(value) {
    return Array.isArray(value) ? readers[value[0]](value[1]) : value;
  }
  function write(value, what, nested) {
    if (typeof value === 'string' || typeof value === 'boolean') return value;
    if (typeof value === 'number' || typeof value === 'bigint') return [typeof value, String(value)];
    if (value instanceof Date) return ['date', String(value.getTime())];
    if (value instanceof Uint8Array) return ['bytes', [...value]];
    if (Array.isArray(value) && !nested) return ['array', Array.from(value, (element) => write(element, what, true))];
    throw new TypeError(what + ' is ' + (value == null ? value : 'of type ' + typeof value) + ', which no tag can hold');
  }
`;

/** Freezes everything global, so that no code leaves anything behind for itself or another. */
export const freezeSource = `
  const seen = new Set();
  function freeze(value) {
    if (Object(value) !== value || seen.has(value)) return;
    seen.add(Object.freeze(value));
    freeze(Object.getPrototypeOf(value));
    for (const key of Reflect.ownKeys(value)) Object.values(Object.getOwnPropertyDescriptor(value, key)).forEach(freeze);
  }
  const hidden = [function* () {}, async () => {}, async function* () {}, 'a'.matchAll(/a/g)];
  [globalThis, ...hidden, ...['', [], new Map(), new Set()].map((each) => each[Symbol.iterator]())].forEach(freeze);
`;

/** Runs once in each new sandbox, and gives the function that evaluates. */
export const prelude = `(() => {
  'use strict';
  ${valueSource}
  ${freezeSource}
  const compiled = new Map();
  return (text, json) => {
    try {
      if (compiled.size >= 20000) compiled.clear();
      if (!compiled.has(text)) compiled.set(text, Function('tag', '"use strict"; return (\\n' + text + '\\n)'));
      const inputs = new Map(JSON.parse(json));
      return JSON.stringify({ value: write(compiled.get(text)((path) => read(inputs.get(path))), 'the result') });
    } catch (error) {
      return JSON.stringify({ error: String(error).slice(0, 300), exhausted: error === null || error instanceof InternalError });
    }
  };
})()`;

export function encodeInputs(names: readonly string[], values: readonly TagValue[]): string {
  return JSON.stringify(names.map((name, at) => [name, encodeValue(values[at] ?? null)]));
}

export function encodeValue(value: TagValue): unknown {
  if (isArrayValue(value)) return ['array', value.map(encodeValue)];
  if (value instanceof Date) return ['date', value.getTime()];
  if (Buffer.isBuffer(value)) return ['bytes', [...value]];
  const inexact = typeof value === 'bigint' || (typeof value === 'number' && !Number.isFinite(value));
  return inexact ? [typeof value, String(value)] : value;
}

export function decodeResult(encoded: unknown): Scalar | Scalar[] {
  if (!Array.isArray(encoded)) return encoded as string | boolean;
  const [kind, content] = encoded as [string, string & unknown[]];
  if (kind === 'array') return content.map(decodeResult) as Scalar[];
  if (kind === 'bytes') return Buffer.from(content as number[]);
  if (kind === 'date') return new Date(Number(content));
  return kind === 'bigint' ? BigInt(content) : Number(content);
}
