import { z } from 'zod';
import { sourceParts } from '../control-plane.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { definition, draftRevision, named, whichPlant } from './fields.ts';
import { draftEdit, findPart } from './shared.ts';

const script = named('script');
const entity = (payload: { readonly script: string }): string => `script:${payload.script}`;

export const sharedScriptsTopic: Topic = topic({ title: 'Shared scripts', uses: sourceParts }, [
  command({
    name: 'ListSharedScripts',
    description: 'Every shared script as the plant file has it: `{ script, definition }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject(whichPlant),
    run: async (which, { plane }) =>
      Object.entries(await findPart(plane, which, ['scripts'])).map(([script, definition]) => ({ script, definition })),
  }),
  draftEdit({
    name: 'SetSharedScript',
    description: 'Adds or replaces a shared script in a draft.',
    payload: z.strictObject({ ...draftRevision, script, definition: definition('As in a plant file.') }),
    entity,
    edit: ({ script, definition }) => ({ operation: 'set', path: ['scripts', script], value: definition }),
  }),
  draftEdit({
    name: 'DeleteSharedScript',
    description: 'Removes a shared script from a draft. Refused while another calls it.',
    payload: z.strictObject({ ...draftRevision, script }),
    entity,
    edit: ({ script }) => ({ operation: 'delete', path: ['scripts', script] }),
  }),
]);
