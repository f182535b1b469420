import type { HostRecord } from '../../libs/core/driver-api/host-status.ts';
import { hostsBucket } from '../../libs/data/tag-access/stores.ts';
import type { FleetRecord } from '../../libs/plant/generations/fleet-record.ts';
import { fleetBucket } from '../../libs/plant/generations/stores.ts';
import type { Parts } from './control-plane.ts';
import { staleMs } from './plant-status.ts';

const sweepMs = 1000;
/** How long a dead instance stays in the fleet, as stale, for an operator to see. */
const forgetMs = 10 * 60_000;

/** While this control plane leads: logs what happens to hosts and instances, and clears away the records of the gone. */
export function keepChronicle({
  context,
  bus,
  events,
  leadership,
  status,
  tags,
}: Parts<'context' | 'bus' | 'tags' | 'events' | 'status' | 'leadership'>): void {
  const { instance, log } = context;
  const fleet = bus.bucket<FleetRecord>(fleetBucket);
  const hosts = bus.bucket<HostRecord>(hostsBucket);

  const noteLeadership = (active: boolean): void => {
    const message = active ? 'became the leader' : 'is no longer the leader';
    log.info(message);
    if (bus.connected) events.note({ kind: 'leadership', subject: instance, message });
  };
  if (leadership.active) noteLeadership(true);
  leadership.onChange(noteLeadership);

  // A standby keeps track too, so that it goes on from the right place when it takes over.
  const hostStates = new Map([...status.hostEntries].map(([device, { value }]) => [device, value.state]));
  const hostWatch = hosts.watch((device, entry) => {
    if (entry === undefined) return void hostStates.delete(device);
    const { state, detail, owner, stateChangedAt } = entry.value;
    const before = hostStates.get(device) ?? 'Unknown';
    hostStates.set(device, state);
    if (state === before || !leadership.active) return;
    const message = `${before} → ${state} on ${owner}${detail && `: ${detail}`}`;
    events.note({ kind: 'host', subject: device, message }, `host-${entry.revision}-${stateChangedAt}`);
  });

  const conditions = (): Map<string, string> =>
    new Map(
      [...status.fleetEntries].map(([name, entry]) => {
        const { generation, status: progress, error, pid } = entry.value;
        if (status.ageMs(entry) > staleMs) return [name, `has been silent for ${staleMs / 1000} s`];
        return [
          name,
          progress === 'Failed' ? `could not apply generation ${generation}: ${error}` : `is running as process ${pid}`,
        ];
      }),
    );
  let known = conditions();
  known.delete(instance);

  async function sweep(): Promise<void> {
    if (!status.complete) return;
    const before = known;
    known = conditions();
    if (!leadership.active) return;
    for (const subject of new Set([...before.keys(), ...known.keys()])) {
      const message = known.get(subject) ?? 'left the fleet';
      if (message !== before.get(subject)) events.note({ kind: 'instance', subject, message });
    }
    for (const entry of status.fleetEntries.values()) {
      if (status.ageMs(entry) > forgetMs) await fleet.delete(entry.key, entry.revision);
    }
    const devices = new Set(tags.generation?.plant.devices.map(({ name }) => name));
    for (const entry of status.hostEntries.values()) {
      if (status.ageMs(entry) > forgetMs && !devices.has(entry.key)) await hosts.delete(entry.key, entry.revision);
    }
  }

  const timer = setInterval(
    () => sweep().catch((err: unknown) => log.debug({ err }, 'could not tidy the fleet')),
    sweepMs,
  );
  context.onStop('chronicle', () => {
    clearInterval(timer);
    hostWatch.close();
  });
}
