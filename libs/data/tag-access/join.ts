import { Counter } from 'prom-client';
import { connectBus } from '../../platform/bus/connect.ts';
import type { Bus } from '../../platform/bus/types.ts';
import { requireInternalToken } from '../../platform/grpc/internal-token.ts';
import { addGauge } from '../../platform/runtime/metrics.ts';
import type { ServiceContext } from '../../platform/runtime/service.ts';
import type { AuditLog } from '../../security/audit/audit-log.ts';
import { openAuditLog } from '../../security/audit/open-audit.ts';
import { createTagAccess } from './tag-access.ts';
import type { TagAccess } from './types.ts';

export interface JoinedPlant {
  readonly bus: Bus;
  readonly tags: TagAccess;
  readonly audit: AuditLog;
}

/** Connects a service to its plant. The service hands each generation to `tags.apply`. */
export async function joinPlant(context: ServiceContext): Promise<JoinedPlant> {
  const { log, protocols, metrics, instance } = context;
  const token = requireInternalToken(context.settings);
  const bus = await connectBus(context);
  const audit = openAuditLog(context, bus);
  const counter = (name: string, help: string): Counter =>
    new Counter({ name: `tagbridge_feed_${name}_total`, help, labelNames: ['device'], registers: [metrics] });
  const counters = {
    gap: counter('gaps', "Breaks in a device's frames, each mended by a snapshot."),
    snapshot: counter('snapshots', "Snapshots fetched from a device's owner."),
  };
  const count = (event: keyof typeof counters, device: string): void => {
    // A rise shows only in a series that was there before it, and every feed begins with a snapshot.
    counters.gap.inc({ device }, 0);
    counters[event].inc({ device });
  };
  const tags = createTagAccess({ bus, audit, log, protocols, token, tls: context.tls.grpc, instance, count });
  const help = 'Devices whose frames this process asks straight of their owners, because NATS brings none.';
  addGauge(metrics, 'tagbridge_feed_direct_devices', help, () => tags.directDevices);
  context.onStop('tag access', () => tags.close());
  return { bus, tags, audit };
}
