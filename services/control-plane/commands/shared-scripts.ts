import { z } from 'zod';
import { command, type Topic, topic } from '../management/command.ts';
import { definition, draftRevision, named, whichPlant } from './fields.ts';
import { editDraft, findSource } from './shared.ts';

const script = named('script');
const entity = (payload: { readonly script: string }): string => `script:${payload.script}`;

export const sharedScriptsTopic: Topic = topic(
  { title: 'Shared scripts', uses: ['generations', 'rollouts', 'drafts', 'workshop'] },
  [
    command({
      name: 'ListSharedScripts',
      description: 'Every shared script as the plant file has it: `{ script, definition }`.',
      role: 'Viewer',
      slow: true,
      payload: z.strictObject(whichPlant),
      async run(which, { plane }) {
        const all = (await plane.workshop.run('part', await findSource(plane, which), ['scripts'])) as object;
        return Object.entries(all).map(([script, definition]) => ({ script, definition }));
      },
    }),
    command({
      name: 'SetSharedScript',
      description: 'Adds or replaces a shared script in a draft.',
      role: 'Design',
      slow: true,
      payload: z.strictObject({ ...draftRevision, script, definition: definition('As in a plant file.') }),
      entity,
      audited: ['draft', 'revision'],
      run: (payload, call) =>
        editDraft(call, payload, { operation: 'set', path: ['scripts', payload.script], value: payload.definition }),
    }),
    command({
      name: 'DeleteSharedScript',
      description: 'Removes a shared script from a draft. Refused while another calls it.',
      role: 'Design',
      slow: true,
      payload: z.strictObject({ ...draftRevision, script }),
      entity,
      audited: ['draft', 'revision'],
      run: (payload, call) => editDraft(call, payload, { operation: 'delete', path: ['scripts', payload.script] }),
    }),
  ],
);
