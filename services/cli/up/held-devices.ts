import type { HostRecord } from '../../../libs/core/driver-api/host-status.ts';
import { hostsBucket } from '../../../libs/data/tag-access/stores.ts';
import type { Bus } from '../../../libs/platform/bus/types.ts';
import type { Journal } from './journal.ts';
import type { Supervisor } from './supervisor.ts';

/** The successor asks the former owner again each second, and takes its word back at the first answer. */
const patienceMs = 1500;

/**
 * Kills a frozen driver whose successor cannot reach a device. A frozen process keeps its sockets and serial ports, and
 * only its end frees them. The watch ends with the bus.
 */
export function freeHeldDevices(bus: Bus, supervisor: Supervisor, journal: Journal): void {
  const hosts = bus.bucket<HostRecord>(hostsBucket).watch((device, entry) => {
    const child = supervisor.get(entry?.value.heldBy ?? '');
    const pid = child?.pid;
    if (child === undefined || pid === undefined) return;
    setTimeout(() => {
      if (child.pid !== pid || hosts.entries.get(device)?.value.heldBy !== child.name) return;
      journal.say('warn', `${child.name} does not answer and may hold the connection to ${device}, so it is killed`);
      child.kill();
    }, patienceMs).unref();
  });
}
