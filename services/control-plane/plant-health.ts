// The one judgement of a plant's health: for `GetHealthSummary`, and for the report of a site to its centre.
import { type HostState, hostStates } from '../../libs/core/driver-api/host-status.ts';
import type { FleetRow, HealthSummary, HostRow } from '../../libs/data/management/results.ts';
import type { RolloutState } from '../../libs/data/management/rollout.ts';
import type { DeviceCounts } from '../../libs/data/management/sites.ts';
import { surveySinks } from '../../libs/data/sinks/remote.ts';
import type { SinkRow } from '../../libs/data/sinks/status.ts';
import { isNatsRefusing } from '../../libs/plant/generations/fleet-reporter.ts';
import type { Generation } from '../../libs/plant/generations/generation.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import type { Parts } from './control-plane.ts';
import { type PlantFileStatus, plantFileProblems } from './gitops/status.ts';

export const healthParts = [
  'context',
  'bus',
  'tags',
  'rollouts',
  'status',
  'leadership',
  'cluster',
  'plantFile',
  'centre',
] as const;
export type HealthPart = (typeof healthParts)[number];

export interface PlantSummary extends HealthSummary {
  readonly rollout: { readonly generation: number; readonly state: RolloutState } | null;
  readonly plantFile: PlantFileStatus | null;
  readonly devices: DeviceCounts;
  readonly instances: { readonly total: number; readonly stale: number };
}

export interface Judgement {
  readonly summary: PlantSummary;
  /** Null if the sinks could not be asked. */
  readonly sinkBacklog: number | null;
  readonly isRollingOut: boolean;
}

export async function judgePlant(plane: Parts<HealthPart>): Promise<Judgement> {
  const { bus, status, leadership, rollouts, tags } = plane;
  // The summary matters most when NATS does not answer.
  const stored = await Promise.all([leadership.leader(), rollouts.latest()]).catch(() => undefined);
  const [leader, rollout] = stored ?? [];
  // A centre only keeps definitions for its sites: it needs none, and runs no sink.
  const isCentre = plane.centre !== undefined;
  const sinks = stored && !isCentre ? await surveySinks(bus, tags.generation?.plant) : { rows: [], backlog: null };
  const hosts = devicesOf(plane).map((device) => ({ ...status.hostRow(device), enabled: device.enabled }));
  const fleet = status.fleetRows();
  // Then every report is old, which says nothing about a process or a device.
  const isUnheard = isNatsRefusing(plane.context);
  const problems = [
    ...(bus.connected ? [] : ['NATS is not connected']),
    ...(bus.connected && !stored ? ['NATS does not answer'] : []),
    ...warningsOf(plane.context, fleet),
    ...(stored && !leader ? ['no control plane leads'] : []),
    ...(tags.generation || isCentre ? [] : ['no plant has been published']),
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
    ...sinks.rows.flatMap(sinkProblem),
  ];
  const count = <Row>(rows: Row[], counts: (row: Row) => boolean): number => rows.filter(counts).length;
  const byState = hostStates.map((state) => [state, count(hosts, (host) => host.state === state)]);
  const summary: PlantSummary = {
    status: !stored ? 'Unhealthy' : problems.length > 0 ? 'Degraded' : 'Healthy',
    problems,
    plant: tags.generation?.plant.name ?? null,
    generation: tags.generation?.number ?? null,
    leader: leader ?? null,
    rollout: rollout ? { generation: rollout.value.generation, state: rollout.value.state } : null,
    plantFile: plane.plantFile?.status ?? null,
    devices: {
      total: hosts.length,
      ...(Object.fromEntries(byState) as Record<HostState, number>),
      stale: count(hosts, ({ stale }) => stale),
      inMaintenance: count(hosts, ({ maintenance }) => maintenance !== null),
      servingNothing: count(hosts, ({ problem }) => problem !== null),
      overrunning: count(hosts, ({ overruns }) => overruns.length > 0),
    },
    maintenance: hosts.flatMap(({ maintenance }) => maintenance ?? []),
    instances: { total: fleet.length, stale: count(fleet, ({ stale }) => stale) },
  };
  return { summary, sinkBacklog: sinks.backlog, isRollingOut: rollout?.value.finished === false };
}

/** From memory, so that status is still shown, as stale, while NATS is away. */
export function devicesOf({ tags }: Parts<'tags'>): Generation['plant']['devices'] {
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
