import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Keys } from '../../../libs/plant/schema/document.ts';

/** A change to one named thing in a plant document, such as `['groups', 'line1', 'devices', 'press']`. */
export interface Edit {
  readonly path: readonly string[];
  /** `merge` changes the keys given and removes those given as null; `upsert` first makes the thing if need be. */
  readonly operation: 'set' | 'merge' | 'upsert' | 'delete';
  readonly value?: Readonly<Keys>;
}

export function applyEdit(document: object, { path, operation, value = {} }: Edit): void {
  const [section = '', name = ''] = path.slice(-2);
  const owner = readPart(document, path.slice(0, -2)) as Keys;
  owner[section] ??= {};
  const siblings = owner[section] as Keys;
  if (operation === 'merge' || operation === 'delete') readPart(document, path);
  if (operation === 'delete') return void delete siblings[name];
  const old = operation !== 'set' && Object.hasOwn(siblings, name) ? (siblings[name] as Keys) : {};
  const merged = Object.fromEntries(Object.entries({ ...old, ...value }).filter(([, item]) => item !== null));
  // A computed key makes an own property even of "__proto__", where assigning would not.
  owner[section] = { ...siblings, [name]: merged };
}

/** A section that the document leaves out, such as `templates`, reads as empty. A name that it lacks is an error. */
export function readPart(document: unknown, path: readonly string[], omit?: string): unknown {
  let part = document as Keys;
  for (const [depth, key] of path.entries()) {
    const found = Object.hasOwn(part, key);
    if (!found && depth % 2 === 1) {
      throw new ManagementError('NOT_FOUND', `there is no ${path[depth - 1]?.slice(0, -1)} named "${key}"`);
    }
    part = ((found ? part[key] : undefined) ?? {}) as Keys;
  }
  return omit === undefined ? part : { ...part, [omit]: undefined };
}
