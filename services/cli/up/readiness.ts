import { setTimeout as sleep } from 'node:timers/promises';
import type { HostRecord } from '../../../libs/core/driver-api/host-status.ts';
import { hostsBucket } from '../../../libs/data/tag-access/stores.ts';
import type { FleetRecord } from '../../../libs/plant/generations/fleet-record.ts';
import { MaintenanceWatch } from '../../../libs/plant/generations/maintenance.ts';
import type { Manifest } from '../../../libs/plant/generations/store.ts';
import { fleetBucket } from '../../../libs/plant/generations/stores.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import type { Journal } from './journal.ts';
import type { Supervisor } from './supervisor.ts';

const pollMs = 25;
const patienceMs = 15_000;
const followNoGeneration = ['nats', 'simulator', 'broker', 'control-plane'];

export interface Readiness {
  readonly bus: Bus;
  readonly supervisor: Supervisor;
  readonly journal: Journal;
  readonly signal: AbortSignal;
  /** The generation whose children have been started. */
  live(): Manifest | undefined;
}

/**
 * Resolves once the facade and every driver have applied the live generation and each device in service has had its
 * first attempt. A device that does not answer is no obstacle; a child that cannot apply is an error.
 */
export async function untilReady({ bus, supervisor, journal, signal, live }: Readiness): Promise<Manifest> {
  // Both buckets were removed before our NATS started, so nothing in them is from an earlier run.
  const fleet = bus.bucket<FleetRecord>(fleetBucket).watch();
  const hosts = bus.bucket<HostRecord>(hostsBucket).watch();
  const maintenance = new MaintenanceWatch(bus);

  function pending({ number, plant }: Manifest): string[] {
    const children = supervisor.children.filter(({ name, pid, endpoints }) => {
      if (!endpoints) return true;
      if (followNoGeneration.includes(name)) return false;
      const row = fleet.entries.get(name)?.value;
      if (!row || row.pid !== pid || row.generation !== number) return true;
      if (row.status === 'Failed') throw new Error(`${name} cannot apply generation ${number}: ${row.error}`);
      return row.status !== 'Applied';
    });
    const devices = plant.devices.filter(({ name, enabled }) => {
      const { state, readOnly } = hosts.entries.get(name)?.value ?? {};
      return enabled && !maintenance.current.has(name) && (readOnly || (state !== 'Running' && state !== 'Faulted'));
    });
    return [...children, ...devices].map(({ name }) => name);
  }

  try {
    for (let remindAt = performance.now() + patienceMs; ; await sleep(pollMs, undefined, { signal })) {
      const manifest = live();
      const names = manifest ? pending(manifest) : ['the plant'];
      if (manifest && names.length === 0) return manifest;
      if (performance.now() < remindAt) continue;
      journal.say('warn', `still waiting for ${names.slice(0, 8).join(', ')}${names.length > 8 ? ' and more' : ''}`);
      remindAt += patienceMs;
    }
  } finally {
    fleet.close();
    hosts.close();
    maintenance.close();
  }
}
