import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { plantParts } from '../control-plane.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { definition, draftRevision, named, whichPlant } from './fields.ts';
import { draftEdit, findPart, findPlant } from './shared.ts';

const device = named('device');
const inDraft = { ...draftRevision, group: named('device group'), device };
const entity = (payload: { readonly device: string }): string => `device:${payload.device}`;
const pathOf = (place: { readonly group: string; readonly device: string }): string[] => [
  'groups',
  place.group,
  'devices',
  place.device,
];

export const devicesTopic: Topic = topic({ title: 'Devices and areas', uses: plantParts }, [
  command({
    name: 'ListDevices',
    description: 'Every device, with its group, host, namespace, area, external ids and how many tags it has.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({
      group: z.string().optional().describe('Only this group.'),
      area: z.string().optional().describe('Only this area and those below it.'),
      ...whichPlant,
    }),
    run: async ({ group: inGroup, area: inArea, ...which }, { plane }) =>
      (await findPlant(plane, which)).devices
        .filter(({ group }) => inGroup === undefined || group === inGroup)
        .filter(({ area }) => inArea === undefined || areasOf(area).includes(inArea))
        .map(({ name, group, protocol, endpoint, namespace, area = null, enabled, tagCount, externalIds = {} }) => ({
          device: name,
          group,
          protocol,
          host: endpoint,
          namespace,
          area,
          enabled,
          tags: tagCount,
          externalIds,
        })),
  }),
  command({
    name: 'GetDevice',
    description: 'One device as the plant file has it: `{ device, group, definition }`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({ device, ...whichPlant }),
    async run({ device, ...which }, { plane }) {
      const group = (await findPlant(plane, which)).devices.find(({ name }) => name === device)?.group;
      if (group === undefined) throw new ManagementError('NOT_FOUND', `there is no device named "${device}"`);
      return { device, group, definition: await findPart(plane, which, pathOf({ group, device })) };
    },
  }),
  draftEdit({
    name: 'SetDevice',
    description: 'Adds or replaces a device in a draft.',
    payload: z.strictObject({ ...inDraft, definition: definition('As in a plant file.') }),
    entity,
    edit: (payload) => ({ operation: 'set', path: pathOf(payload), value: payload.definition }),
  }),
  draftEdit({
    name: 'UpdateDevice',
    description: 'Changes some keys of a device in a draft, such as `enabled` or `area`.',
    payload: z.strictObject({ ...inDraft, keys: definition('Device keys as in a plant file; null removes one.') }),
    entity,
    edit: (payload) => ({ operation: 'merge', path: pathOf(payload), value: payload.keys }),
  }),
  draftEdit({
    name: 'DeleteDevice',
    description: 'Removes a device from a draft.',
    payload: z.strictObject(inDraft),
    entity,
    edit: (payload) => ({ operation: 'delete', path: pathOf(payload) }),
  }),
  command({
    name: 'ListAreas',
    description: 'Every area, with the devices in it and below it. An area exists while a device names it.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject(whichPlant),
    async run(which, { plane }) {
      const { devices } = await findPlant(plane, which);
      const places = devices.flatMap(({ name, area }) => areasOf(area).map((each) => ({ area: each, name })));
      return [...Map.groupBy(places, ({ area }) => area)]
        .map(([area, members]) => ({ area, devices: members.map(({ name }) => name) }))
        .sort((a, b) => a.area.localeCompare(b.area));
    },
  }),
]);

/** `hall-a/line1` lies in `hall-a` and in `hall-a/line1`. */
function areasOf(area: string | undefined): string[] {
  return area?.split('/').map((_, depth, parts) => parts.slice(0, depth + 1).join('/')) ?? [];
}
