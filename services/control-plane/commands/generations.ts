import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { type GenerationRow, isoTime } from '../../../libs/data/management/results.ts';
import { rolloutParts } from '../control-plane.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { compile, findManifest, liveManifest, sourceOf } from '../plants.ts';
import { generationNumber, plantFile, publishing } from './fields.ts';
import { diffResult, publishAndWait, publishedEntity } from './shared.ts';

export const generationsTopic: Topic = topic({ title: 'Generations', uses: rolloutParts }, [
  command({
    name: 'ValidatePlant',
    description:
      'Checks a plant file and its external ids, and stores nothing. Answers `{ plant, groups, devices, tags }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject(plantFile),
    async run(source, { plane }) {
      const packed = await compile(plane, source, await liveManifest(plane));
      await plane.externalIds.check(packed);
      const { name, groups, devices } = packed.plant;
      const tags = devices.reduce((sum, { tagCount }) => sum + tagCount, 0);
      return { plant: name, groups: groups.length, devices: devices.length, tags };
    },
  }),
  command({
    name: 'DiffPlant',
    description: 'Compares a plant file with the live generation. Answers `{ from, changed, diff, text }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject(plantFile),
    async run(source, { plane }) {
      const live = await liveManifest(plane);
      return diffResult(plane, live, await compile(plane, source, live));
    },
  }),
  command({
    name: 'ApplyPlant',
    description:
      'Publishes a plant file as the next generation, unless it is the live plant. Answers `{ generation, changed, summary }` once it is stored.',
    role: 'Deployment',
    slow: true,
    payload: z.strictObject({
      ...plantFile,
      ...publishing,
      replaces: z.int().min(0).optional().describe('Refused if the live generation is not this one. 0 is none.'),
    }),
    entity: publishedEntity,
    audited: ['file', 'note', 'force'],
    run: ({ text, file, replaces, ...options }, call) =>
      publishAndWait(call, options, async (live) => {
        const now = live?.number ?? 0;
        if (replaces === undefined || replaces === now) return compile(call.plane, { text, file }, live);
        throw new ManagementError('STALE', `the live generation is ${now}, not ${replaces}`);
      }),
  }),
  command({
    name: 'ListGenerations',
    description: 'Every generation, oldest first, with its author, note, time and the state of its rollout.',
    role: 'Viewer',
    async run(_, { plane }) {
      const [target, rollouts] = await Promise.all([plane.generations.target(), plane.rollouts.list()]);
      return rollouts.map(({ generation, state, steps, author, note }): GenerationRow => {
        const publishedAt = isoTime(steps[0]?.at ?? 0);
        return { generation, live: generation === target?.live, state, publishedAt, author, note };
      });
    },
  }),
  command({
    name: 'ExportGeneration',
    description: 'A generation as a plant file, templates kept and comments not. Answers `{ generation, text }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({ generation: generationNumber.optional().describe('Default: the live one.') }),
    async run({ generation }, { plane }) {
      const manifest = await findManifest(plane, generation);
      return { generation: manifest.number, text: await plane.workshop.run('dump', await sourceOf(plane, manifest)) };
    },
  }),
  command({
    name: 'DiffGenerations',
    description: 'Compares two generations. Answers as `DiffPlant` does.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({
      from: generationNumber.describe('The generation before.'),
      to: generationNumber.optional().describe('The generation after. Default: the live one.'),
    }),
    run: async ({ from, to }, { plane }) =>
      diffResult(plane, await findManifest(plane, from), await findManifest(plane, to)),
  }),
  command({
    name: 'RollbackGeneration',
    description: 'Publishes an earlier generation again, under a new number. Answers as `ApplyPlant` does.',
    role: 'Deployment',
    slow: true,
    payload: z.strictObject({ generation: generationNumber.describe('The generation to return to.'), ...publishing }),
    entity: publishedEntity,
    audited: ['generation', 'note', 'force'],
    async run({ generation, note = `Rollback to generation ${generation}`, ...options }, call) {
      const { plant, sourceId } = await findManifest(call.plane, generation);
      return publishAndWait(call, { ...options, note }, async () => ({ plant, sourceId, blobs: new Map() }));
    },
  }),
]);
