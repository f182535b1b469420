import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { plantParts, rolloutParts } from '../control-plane.ts';
import { staleDraft } from '../drafts.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { compile, liveManifest } from '../plants.ts';
import { draftRevision, generationNumber, named, plantFile, publishing } from './fields.ts';
import { diffResult, draftEntity, draftRow, findSource, publishAndWait, publishedEntity } from './shared.ts';

const draft = named('draft');

export const draftsTopic: Topic = topic({ title: 'Drafts', uses: [...rolloutParts, ...plantParts] }, [
  command({
    name: 'CreateDraft',
    description:
      'Starts a draft from the live generation or from `text`. Answers `{ draft, revision, base, author, updatedAt }`, as every edit does.',
    role: 'Design',
    slow: true,
    payload: z.strictObject({ draft, ...plantFile, text: plantFile.text.optional() }),
    entity: draftEntity,
    async run({ draft, text, file }, { plane, principal }) {
      const generation = (await plane.generations.target())?.live;
      const source = await (text === undefined
        ? findSource(plane, { generation })
        : plane.workshop.run('check', { text, file }));
      return draftRow(await plane.drafts.create(draft, source, principal.name, generation ?? null));
    },
  }),
  command({
    name: 'ListDrafts',
    description: 'Every draft.',
    role: 'Viewer',
    run: async (_, { plane }) => (await plane.drafts.list()).map(draftRow),
  }),
  command({
    name: 'GetDraft',
    description: 'A draft, with its plant file as `text`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({ draft }),
    async run({ draft }, { plane }) {
      const open = await plane.drafts.open(draft);
      return { ...draftRow(open.draft), text: await plane.workshop.run('dump', open.source) };
    },
  }),
  command({
    name: 'UpdateDraft',
    description: "Replaces a draft's plant file.",
    role: 'Design',
    slow: true,
    payload: z.strictObject({
      ...draftRevision,
      ...plantFile,
      base: generationNumber.optional().describe('The newer generation whose changes `text` now includes.'),
    }),
    entity: draftEntity,
    audited: ['revision', 'base'],
    async run({ draft, revision, text, file, base }, { plane, principal }) {
      const open = await plane.drafts.open(draft, revision);
      return draftRow(await open.save(await plane.workshop.run('check', { text, file }), principal.name, base));
    },
  }),
  command({
    name: 'DiffDraft',
    description: 'Compares a draft with the live generation. Answers as `DiffPlant` does.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({ draft }),
    async run({ draft }, { plane }) {
      const live = await liveManifest(plane);
      return diffResult(plane, live, await compile(plane, { packed: await findSource(plane, { draft }) }, live));
    },
  }),
  command({
    name: 'PublishDraft',
    description:
      'Publishes a draft, unless a generation other than its base is live. The draft stays until it is deleted. Answers as `ApplyPlant` does.',
    role: 'Deployment',
    slow: true,
    payload: z.strictObject({ ...draftRevision, ...publishing }),
    entity: publishedEntity,
    audited: ['draft', 'revision', 'note', 'force'],
    async run({ draft, revision, ...options }, call) {
      const open = await call.plane.drafts.open(draft, revision);
      return publishAndWait(call, options, (live) => {
        if (live === undefined || live.number === open.draft.base)
          return compile(call.plane, { packed: open.source }, live);
        const began = `the draft "${draft}" is based on ${open.draft.base ? `generation ${open.draft.base}` : 'no generation'}`;
        const mend = `check DiffDraft, then UpdateDraft with base ${live.number}`;
        throw new ManagementError('STALE', `${began}, and publishing it could undo generation ${live.number}: ${mend}`);
      });
    },
  }),
  command({
    name: 'DeleteDraft',
    description: 'Deletes a draft.',
    role: 'Design',
    payload: z.strictObject(draftRevision),
    entity: draftEntity,
    audited: ['revision'],
    async run({ draft, revision }, { plane }) {
      const open = await plane.drafts.open(draft, revision);
      if (!(await open.remove())) throw staleDraft(draft);
      return draftRow(open.draft);
    },
  }),
]);
