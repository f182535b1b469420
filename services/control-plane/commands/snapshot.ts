import { z } from 'zod';
import { ManagementError } from '../../../libs/data/management/error.ts';
import { deviceAlarms } from '../alarm-states.ts';
import { type Command, command } from '../management/command.ts';
import { readRows } from '../read-tags.ts';
import { named } from './fields.ts';

export const snapshotCommand: Command<'bus' | 'tags' | 'status'> = command({
  name: 'GetDeviceSnapshot',
  description:
    "One device's host row, with the current sample of each of its tags as `tags`, and the state of each of its alarms as `alarms`. That is null while NATS is away.",
  role: 'Viewer',
  payload: z.strictObject({ device: named('device') }),
  async run({ device }, { plane }) {
    const config = plane.tags.generation?.plant.devices.find(({ name }) => name === device);
    const tags = await plane.tags.list(device);
    if (!config || !tags) throw new ManagementError('NOT_FOUND', `there is no device named "${device}"`);
    // First, since it may wait for NATS, and the values are to be those of the answer's moment.
    const alarms = await deviceAlarms(plane, device).catch(() => null);
    const paths = tags.map(({ name }) => `${device}/${name}`);
    // What the scan last read, however far behind it is: reading every tag afresh would take as long as the scan.
    return { ...plane.status.hostRow(config), tags: await readRows(plane.tags, paths, Number.MAX_VALUE), alarms };
  },
});
