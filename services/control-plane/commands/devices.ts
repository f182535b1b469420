import { z } from 'zod';
import type { Site } from '../../../libs/data/link/site.ts';
import { ManagementError } from '../../../libs/data/management/error.ts';
import type { AreaRow, DeviceRow } from '../../../libs/data/management/sites.ts';
import { centreOf } from '../central/require.ts';
import { type PlantPart, plantParts } from '../control-plane.ts';
import { areasOf, toAreaRows, toDeviceRow } from '../device-list.ts';
import { type Call, command, type Topic, topic } from '../management/command.ts';
import { definition, draftRevision, named, type WhichPlant, whichPlant } from './fields.ts';
import { draftEdit, findPart, findPlant } from './shared.ts';
import { asksForSites, chosenSites, whichSites } from './site-fields.ts';

const device = named('device');
const areaFilter = z.string().optional().describe('Only this area and those below it.');
const inDraft = { ...draftRevision, group: named('device group'), device };
const entity = (payload: { readonly device: string }): string => `device:${payload.device}`;
const pathOf = (place: { readonly group: string; readonly device: string }): string[] => [
  'groups',
  place.group,
  'devices',
  place.device,
];

export const devicesTopic: Topic = topic({ title: 'Devices and areas', uses: [...plantParts, 'centre'] }, [
  command({
    name: 'ListDevices',
    description:
      'Every device, with its group, host, namespace, area, external ids and how many tags it has. A centre gives those of its sites, each with `site` and `stale`.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({
      group: z.string().optional().describe('Only this group.'),
      area: areaFilter,
      ...whichSites,
      ...whichPlant,
    }),
    async run({ group: inGroup, area: inArea, sites, ...which }, call) {
      const chosen = await sitesToList(call, sites, which);
      const rows: DeviceRow[] = chosen?.flatMap(centreOf(call.plane).health.devices) ?? (await ownDevices(call, which));
      return rows
        .filter(({ group }) => inGroup === undefined || group === inGroup)
        .filter(({ area }) => inArea === undefined || areasOf(area).includes(inArea));
    },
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
    description:
      'Every area, with the devices in it and below it. An area exists while a device names it. A centre gives those of its sites, each with `site` and `stale`, and also the declared ones.',
    role: 'Viewer',
    slow: true,
    payload: z.strictObject({ area: areaFilter, ...whichSites, ...whichPlant }),
    async run({ area: inArea, sites, ...which }, call) {
      const chosen = await sitesToList(call, sites, which);
      const rows: AreaRow[] =
        chosen?.flatMap(centreOf(call.plane).health.areas) ?? toAreaRows(await ownDevices(call, which));
      return rows.filter(({ area }) => inArea === undefined || areasOf(area).includes(inArea));
    },
  }),
]);

async function ownDevices({ plane }: Call<PlantPart>, which: WhichPlant): Promise<DeviceRow[]> {
  return (await findPlant(plane, which)).devices.map(toDeviceRow);
}

/** Undefined where the plant's own devices are meant. A centre knows only what each site runs now. */
async function sitesToList(
  call: Call<'centre'>,
  sites: string[] | undefined,
  which: WhichPlant,
): Promise<Site[] | undefined> {
  if (!asksForSites(call, sites)) return undefined;
  const chosen = await chosenSites(call, sites);
  if (which.generation === undefined && which.draft === undefined) return chosen;
  throw new ManagementError(
    'BAD_REQUEST',
    "a centre's generations and drafts have no devices: give --site for those of a site",
  );
}
