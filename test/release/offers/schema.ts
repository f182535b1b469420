// The keys of a JSON Schema by their whole path, so that the names of its definitions are free to change.
import { needs } from './covers.ts';
import type { Offer } from './record.ts';

/** Follows `$ref` and folds `allOf` in. Its `if` parts stay, as `conditions`. */
function flatten(schema, root) {
  const { $ref, allOf = [], ...own } = schema === true ? {} : schema;
  const target = $ref?.split('/').reduce((node, name) => (name === '#' ? root : node[name]), root);
  const parts = [...(target ? [target] : []), ...allOf.filter((part) => !part.if)].map((part) => flatten(part, root));
  const all = [...parts, { ...own, conditions: allOf.filter((part) => part.if) }];
  return Object.assign({}, ...all, {
    properties: Object.assign({}, ...all.map((part) => part.properties)),
    required: [...new Set(all.flatMap((part) => part.required ?? []))],
    conditions: all.flatMap((part) => part.conditions ?? []),
  });
}

function rangeOf(type: string, schema): string {
  const low = schema.minimum ?? schema.exclusiveMinimum ?? (schema.minLength || schema.minItems);
  const high = schema.maximum ?? schema.exclusiveMaximum ?? schema.maxLength ?? schema.maxItems;
  // zod gives every integer these bounds.
  const bounds = [low, high]
    .map((bound) => (Math.abs(bound) === Number.MAX_SAFE_INTEGER ? undefined : bound))
    .join('..');
  const patterned = schema.pattern ?? schema.format ?? schema.contains;
  return `${patterned ? 'patterned ' : ''}${type}${bounds === '..' ? '' : ` ${bounds}`}`;
}

function factsOf(schema): string[] {
  const values = 'const' in schema ? [schema.const] : schema.enum;
  if (values) return values.map((value) => JSON.stringify(value));
  if (schema.type === undefined) return ['anything'];
  return [schema.type].flat().map((type) => (type === 'object' ? needs(schema.required) : rangeOf(type, schema)));
}

export function schemaOffers(name: string, root): Offer[] {
  function* keysOf(path: string, schema, above): Generator<Offer> {
    for (const [key, inner] of Object.entries(schema.properties)) yield* walk(`${path}.${key}`, inner, above);
    for (const [key, inner] of Object.entries(schema.patternProperties ?? {})) {
      yield* walk(`${path}./${key}/`, inner, above);
    }
    for (const condition of schema.conditions) {
      const tests = Object.entries(condition.if.properties).map(([key, test]) => `${key}=${test.const}`);
      const [branch, then] = [`${path}(${tests.join(',')})`, flatten(condition.then, root)];
      yield [branch, needs(then.required)];
      yield* keysOf(branch, then, above);
    }
  }

  function* walk(path: string, given, outer: readonly object[]): Generator<Offer> {
    // A schema that holds itself is listed down to where it repeats.
    if (given === false || outer.includes(given)) return;
    const [schema, above] = [flatten(given, root), [...outer, given]];
    // The default of an object or a list grows with its keys.
    if (schema.default !== undefined && typeof schema.default !== 'object') {
      yield [path, `default ${JSON.stringify(schema.default)}`];
    }
    const choices = schema.anyOf ?? schema.oneOf;
    if (!choices || schema.type) yield [path, ...factsOf(schema)];
    for (const choice of choices ?? []) yield* walk(path, choice, above);
    yield* keysOf(path, schema, above);
    if (schema.type === 'object') yield* walk(`${path}.*`, schema.additionalProperties ?? true, above);
    const tuple = schema.prefixItems ?? (Array.isArray(schema.items) ? schema.items : undefined);
    if (tuple) for (const [index, item] of tuple.entries()) yield* walk(`${path}[${index}]`, item, above);
    else if (schema.type === 'array' && !schema.contains) yield* walk(`${path}[]`, schema.items ?? true, above);
  }

  return [...walk(name, root, [])];
}
