// Which unquoted values are text, though YAML would make them numbers: `address: 000005` is not `address: 5`.
import type { ProtocolRegistry } from '../../core/driver-api/definition.ts';
import { alarmSchema } from '../schema/alarms.ts';
import { describeKeys, fieldsOf, type JsonSchema } from '../schema/json-schema.ts';
import { deviceSchema, groupSchema, plantSchema, sectionNames, tagSchema, templateSchema } from '../schema/plant.ts';
import { sinkSchema } from '../schema/sinks.ts';
import type { Path } from './problems.ts';
import type { Reading, Readings } from './yaml.ts';

const mapReadings = new Map<unknown, Reading>([
  ['externalIds', 'text'],
  ['parameters', 'exact'],
]);

/** Keys whose maps hold the user's names, so that a tag called `parameters` is a tag. */
const namedMaps = new Set<unknown>(['groups', 'devices', 'templates', 'include', ...sectionNames]);

/** In scripts and their schemas, `1.0` is a number and `True` is true. */
const scriptValues = 'api required minimum maximum exclusiveMinimum exclusiveMaximum multipleOf'.split(' ');

const cache = new WeakMap<ProtocolRegistry, Readings>();

/** A key is text if every schema that has it, the protocols' included, takes only text there. */
export function readingsFor(protocols: ProtocolRegistry): Readings {
  const known = cache.get(protocols);
  if (known) return known;
  const own = [...protocols.values()].flatMap(({ definition }) => [definition.deviceKeys, definition.tagKeys]);
  const values = new Map<string, Reading>();
  for (const schema of [plantSchema, groupSchema, deviceSchema, templateSchema, tagSchema, alarmSchema, ...own]) {
    collect(describeKeys(schema), values);
  }
  // Of a sink's keys only the flags: a script's own data may well have a `group` or a `table` that is a number.
  for (const schema of [sinkSchema, ...[...(protocols.sinkTypes?.values() ?? [])].map(({ keys }) => keys)]) {
    for (const [key, field] of fieldsOf(describeKeys(schema))) if (takesFlag(field)) values.set(key, 'yaml');
  }
  // These take a number too, for JSON's sake.
  values.set('address', 'text').set('probe', 'text');
  for (const key of scriptValues) values.set(key, 'yaml');
  const readings = { values, mapValues };
  cache.set(protocols, readings);
  return readings;
}

function collect(schema: JsonSchema, values: Map<string, Reading>): void {
  for (const choice of [schema.anyOf, schema.oneOf, schema.items].flat()) if (isSchema(choice)) collect(choice, values);
  for (const [key, field] of fieldsOf(schema)) {
    const { type } = isSchema(field.items) ? field.items : field;
    values.set(key, type === 'string' && values.get(key) !== 'yaml' ? 'text' : 'yaml');
    collect(field, values);
  }
}

function takesFlag({ type, anyOf = [] }: JsonSchema): boolean {
  return type === 'boolean' || anyOf.some(takesFlag);
}

function isSchema(value: unknown): value is JsonSchema {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

function mapValues(path: Path): Reading | undefined {
  const reading = mapReadings.get(path[path.length - 1]);
  if (reading === undefined) return undefined;
  let isName = false;
  for (const key of path.slice(0, -1)) isName = !isName && namedMaps.has(key);
  return isName ? undefined : reading;
}
