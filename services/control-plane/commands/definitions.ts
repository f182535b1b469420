import { z } from 'zod';
import type { SourcePart } from '../control-plane.ts';
import { type Command, command } from '../management/command.ts';
import { type DraftRevision, definition, draftRevision, named, whichPlant } from './fields.ts';
import { draftEdit, findPart } from './shared.ts';

interface Section<Key extends string> {
  /** The payload's key for a name. The plant file's top-level key is its plural. */
  readonly key: Key;
  /** For people. Default: `key`. */
  readonly noun?: string;
  readonly names: readonly [list: string, set: string, remove: string];
  /** When a removal is refused. */
  readonly refused?: string;
}

/** The commands that list, set and remove the named things under a top-level key of the plant. */
export function definitionCommands<Key extends string>(section: Section<Key>): Command<SourcePart>[] {
  const { key, noun = key, names, refused } = section;
  type Naming = DraftRevision & Readonly<Record<Key, string>>;
  const naming = { ...draftRevision, [key]: named(key) };
  const setting = { ...naming, definition: definition('As in a plant file.') };
  const entity = (payload: Naming): string => `${key}:${payload[key]}`;
  const pathOf = (payload: Naming): string[] => [`${key}s`, payload[key]];
  return [
    command({
      name: names[0],
      description: `Every ${noun} as the plant file has it: \`{ ${key}, definition }\`.`,
      role: 'Viewer',
      slow: true,
      payload: z.strictObject(whichPlant),
      async run(which, { plane }) {
        const entries = Object.entries(await findPart(plane, which, [`${key}s`]));
        return entries.map(([name, definition]) => ({ [key]: name, definition }));
      },
    }),
    draftEdit({
      name: names[1],
      description: `Adds or replaces a ${noun} in a draft.`,
      payload: z.strictObject(setting) as z.ZodType as z.ZodType<Naming & { definition: Record<string, unknown> }>,
      entity,
      edit: (payload) => ({ operation: 'set', path: pathOf(payload), value: payload.definition }),
    }),
    draftEdit({
      name: names[2],
      description: `Removes a ${noun} from a draft.${refused ? ` Refused ${refused}.` : ''}`,
      payload: z.strictObject(naming) as z.ZodType as z.ZodType<Naming>,
      entity,
      edit: (payload) => ({ operation: 'delete', path: pathOf(payload) }),
    }),
  ];
}
