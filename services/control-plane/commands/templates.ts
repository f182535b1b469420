import { z } from 'zod';
import { sourceParts } from '../control-plane.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { definition, draftRevision, named, whichPlant } from './fields.ts';
import { draftEdit, findPart } from './shared.ts';
import { getTemplateDiff } from './template-diff.ts';

const template = named('template');
const entity = (payload: { readonly template: string }): string => `template:${payload.template}`;

export const templatesTopic: Topic = topic({ title: 'Templates', uses: [...sourceParts, 'centre'] }, [
  command({
    name: 'ListTemplates',
    description: 'Every template, as `{ template, definition }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject(whichPlant),
    run: async (which, { plane }) =>
      Object.entries(await findPart(plane, which, ['templates'])).map(([template, definition]) => ({
        template,
        definition,
      })),
  }),
  command({
    name: 'GetTemplate',
    description: 'One template as the plant file has it.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({ template, ...whichPlant }),
    run: async ({ template, ...which }, { plane }) => ({
      template,
      definition: await findPart(plane, which, ['templates', template]),
    }),
  }),
  draftEdit({
    name: 'SetTemplate',
    description: 'Adds or replaces a template in a draft.',
    payload: z.strictObject({ ...draftRevision, template, definition: definition('As in a plant file.') }),
    entity,
    edit: ({ template, definition }) => ({ operation: 'set', path: ['templates', template], value: definition }),
  }),
  draftEdit({
    name: 'DeleteTemplate',
    description: 'Removes a template from a draft. Refused while anything uses it.',
    payload: z.strictObject({ ...draftRevision, template }),
    entity,
    edit: ({ template }) => ({ operation: 'delete', path: ['templates', template] }),
  }),
  getTemplateDiff,
]);
