import { z } from 'zod';
import { isoTime } from '../../../libs/data/management/results.ts';
import { externalIdsOf, keyOf } from '../external-ids.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { liveManifest } from '../plants.ts';

export const externalIdsTopic: Topic = topic({ title: 'External ids', uses: ['generations', 'externalIds'] }, [
  command({
    name: 'ListExternalIds',
    description: 'Every reserved id, with its device, and whether the live plant has it `inUse`.',
    role: 'Viewer',
    async run(_, { plane }) {
      const live = await liveManifest(plane);
      const used = new Set(live && externalIdsOf(live).map(keyOf));
      return (await plane.externalIds.list())
        .map((held) => ({ ...held, reservedAt: isoTime(held.reservedAt), inUse: used.has(keyOf(held)) }))
        .sort((a, b) => keyOf(a).localeCompare(keyOf(b)));
    },
  }),
  command({
    name: 'ReleaseExternalId',
    description: 'Frees an id, so that the next generation may give it to another device.',
    role: 'Admin',
    payload: z.strictObject({
      kind: z.string().min(1).max(1024).describe('The key under `externalIds`, such as `sap`.'),
      id: z.string().min(1).max(1024).describe('The id.'),
    }),
    entity: ({ kind, id }) => `external-id:${kind}:${id}`,
    run: async ({ kind, id }, { plane }) => ({
      kind,
      id,
      device: (await plane.externalIds.release(kind, id)).device,
    }),
  }),
]);
