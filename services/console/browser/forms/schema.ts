// Reads from a JSON Schema which control a key needs. The gateway checks what is entered.
import { useGateway } from '../api/gateway.ts';
import type { notations } from './notations.ts';

export type Keys = Record<string, unknown>;

export interface Schema {
  readonly type?: string;
  readonly title?: string;
  readonly description?: string;
  readonly default?: unknown;
  readonly enum?: readonly unknown[];
  readonly const?: unknown;
  readonly format?: string;
  readonly pattern?: string;
  readonly contains?: Schema;
  readonly items?: Schema;
  readonly anyOf?: readonly Schema[];
  readonly allOf?: readonly { readonly if?: Schema; readonly then?: Schema }[];
  readonly properties?: Readonly<Record<string, Schema>>;
  readonly required?: readonly string[];
  readonly definitions?: Readonly<Record<string, Schema>>;
}

export type Control =
  | { readonly kind: 'choice' | 'choices'; readonly options: readonly unknown[] }
  | { readonly kind: 'keys'; readonly schema: Schema }
  | { readonly kind: keyof typeof notations };

/** Without the null that takes a key away, and without a template's placeholders. */
export function variantsOf(schema: Schema): Schema[] {
  if (schema.anyOf)
    return [...new Map(schema.anyOf.flatMap(variantsOf).map((one) => [JSON.stringify(one), one])).values()];
  return schema.type === 'null' || schema.contains || schema.pattern === '\\$\\{' ? [] : [schema];
}

const isText = (schema: Schema | undefined): boolean =>
  schema?.type === 'string' && !schema.enum && schema.const === undefined;

export function controlOf(key: string, schema: Schema): Control {
  const variants = variantsOf(schema);
  const [only] = variants.length === 1 ? variants : [];
  const all = (...types: string[]): boolean => variants.every(({ type = '' }) => types.includes(type));
  if (only?.enum || only?.const !== undefined) return { kind: 'choice', options: only?.enum ?? [only?.const] };
  if (only?.type === 'boolean') return { kind: 'choice', options: [true, false] };
  if (only?.items?.enum) return { kind: 'choices', options: only.items.enum };
  if (only?.properties) return { kind: 'keys', schema: only };
  if (only?.format === 'date-time') return { kind: 'time' };
  if (only?.type === 'array') return { kind: 'list' };
  if (only?.type === 'string' && only.description?.includes('PEM')) return { kind: 'lines' };
  if (variants.length === 2 && isText(variants[0]) && isText(variants[1]?.items)) return { kind: 'names' };
  if (all('integer', 'number')) return { kind: 'number' };
  if (all('string', 'integer')) return { kind: /password$/i.test(key) ? 'password' : 'text' };
  return { kind: 'yaml' };
}

/** `unitId` is "Unit id". */
export function labelOf(key: string): string {
  return key.charAt(0).toUpperCase() + key.slice(1).replace(/[A-Z]/g, (letter) => ` ${letter.toLowerCase()}`);
}

/** Undefined removes the key. The others keep their order. */
export function withKey(keys: Keys, key: string, value: unknown): Keys {
  return Object.fromEntries(Object.entries({ ...keys, [key]: value }).filter(([, each]) => each !== undefined));
}

export function withChoices(schema: Schema, key: string, options: readonly string[]): Schema {
  const { description } = schema.properties?.[key] ?? {};
  return { ...schema, properties: { ...schema.properties, [key]: { description, enum: options } } };
}

export function usePayloadSchema(name: string): Schema {
  return (useGateway().commands.find(({ command }) => command === name)?.payload ?? {}) as Schema;
}
