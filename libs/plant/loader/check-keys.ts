// Runs one level's schema over one map, and words zod's issues so that each says how to mend it.
import type { z } from 'zod';
import { closest, suggest } from '../../core/text/suggest.ts';
import { getKey, isMap, type Keys, setKey } from '../schema/document.ts';
import type { Path, Report } from './problems.ts';

export type Checked<T> = { ok: true; keys: T } | { ok: false; keys: Partial<T>; failed: ReadonlySet<string> };

/** What people write for a key or a type that has another name here. */
const otherNames = new Map(
  Object.entries({
    bool: 'boolean bit',
    int16: 'int short',
    uint16: 'uint word ushort',
    int32: 'dint',
    uint32: 'udint dword',
    int64: 'lint',
    uint8: 'byte',
    float32: 'float real single',
    float64: 'double lreal',
    host: 'ip hostname address',
    unitId: 'unit slave slaveid',
    type: 'datatype',
    scan: 'interval poll rate scanrate',
    parameters: 'params with args',
    extends: 'parent base',
    Operate: 'readwrite rw write',
    ViewOnly: 'readonly ro read',
  }).flatMap(([name, others]) => others.split(' ').map((other) => [other, name] as const)),
);

const kinds: Readonly<Record<string, string>> = {
  string: 'text: put it in quotes',
  number: 'a number, without quotes or a unit',
  int: 'a whole number',
  boolean: 'true or false',
  array: 'a list, such as [a, b]',
  object: 'a map of keys and values',
  record: 'a map of keys and values',
};

/**
 * When the map fails, `keys` still has each key that is sound by itself, so that what depends on them is checked in
 * the same run. `siblings` are keys that another schema takes from the same map.
 */
export function checkKeys<T>(
  schema: z.ZodObject & z.ZodType<T>,
  map: unknown,
  report: Report,
  siblings?: z.ZodObject,
): Checked<T> {
  const quick = schema.safeParse(map);
  if (quick.success) return { ok: true, keys: quick.data as T };
  const failed = new Set<string>();
  const issues = schema.safeParse(map, { error: describeIssue }).error?.issues ?? [];
  for (const issue of issues) {
    const path = issue.path.filter((key) => typeof key !== 'symbol');
    if (path.length > 0) failed.add(String(path[0]));
    if (issue.code !== 'unrecognized_keys') {
      report(path, issue.message);
      continue;
    }
    const known = path.length > 0 ? keysAt(schema, path) : Object.keys({ ...schema.shape, ...siblings?.shape });
    for (const key of issue.keys) {
      const meant = nearest(key, known);
      // In { address: DB1,REAL4 } the comma ends the value, and REAL4 becomes a key without one.
      const isTail = meant === undefined && path.length === 0 && getKey(map, key) === null;
      const mend = known.length > 0 ? mendFor(key, known) : 'remove it';
      report(
        [...path, key],
        `unknown key "${key}": ${isTail ? 'if it follows a comma in a value, quote that value' : mend}`,
      );
      if (meant !== undefined && path.length === 0 && getKey(map, meant) === undefined) failed.add(meant);
    }
  }
  const keys: Keys = {};
  for (const [key, field] of Object.entries<z.ZodType>(schema.shape)) {
    keys[key] = field.safeParse(getKey(map, key)).data ?? field.safeParse(undefined).data;
  }
  return { ok: false, keys: keys as Partial<T>, failed };
}

/** Parts a map into the keys that a protocol's schema takes, if there are any, and the rest. */
export function splitKeys(map: Keys, protocolKeys: z.ZodObject): [common: Keys, own: Keys | undefined] {
  const { shape } = protocolKeys;
  let own: Keys | undefined;
  for (const key in map) {
    if (!Object.hasOwn(shape, key)) continue;
    own ??= {};
    own[key] = map[key];
  }
  if (own === undefined) return [map, undefined];
  const common: Keys = {};
  for (const key in map) if (!Object.hasOwn(shape, key)) setKey(common, key, map[key]);
  return [common, own];
}

function nearest(word: string, known: readonly string[]): string | undefined {
  const name = otherNames.get(word.toLowerCase());
  return name !== undefined && known.includes(name) ? name : closest(word, known);
}

function mendFor(word: string, known: readonly string[]): string {
  const near = nearest(word, known);
  return near === undefined ? suggest(word, known) : `did you mean "${near}"?`;
}

function keysAt(schema: unknown, path: Path): string[] {
  const { def } = (schema ?? {}) as { def?: { shape?: Keys; innerType?: unknown; in?: unknown; element?: unknown } };
  if (def === undefined) return [];
  const [key, ...rest] = path;
  if (def.shape) return key === undefined ? Object.keys(def.shape) : keysAt(getKey(def.shape, key), rest);
  return def.element ? keysAt(def.element, rest) : keysAt(def.innerType ?? def.in, path);
}

/** Only a value that should have been one of a few words is quoted back: any other may be a misplaced secret. */
function describeIssue(issue: z.core.$ZodRawIssue): string | undefined {
  const choices = issue.code === 'invalid_value' ? issue.values.map(String) : undefined;
  if (issue.input === undefined) {
    return `is missing: add this key${choices ? `, with one of ${choices.join(', ')}` : ''}`;
  }
  if (issue.input === null) return 'has no value: give one, or remove the key';
  if (choices) {
    const given = isMap(issue.input) || Array.isArray(issue.input) ? 'this' : JSON.stringify(issue.input);
    const isWord = typeof issue.input === 'string' && !choices.includes(issue.input);
    return `${given} is not allowed: ${isWord ? mendFor(String(issue.input), choices) : `use ${choices.join(' or ')}`}`;
  }
  if (issue.code === 'invalid_type') return `must be ${kinds[issue.expected] ?? issue.expected}`;
  if (issue.code === 'too_small' && (issue.origin === 'number' || issue.origin === 'int')) {
    return `must be ${issue.inclusive ? 'at least' : 'more than'} ${issue.minimum}`;
  }
  if (issue.code === 'too_big' && (issue.origin === 'number' || issue.origin === 'int')) {
    return `must be ${issue.inclusive ? 'at most' : 'less than'} ${issue.maximum}`;
  }
  if (issue.code === 'too_small' && issue.minimum === 1) return 'must not be empty';
  return undefined;
}
