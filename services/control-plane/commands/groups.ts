import { z } from 'zod';
import { plantParts, rolloutParts } from '../control-plane.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { compile, noPlant, sourceOf } from '../plants.ts';
import { definition, draftRevision, named, publishing, whichPlant } from './fields.ts';
import { draftEdit, findPlant, publishAndWait } from './shared.ts';

const group = named('device group');
const entity = (payload: { readonly group: string }): string => `group:${payload.group}`;

export const groupsTopic: Topic = topic({ title: 'Groups', uses: [...rolloutParts, ...plantParts] }, [
  command({
    name: 'ListGroups',
    description:
      'Every device group, with its protocol, the `replicas` asked for, the drivers `running`, and how many devices it has.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject(whichPlant),
    async run(which, { plane }) {
      const { groups, devices } = await findPlant(plane, which);
      const alive = plane.status.alive();
      return groups.map(({ name, protocol, replicas }) => ({
        group: name,
        protocol,
        replicas,
        running: alive.filter((record) => record.group === name).length,
        devices: devices.filter((device) => device.group === name).length,
      }));
    },
  }),
  command({
    name: 'ScaleGroup',
    description:
      'Publishes the live plant with another number of replicas for one group. Answers as `ApplyPlant` does.',
    role: 'Deployment',
    slow: true,
    payload: z.strictObject({
      group,
      replicas: z.number().int().min(1).describe('How many drivers.'),
      ...publishing,
    }),
    entity,
    audited: ['replicas', 'note'],
    run: ({ group, replicas, note = `Scale ${group} to ${replicas}`, ...options }, call) =>
      publishAndWait(call, { ...options, note }, async (live) => {
        if (live === undefined) throw noPlant();
        const edit = { operation: 'merge', path: ['groups', group], value: { replicas } } as const;
        return compile(call.plane, { packed: await sourceOf(call.plane, live), edit }, live);
      }),
  }),
  draftEdit({
    name: 'SetGroup',
    description: 'Adds a device group to a draft, or changes some of its keys.',
    payload: z.strictObject({
      ...draftRevision,
      group,
      keys: definition('Group keys as in a plant file; null removes one.'),
    }),
    entity,
    edit: ({ group, keys }) => ({ operation: 'upsert', path: ['groups', group], value: keys }),
  }),
  draftEdit({
    name: 'DeleteGroup',
    description: 'Removes a device group and its devices from a draft.',
    payload: z.strictObject({ ...draftRevision, group }),
    entity,
    edit: ({ group }) => ({ operation: 'delete', path: ['groups', group] }),
  }),
]);
