// The plant as a whole. Every control plane gives the same figures, so a query takes their maximum.

import { type Rollout, rolloutStates } from '../../libs/data/management/rollout.ts';
import { addGauge, type Series } from '../../libs/platform/runtime/metrics.ts';
import type { Parts } from './control-plane.ts';
import { plantFileStates } from './gitops/status.ts';
import { rolloutsBucket } from './stores.ts';

export function reportPlantMetrics(
  plane: Parts<'context' | 'bus' | 'tags' | 'status' | 'cluster' | 'plantFile'>,
): void {
  const { context, bus, status, tags } = plane;
  const gauge = (name: string, help: string, labelNames: string[], read: () => number | Series[]): void =>
    addGauge(context.metrics, name, help, read, labelNames);
  const states = (all: readonly string[], present: string | undefined): Series[] =>
    present === undefined ? [] : all.map((state) => [{ state }, state === present]);

  // Watched, so that a scrape never waits for NATS.
  const rollouts = bus.bucket<Rollout>(rolloutsBucket).watch();
  context.onStop('plant metrics', () => rollouts.close());
  const latest = (): Rollout | undefined => rollouts.entries.get('latest')?.value;

  gauge('tagbridge_rollout_state', '1 for the state that the latest rollout is in.', ['state'], () =>
    states(rolloutStates, latest()?.state),
  );
  gauge(
    'tagbridge_rollout_generation',
    'The generation of the latest rollout, or 0.',
    [],
    () => latest()?.generation ?? 0,
  );
  gauge('tagbridge_plant_file_state', '1 for how the mounted plant file stands to the live plant.', ['state'], () =>
    states(plantFileStates, plane.plantFile?.status.state),
  );
  gauge(
    'tagbridge_kubernetes_problems',
    'Groups that Kubernetes or the limits refuse, or 1 without the API.',
    [],
    () => plane.cluster?.problems().length ?? 0,
  );
  gauge('tagbridge_group_drivers', "A device group's live drivers.", ['group'], () => {
    const alive = status.alive();
    const groups = tags.generation?.plant.groups ?? [];
    return groups.map(({ name }) => [{ group: name }, alive.filter(({ group }) => group === name).length]);
  });
  gauge(
    'tagbridge_group_unpolled_devices',
    "A group's devices in service that no driver reports on.",
    ['group'],
    () => {
      const { groups = [], devices = [] } = tags.generation?.plant ?? {};
      const counts = new Map(groups.map(({ name }) => [name, 0]));
      for (const device of devices) {
        const { stale, state, maintenance } = status.hostRow(device);
        if (device.enabled && !maintenance && (stale || state === 'Stopped'))
          counts.set(device.group, (counts.get(device.group) ?? 0) + 1);
      }
      return [...counts].map(([group, count]) => [{ group }, count]);
    },
  );
  // The sinks service cannot tell of a sink while it has no pod that leads.
  gauge('tagbridge_sink_wanted', '1 while the live plant has the sink enabled, else 0.', ['sink'], () =>
    (tags.generation?.plant.sinks ?? []).map(({ name, enabled }) => [{ sink: name }, enabled]),
  );
  gauge('tagbridge_device_maintenance', '1 while the device is in maintenance, else 0.', ['device', 'group'], () =>
    (tags.generation?.plant.devices ?? []).map(({ name, group }) => [
      { device: name, group },
      status.inMaintenance.has(name),
    ]),
  );
}
