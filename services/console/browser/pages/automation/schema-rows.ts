// A JSON Schema as rows that can be edited. Keywords that no row shows, such as `minimum`, are carried through.
import { toValueSchema } from '../../../../../libs/plant/loader/automation/flat-schema.ts';
import { asMap, isMap, type Keys } from '../../../../../libs/plant/schema/document.ts';

export const jsonTypes = ['string', 'number', 'integer', 'boolean', 'object', 'array'] as const;

export interface Shape {
  /** Empty for a schema that has no one type. */
  readonly type: (typeof jsonTypes)[number] | '';
  readonly fields: readonly Field[];
  readonly items?: Shape | undefined;
  readonly rest: Keys;
}

export interface Field {
  readonly id: number;
  readonly name: string;
  readonly required: boolean;
  readonly shape: Shape;
}

let lastId = 0;

export const plainShape = (type: Shape['type']): Shape => ({ type, fields: [], rest: {} });
export const newField = (): Field => ({ id: ++lastId, name: '', required: true, shape: plainShape('string') });

/** What was said of the old type does not hold for the new one. */
export function withType({ rest: { description } }: Shape, type: Shape['type']): Shape {
  return { ...plainShape(type), rest: description === undefined ? {} : { description } };
}

/** Takes the flat form too. */
export function toShape(given: unknown): Shape {
  const schema = Array.isArray(given) ? toValueSchema(given) : given === false ? { not: {} } : asMap(given);
  const type = jsonTypes.find((each) => each === schema.type);
  if (type === undefined) return { ...plainShape(''), rest: schema };
  const { type: _, ...rest } = schema;
  if (type === 'array' && isMap(rest.items)) {
    const { items, ...others } = rest;
    return { ...plainShape(type), items: toShape(items), rest: others };
  }
  if (type !== 'object') return { ...plainShape(type), rest };
  const { properties, required, ...others } = rest;
  const needed: string[] = Array.isArray(required) ? required : [];
  const described = new Map(Object.entries(asMap(properties)));
  const fields = [...new Set([...described.keys(), ...needed])].map((name) => ({
    id: ++lastId,
    name,
    required: needed.includes(name),
    shape: toShape(described.get(name)),
  }));
  return { type, fields, rest: others };
}

export function nameProblem({ id, name }: Field, siblings: readonly Field[]): string | undefined {
  if (name.trim() === '') return 'a field has no name';
  return siblings.some((other) => other.id !== id && other.name === name) ? `two fields are named ${name}` : undefined;
}

/** Throws for a field without a name of its own. */
export function toSchema({ type, fields, items, rest }: Shape): Keys {
  const problem = fields.map((field) => nameProblem(field, fields)).find(Boolean);
  if (problem !== undefined) throw new Error(problem);
  const required = fields.filter((field) => field.required).map(({ name }) => name);
  return {
    ...(type && { type }),
    ...(fields.length > 0 && {
      properties: Object.fromEntries(fields.map(({ name, shape }) => [name, toSchema(shape)])),
    }),
    ...(required.length > 0 && { required }),
    ...(items && { items: toSchema(items) }),
    ...rest,
  };
}
