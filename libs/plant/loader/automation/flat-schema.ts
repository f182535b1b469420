import { suggest } from '../../../core/text/suggest.ts';
import { isMap, type Keys, setKey } from '../../schema/document.ts';

const flatTypes = new Map(
  Object.entries({
    Boolean: 'boolean',
    Integer: 'integer',
    Float: 'number',
    String: 'string',
    Object: 'object',
    List: 'array',
  }),
);
const flatKeys = ['name', 'type', 'required', 'itemType', 'description'];

function flatType(given: unknown, what: string): string {
  const found = [...flatTypes].find(([name]) => name.toLowerCase() === String(given).toLowerCase());
  if (found === undefined) throw new Error(`${what} is not a type: ${suggest(String(given), flatTypes.keys())}`);
  return found[1];
}

/** A JSON Schema as it is; a list of `{ name, type, required, itemType }` as the schema of such an object. */
export function toValueSchema(given: Keys | readonly unknown[]): Keys {
  if (isMap(given)) return given;
  const properties: Keys = {};
  const required: string[] = [];
  for (const [at, field] of given.entries()) {
    if (!isMap(field) || typeof field.name !== 'string' || field.name === '') {
      throw new Error(`field ${at + 1} needs a name, as in { name: quantity, type: Integer }`);
    }
    const { name, type, itemType, description } = field;
    const unknown = Object.keys(field).find((key) => !flatKeys.includes(key));
    if (unknown !== undefined)
      throw new Error(`${name} has the unknown key "${unknown}": ${suggest(unknown, flatKeys)}`);
    if (Object.hasOwn(properties, name)) throw new Error(`two fields are named ${name}: rename one`);
    const isRequired = field.required ?? true;
    if (typeof isRequired !== 'boolean') throw new Error(`required of ${name} must be true or false`);
    const schema: Keys = { type: flatType(type, `the type of ${name}`), ...(description != null && { description }) };
    if (itemType != null && schema.type !== 'array') throw new Error(`${name} is no List: remove its itemType`);
    if (itemType != null) schema.items = { type: flatType(itemType, `the itemType of ${name}`) };
    setKey(properties, name, schema);
    if (isRequired) required.push(name);
  }
  return { type: 'object', properties, required, additionalProperties: false };
}
