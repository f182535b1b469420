// The plant file's JSON Schema, for editors. The rules that span keys or need an address parsed are the loader's alone.
import { z } from 'zod';
import type { ProtocolDefinition, ProtocolRegistry } from '../../core/driver-api/definition.ts';
import type { SinkDefinition } from '../../core/sink-api/definition.ts';
import { alarmSchema } from './alarms.ts';
import { automationLevels, scriptSchema } from './automation.ts';
import {
  deviceSchema,
  extensionKey,
  groupSchema,
  includeSchema,
  plantSchema,
  tagSchema,
  templateSchema,
} from './plant.ts';
import { sinkSchema } from './sinks.ts';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** One level's keys, as the user writes them. A map of named things has `entry`, the level of its values. */
export function describeKeys(schema: z.ZodType): JsonSchema {
  const { $schema: _, ...keys } = z.toJSONSchema(schema, {
    target: 'draft-7',
    io: 'input',
    unrepresentable: 'any',
    override: ({ jsonSchema }) => {
      if (jsonSchema.maximum === Number.MAX_SAFE_INTEGER) delete jsonSchema.maximum;
      if (jsonSchema.minimum === Number.MIN_SAFE_INTEGER) delete jsonSchema.minimum;
      // zod names formats that JSON Schema does not have, such as cidrv4. The pattern says the same.
      if (jsonSchema.pattern !== undefined) delete jsonSchema.format;
    },
  });
  return keys;
}

export function fieldsOf(schema: JsonSchema): [string, JsonSchema][] {
  return Object.entries(schema.properties ?? {}).filter(
    (pair): pair is [string, JsonSchema] => typeof pair[1] === 'object',
  );
}

export function plantJsonSchema(protocols: ProtocolRegistry): JsonSchema {
  const all = [...protocols.values()].map(({ definition }) => definition);
  const group = level([groupSchema], { device: {} });
  const argument = { anyOf: (['string', 'number', 'boolean', 'null'] as const).map((type) => ({ type })) };
  const protocol = { description: groupSchema.shape.protocol.description, enum: [...protocols.keys()] };
  const placeholder: JsonSchema = { type: 'string', pattern: '\\$\\{' };
  const placeholders: JsonSchema[] = [placeholder, { type: 'array', contains: placeholder }];
  return {
    $schema: 'http://json-schema.org/draft-07/schema#',
    title: 'Tagbridge plant',
    ...level([plantSchema]),
    patternProperties: { [extensionKey.source]: {} },
    definitions: {
      group: { ...group, properties: { ...group.properties, protocol }, allOf: all.map(devicesOf) },
      template: level([templateSchema], { tag: ref('template-tag'), parameter: ref('argument') }),
      'template-tag': overridable([tagSchema, ...all.map(({ tagKeys }) => tagKeys)], placeholders),
      alarm: overridable([alarmSchema], placeholders),
      ...Object.fromEntries(Object.entries(automationLevels).map(([name, keys]) => [name, level([keys])])),
      script: overridable([scriptSchema], placeholders),
      sink: sinkOf([...(protocols.sinkTypes?.values() ?? [])]),
      include: level([includeSchema]),
      argument,
      externalId: { anyOf: [{ type: 'string', minLength: 1 }, { type: 'integer' }] },
      ...Object.fromEntries(
        all.flatMap(({ name, deviceKeys, tagKeys }) => [
          [`${name}-device`, level([deviceSchema, deviceKeys], { tag: ref(`${name}-tag`) })],
          [`${name}-tag`, overridable([tagSchema, tagKeys], [])],
        ]),
      ),
    },
  };
}

function ref(name: string): JsonSchema {
  return { $ref: `#/definitions/${name}` };
}

function devicesOf({ name }: ProtocolDefinition): JsonSchema {
  return {
    if: { properties: { protocol: { const: name } }, required: ['protocol'] },
    // biome-ignore lint/suspicious/noThenProperty: it is JSON Schema's keyword
    then: { properties: { devices: mapOf(ref(`${name}-device`)) } },
  };
}

function sinkOf(types: readonly SinkDefinition[]): JsonSchema {
  const type = { description: sinkSchema.shape.type.description, enum: types.map(({ name }) => name) };
  const noWrites = z.object({ writes: z.literal(false).optional().describe('This type takes no commands.') });
  const allOf = types.map(({ name, title, keys, takesWrites }) => ({
    if: { properties: { type: { const: name } }, required: ['type'] },
    // biome-ignore lint/suspicious/noThenProperty: it is JSON Schema's keyword
    then: { title, ...level([sinkSchema, keys, ...(takesWrites ? [] : [noWrites])]) },
  }));
  return { type: 'object', properties: { type }, required: ['type'], allOf };
}

function mapOf(entry: JsonSchema): JsonSchema {
  return { anyOf: [{ type: 'object', additionalProperties: entry }, { type: 'null' }] };
}

/** The keys of several schemas in one map. */
function level(schemas: readonly z.ZodType[], entries: Record<string, JsonSchema> = {}): JsonSchema {
  const parts = schemas.map(describeKeys);
  const fields = parts.flatMap(fieldsOf).map(([key, { entry, level: own, ...field }]) => {
    if (typeof own === 'string') return [key, { ...field, allOf: [ref(own)] }];
    return [key, typeof entry === 'string' ? { ...field, ...mapOf(entries[entry] ?? ref(entry)) } : field];
  });
  const required = parts.flatMap((part) => part.required ?? []);
  return { type: 'object', properties: Object.fromEntries(fields), required, additionalProperties: false };
}

/** A tag may override an inherited one, so no key is required and null takes a key away. */
function overridable(schemas: readonly z.ZodType[], extra: readonly JsonSchema[]): JsonSchema {
  const properties: Record<string, JsonSchema> = {};
  for (const [key, { description, entry, ...own }] of schemas.map(describeKeys).flatMap(fieldsOf)) {
    const field = typeof entry === 'string' ? mapOf(ref(entry)) : own;
    properties[key] = { description, anyOf: [field, ...(properties[key]?.anyOf ?? [...extra, { type: 'null' }])] };
  }
  return { type: 'object', properties, additionalProperties: false };
}
