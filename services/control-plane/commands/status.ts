import { z } from 'zod';
import { hostStates } from '../../../libs/core/driver-api/host-status.ts';
import type { FleetRow, HostRow } from '../../../libs/data/management/results.ts';
import { readSinks } from '../../../libs/data/sinks/remote.ts';
import type { SinkRow } from '../../../libs/data/sinks/status.ts';
import { isNatsRefusing } from '../../../libs/plant/generations/fleet-reporter.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import type { ServiceContext } from '../../../libs/platform/runtime/service.ts';
import type { Parts } from '../control-plane.ts';
import { plantFileProblems } from '../gitops/status.ts';
import { command, type Topic, topic } from '../management/command.ts';
import { snapshotCommand } from './snapshot.ts';

export const statusTopic: Topic = topic(
  { title: 'Status', uses: ['context', 'bus', 'tags', 'rollouts', 'status', 'leadership', 'cluster', 'plantFile'] },
  [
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
        'The plant at a glance: `status`, `problems`, the leader, the latest rollout, `plantFile`, what is in `maintenance`, and counts of devices and instances.',
      role: 'Viewer',
      async run(_, { plane }) {
        const { bus, status, leadership, rollouts, tags } = plane;
        // The summary matters most when NATS does not answer.
        const stored = await Promise.all([leadership.leader(), rollouts.latest()]).catch(() => undefined);
        const [leader, rollout] = stored ?? [];
        const sinks = stored ? await readSinks(bus, tags.generation?.plant) : [];
        const hosts = devicesOf(plane).map((device) => ({ ...status.hostRow(device), enabled: device.enabled }));
        const fleet = status.fleetRows();
        // Then every report is old, which says nothing about a process or a device.
        const isUnheard = isNatsRefusing(plane.context);
        const problems = [
          ...(bus.connected ? [] : ['NATS is not connected']),
          ...(bus.connected && !stored ? ['NATS does not answer'] : []),
          ...warningsOf(plane.context, fleet),
          ...(stored && !leader ? ['no control plane leads'] : []),
          ...(tags.generation ? [] : ['no plant has been published']),
          ...plantFileProblems(plane.plantFile?.status),
          ...(plane.cluster?.problems() ?? []),
          ...fleet.flatMap(({ instance, stale, status, error, health, warnings }) => {
            if (stale) return isUnheard ? [] : [`${instance} is silent`];
            if (status === 'Failed') return [`${instance} could not apply its generation: ${error}`];
            return health === 'Healthy' || warnings.length > 0 ? [] : [`${instance} is ${health}`];
          }),
          ...hosts
            .filter(({ enabled, maintenance, stale }) => enabled && !maintenance && !(stale && isUnheard))
            .flatMap(hostProblem),
          ...sinks.flatMap(sinkProblem),
        ];
        const count = <Row>(rows: Row[], counts: (row: Row) => boolean): number => rows.filter(counts).length;
        return {
          status: !stored ? 'Unhealthy' : problems.length > 0 ? 'Degraded' : 'Healthy',
          problems,
          plant: tags.generation?.plant.name ?? null,
          generation: tags.generation?.number ?? null,
          leader: leader ?? null,
          rollout: rollout ? { generation: rollout.value.generation, state: rollout.value.state } : null,
          plantFile: plane.plantFile?.status ?? null,
          devices: {
            total: hosts.length,
            ...Object.fromEntries(hostStates.map((state) => [state, count(hosts, (host) => host.state === state)])),
            stale: count(hosts, ({ stale }) => stale),
            inMaintenance: count(hosts, ({ maintenance }) => maintenance !== null),
            servingNothing: count(hosts, ({ problem }) => problem !== null),
            overrunning: count(hosts, ({ overruns }) => overruns.length > 0),
          },
          maintenance: hosts.flatMap(({ maintenance }) => maintenance ?? []),
          instances: { total: fleet.length, stale: count(fleet, ({ stale }) => stale) },
        };
      },
    }),
    snapshotCommand,
  ],
);

/** From memory, so that status is still shown, as stale, while NATS is away. */
function devicesOf({ tags }: Parts<'tags'>): Generation['plant']['devices'] {
  return tags.generation?.plant.devices ?? [];
}

/** Each once, with who gives it. Its own are fresh even while NATS stores no report. */
function warningsOf(context: ServiceContext, fleet: readonly FleetRow[]): string[] {
  const own = { instance: context.instance, warnings: context.warnings().filter((text) => !text.startsWith('nats:')) };
  const others = fleet.filter(({ instance, stale }) => !stale && instance !== own.instance);
  const given = [own, ...others].flatMap(({ instance, warnings }) => warnings.map((text) => ({ instance, text })));
  // Each sink gets a line of its own, also while no sinks service is there to warn.
  const kept = given.filter(({ text }) => !text.startsWith('sinks:'));
  return [...Map.groupBy(kept, ({ text }) => text)].map(([text, [first, ...more]]) =>
    more.length > 0 ? `${text} (${more.length + 1} processes say so)` : `${text} (${first?.instance})`,
  );
}

function sinkProblem({ sink, enabled, connected, detail }: SinkRow): string[] {
  if (!enabled || (connected && detail === '')) return [];
  return [`the sink ${sink} ${connected ? 'is in trouble' : 'is not connected'}${detail && `: ${detail}`}`];
}

function hostProblem({ device, state, stale, detail, problem }: HostRow): string[] {
  if (stale) return [`${device} has no driver reporting on it`];
  if (state !== 'Running') return [`${device} is ${state}${detail && `: ${detail}`}`];
  return problem === null ? [] : [`${device} answers, but serves no value: ${problem}`];
}
