import { getKey, type Keys } from '../schema/document.ts';
import type { Path, Problems, Report } from './problems.ts';

/** One named thing of a section, such as a tag, after flattening. It knows where each of its keys was written. */
export interface Entry {
  readonly value: unknown;
  /** The section that it, or its last override, is written in, and its name there. */
  readonly section: Path;
  readonly key: string;
  /** For an included alarm: the folder that `./` means in its expression. */
  readonly folder?: string | undefined;
  /** For a tag: the `history` of the outermost template around it that has one. */
  readonly history?: boolean | undefined;
  readonly override?: { readonly keys: Keys; readonly of: Entry } | undefined;
}

export type Entries = ReadonlyMap<string, Entry>;

/** The place in the document of a path within the entry. */
export function placeOf(entry: Entry, within: Path = []): Path {
  const [key] = within;
  let source = entry;
  while (key !== undefined && source.override && getKey(source.override.keys, key) === undefined) {
    source = source.override.of;
  }
  return [...source.section, source.key, ...within];
}

/** Reports on an entry where it was written. In a template, the message adds the whole `name` that it got. */
export function reporterOf(entry: Entry, name: string, problems: Problems): Report {
  return (within, message) => {
    const path = placeOf(entry, within);
    problems.add(path, message, { note: path[0] === 'templates' ? `as ${name}` : undefined });
  };
}
