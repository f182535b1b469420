import { ManagementError } from '../../../libs/data/management/error.ts';
import type { PlantProblem } from '../../../libs/plant/loader/problems.ts';
import { getKey, type Keys, setKey } from '../../../libs/plant/schema/document.ts';
import { definitionNouns, describeDefinition } from '../../../libs/plant/shared/definitions.ts';
import { usersOf } from '../../../libs/plant/shared/needs.ts';

/** A change to one thing in a plant document, such as `['groups', 'line1', 'devices', 'press']` or `['smtp']`. */
export interface Edit {
  readonly path: readonly string[];
  /**
   * `merge` changes the keys given and removes those given as null; `upsert` first makes the thing if need be.
   * `create` is a `set` of what must not be there yet, and `replace` of what must be.
   */
  readonly operation: 'set' | 'create' | 'replace' | 'merge' | 'upsert' | 'delete';
  readonly value?: Readonly<Keys> | undefined;
}

const mostNamed = 10;

export function applyEdit(document: object, { path, operation, value = {} }: Edit): void {
  const name = path.at(-1) ?? '';
  const siblings = readPart(document, path.slice(0, -1)) as Keys;
  const old = getKey(siblings, name) as Keys | null | undefined;
  const exists = path.length === 1 ? old != null : old !== undefined;
  if (exists && operation === 'create') throw new ManagementError('EXISTS', `there is already a ${describe(path)}`);
  if (!exists && ['replace', 'merge', 'delete'].includes(operation)) throw missing(path);
  if (operation === 'delete') return void delete siblings[name];
  const kept = operation === 'merge' || operation === 'upsert' ? old : {};
  const merged = Object.fromEntries(Object.entries({ ...kept, ...value }).filter(([, item]) => item !== null));
  setKey(siblings, name, merged);
  const section = path.at(-2);
  if (section !== undefined) (readPart(document, path.slice(0, -2)) as Keys)[section] = siblings;
}

/** A section that the document leaves out, such as `templates`, reads as empty. A name that it lacks is an error. */
export function readPart(document: unknown, path: readonly string[], omit?: string): unknown {
  let part = document as Keys;
  for (const [depth, key] of path.entries()) {
    const found = Object.hasOwn(part, key);
    if (!found && depth % 2 === 1) throw missing(path.slice(0, depth + 1));
    part = ((found ? part[key] : undefined) ?? {}) as Keys;
  }
  return omit === undefined ? part : { ...part, [omit]: undefined };
}

/** After a removal: what still uses the thing. The loader does not say so of a library, where it may be a site's own. */
export function stillUsed(document: object, { path, operation }: Edit): PlantProblem[] {
  const id = path.join('/');
  const users = operation === 'delete' && path.length <= 2 ? usersOf(document, id) : [];
  if (users.length === 0) return [];
  const more = users.length > mostNamed ? ` and ${users.length - mostNamed} more` : '';
  const advice = `change or remove ${users.length > 1 ? 'those' : 'that'} first`;
  const message = `${describeDefinition(id)} is in use by ${users.slice(0, mostNamed).join(', ')}${more}: ${advice}`;
  return [{ path: '', message }];
}

function describe(path: readonly string[]): string {
  const [section = '', name] = path.slice(-2);
  const noun = getKey(definitionNouns, section) ?? section.slice(0, -1);
  return name === undefined ? String(noun) : `${noun} named "${name}"`;
}

function missing(path: readonly string[]): ManagementError {
  return new ManagementError('NOT_FOUND', `there is no ${describe(path)}`);
}
