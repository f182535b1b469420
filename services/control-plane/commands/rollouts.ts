import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { authorizePublish } from '../management/authorize.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { compare } from '../plants.ts';
import { generationNumber } from './fields.ts';
import { rolloutRow } from './shared.ts';

export const rolloutsTopic: Topic = topic(
  { title: 'Rollouts', uses: ['generations', 'rollouts', 'status', 'workshop', 'limits', 'cluster'] },
  [
    command({
      name: 'GetRollout',
      description: 'One rollout: `state`, `finished`, the time of each step, `waitingFor`, `warnings` and `error`.',
      role: 'Viewer',
      payload: z.strictObject({ generation: generationNumber.optional().describe('Default: the latest.') }),
      async run({ generation }, { plane }) {
        const rollout = generation ? await plane.rollouts.get(generation) : (await plane.rollouts.latest())?.value;
        if (rollout !== undefined) return rolloutRow(plane, rollout);
        throw new ManagementError(
          'NOT_FOUND',
          `there has been no rollout${generation ? ` of generation ${generation}` : ''}`,
        );
      },
    }),
    command({
      name: 'ListRollouts',
      description: 'Every rollout, oldest first.',
      role: 'Viewer',
      run: async (_, { plane }) => (await plane.rollouts.list()).map((rollout) => rolloutRow(plane, rollout)),
    }),
    command({
      name: 'AbortRollout',
      description: 'Rolls back a rollout that is under way.',
      role: 'Deployment',
      payload: z.strictObject({ generation: generationNumber.describe('The generation being rolled out.') }),
      entity: ({ generation }) => `generation:${generation}`,
      async run({ generation }, { plane, principal }) {
        for (;;) {
          const entry = await plane.rollouts.latest();
          if (entry?.value.generation !== generation || ['Completed', 'RolledBack'].includes(entry.value.state)) {
            throw new ManagementError('FAILED', `generation ${generation} is not being rolled out`);
          }
          if (principal.scope !== undefined) {
            const { previous } = entry.value;
            const before = previous === undefined ? undefined : await plane.generations.manifest(previous);
            const after = await plane.generations.manifest(generation);
            const { diff } = await compare(plane, before, after);
            authorizePublish(principal, { before: before?.plant, after: after.plant, diff });
          }
          const next = await plane.rollouts.advance(entry, { type: 'Failed', error: `aborted by ${principal.name}` });
          if (next !== undefined) return rolloutRow(plane, next.value);
        }
      },
    }),
  ],
);
