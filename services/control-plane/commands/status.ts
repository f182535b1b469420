import { z } from 'zod';
import { centreOf } from '../central/require.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { devicesOf, healthParts, judgePlant } from '../plant-health.ts';
import { asksForSites, chosenSites, whichSites } from './site-fields.ts';
import { snapshotCommand } from './snapshot.ts';

export const statusTopic: Topic = topic({ title: 'Status', uses: healthParts }, [
  command({
    name: 'ListHosts',
    description: 'A row for each device of the live plant.',
    role: 'Viewer',
    payload: z.strictObject({ group: z.string().optional().describe('Only this group.') }),
    run: ({ group }, { plane }) =>
      devicesOf(plane)
        .filter((device) => group === undefined || device.group === group)
        .map((device) => plane.status.hostRow(device)),
  }),
  command({
    name: 'ListFleet',
    description: 'A row for each process.',
    role: 'Viewer',
    run: (_, { plane }) => plane.status.fleetRows(),
  }),
  command({
    name: 'GetHealthSummary',
    description:
      'The plant at a glance: `status`, `problems`, the leader, the latest rollout, `plantFile`, what is in `maintenance`, and counts of devices and instances. A centre adds its `sites`, those with problems first, and `siteCounts`.',
    role: 'Viewer',
    payload: z.strictObject(whichSites),
    async run({ sites }, call) {
      const chosen = asksForSites(call, sites) ? await chosenSites(call, sites) : undefined;
      const { summary } = await judgePlant(call.plane);
      return chosen ? centreOf(call.plane).health.summary(summary, chosen) : summary;
    },
  }),
  snapshotCommand,
]);
