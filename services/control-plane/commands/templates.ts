import { z } from 'zod';
import { command, type Topic, topic } from '../management/command.ts';
import { definition, draftRevision, named, whichPlant } from './fields.ts';
import { editDraft, findSource } from './shared.ts';

const template = named('template');
const entity = (payload: { readonly template: string }): string => `template:${payload.template}`;

export const templatesTopic: Topic = topic(
  { title: 'Templates', uses: ['generations', 'rollouts', 'drafts', 'workshop'] },
  [
    command({
      name: 'ListTemplates',
      description: 'Every template, as `{ template, definition }`.',
      role: 'Viewer',
      slow: true,
      payload: z.strictObject(whichPlant),
      async run(which, { plane }) {
        const all = (await plane.workshop.run('part', await findSource(plane, which), ['templates'])) as object;
        return Object.entries(all).map(([template, definition]) => ({ template, definition }));
      },
    }),
    command({
      name: 'GetTemplate',
      description: 'One template as the plant file has it.',
      role: 'Viewer',
      slow: true,
      payload: z.strictObject({ template, ...whichPlant }),
      run: async ({ template, ...which }, { plane }) => ({
        template,
        definition: await plane.workshop.run('part', await findSource(plane, which), ['templates', template]),
      }),
    }),
    command({
      name: 'SetTemplate',
      description: 'Adds or replaces a template in a draft.',
      role: 'Design',
      slow: true,
      payload: z.strictObject({ ...draftRevision, template, definition: definition('As in a plant file.') }),
      entity,
      audited: ['draft', 'revision'],
      run: (payload, call) =>
        editDraft(call, payload, {
          operation: 'set',
          path: ['templates', payload.template],
          value: payload.definition,
        }),
    }),
    command({
      name: 'DeleteTemplate',
      description: 'Removes a template from a draft. Refused while anything uses it.',
      role: 'Design',
      slow: true,
      payload: z.strictObject({ ...draftRevision, template }),
      entity,
      audited: ['draft', 'revision'],
      run: (payload, call) => editDraft(call, payload, { operation: 'delete', path: ['templates', payload.template] }),
    }),
  ],
);
