import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { Keys } from '../../../libs/plant/schema/document.ts';
import type { SourcePart } from '../control-plane.ts';
import { type Command, command } from '../management/command.ts';
import type { Edit } from '../workshop/edit.ts';
import { type DraftRevision, definition, draftRevision, named, type WhichPlant, whichPlant } from './fields.ts';
import { draftEdit, findPart } from './shared.ts';

type Verb = 'list' | 'get' | 'set' | 'create' | 'update' | 'remove';

interface Section {
  /** The payload's key for a name. Absent for `smtp`, of which a plant has one. */
  readonly key?: string;
  /** The plant file's top-level key. Default: the plural of `key`. */
  readonly section?: string;
  /** For people. Default: `key`. */
  readonly noun?: string;
  /** The commands to make. */
  readonly names: Readonly<Partial<Record<Verb, string>>>;
  /** When a removal is refused. */
  readonly refused?: string;
}

type Change = DraftRevision & { readonly definition?: Keys | undefined; readonly keys?: Keys | undefined } & Keys;

const whole = definition('As in a plant file.');

/** The commands that read and change the things under a top-level key of the plant. */
export function definitionCommands(options: Section): Command<SourcePart>[] {
  const { key, section = `${key}s`, noun = key, names, refused } = options;
  const naming = key === undefined ? {} : { [key]: named(noun ?? key) };
  const row = `\`{ ${key === undefined ? '' : `${key}, `}definition }\``;
  const one = key === undefined ? `the ${noun}` : `${/^[aeiou]/.test(noun ?? '') ? 'an' : 'a'} ${noun}`;
  const pathOf = (payload: Keys): string[] => (key === undefined ? [section] : [section, String(payload[key])]);
  const rowOf = (name: unknown, definition: unknown): Keys => ({ ...(key && { [key]: name }), definition });

  const editing = (
    name: string,
    description: string,
    fields: z.ZodRawShape,
    edit: (payload: Change) => Omit<Edit, 'path'>,
  ): Command<SourcePart> =>
    draftEdit({
      name,
      description,
      payload: z.strictObject({ ...draftRevision, ...naming, ...fields }) as z.ZodType as z.ZodType<Change>,
      entity: (payload) => (key === undefined ? section : `${key}:${payload[key]}`),
      edit: (payload) => ({ ...edit(payload), path: pathOf(payload) }),
    });

  const makers: Record<Verb, (name: string) => Command<SourcePart>> = {
    list: (name) =>
      command({
        name,
        description: `${key ? `Every ${noun}` : `A list with ${one}, if there is one,`} as the plant file has it: ${row}.`,
        role: 'Viewer',
        slow: true,
        payload: z.strictObject(whichPlant),
        async run(which, { plane }) {
          const part = await findPart(plane, which, [section]);
          if (key === undefined) return Object.keys(part).length > 0 ? [rowOf(undefined, part)] : [];
          return Object.entries(part).map(([name, definition]) => rowOf(name, definition));
        },
      }),
    get: (name) =>
      command({
        name,
        description: `${key ? 'One' : 'The'} ${noun} as the plant file has it: ${row}.`,
        role: 'Viewer',
        slow: true,
        payload: z.strictObject({ ...naming, ...whichPlant }) as z.ZodType as z.ZodType<WhichPlant & Keys>,
        async run(payload, { plane }) {
          const path = pathOf(payload);
          const part = await findPart(plane, payload, path);
          if (Object.keys(part).length === 0) throw new ManagementError('NOT_FOUND', `there is no ${noun}`);
          return rowOf(path[1], part);
        },
      }),
    set: (name) =>
      editing(name, `Adds or replaces ${one} in a draft.`, { definition: whole }, (payload) => ({
        operation: 'set',
        value: payload.definition,
      })),
    create: (name) =>
      editing(name, `Adds ${one} to a draft. Refused if it is there already.`, { definition: whole }, (payload) => ({
        operation: 'create',
        value: payload.definition,
      })),
    update: (name) =>
      editing(
        name,
        `Changes ${one} in a draft: give \`keys\` or \`definition\`. Refused if it is not there.`,
        {
          keys: definition('The keys to change, as in a plant file; null removes one.').optional(),
          definition: definition('All of it, in place of what is there.').optional(),
        },
        ({ keys, definition }) => {
          if ((keys === undefined) !== (definition === undefined))
            return keys ? { operation: 'merge', value: keys } : { operation: 'replace', value: definition };
          throw new ManagementError('BAD_REQUEST', 'give either keys, to change some, or definition, to replace all');
        },
      ),
    remove: (name) =>
      editing(name, `Removes ${one} from a draft.${refused ? ` Refused ${refused}.` : ''}`, {}, () => ({
        operation: 'delete',
      })),
  };
  return Object.entries(names).map(([verb, name]) => makers[verb as Verb](name));
}
