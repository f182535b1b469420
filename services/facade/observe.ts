import { DataType, type OPCUAServer, type UAVariable, VariableIds, Variant } from 'node-opcua';
import { addCounter, addGauge } from '../../libs/platform/runtime/metrics.ts';
import type { ServiceContext } from '../../libs/platform/runtime/service.ts';
import type { QueueBudget } from './monitoring/budget.ts';
import type { Gate } from './security/gate.ts';
import type { PlantSpace } from './space/plant-space.ts';

/** Part 4's bands: 0 is Maintenance, 1 NoData, 2 to 199 Degraded, and 200 to 255 Healthy. */
const serviceLevels = { Healthy: 255, Degraded: 100, Unhealthy: 1 } as const;

export type ObservedSpace = Pick<PlantSpace, 'addressSpace' | 'size'> & { readonly watches: { readonly size: number } };

/** Reports the server to metrics, `/api/status` and, for clients that choose among replicas, `ServiceLevel`. */
export function observe(context: ServiceContext, server: OPCUAServer, space: ObservedSpace, gate: Gate): void {
  const serviceLevel = (): number => (context.signal.aborted ? 0 : serviceLevels[context.health()]);
  const node = space.addressSpace.findNode(VariableIds.Server_ServiceLevel) as UAVariable;
  node.bindVariable({ get: () => new Variant({ dataType: DataType.Byte, value: serviceLevel() }) }, true);

  const sessions = (): number => server.currentSessionCount;
  const subscriptions = (): number => server.currentSubscriptionCount;
  const monitoredItems = (): number =>
    server.engine.getSessions().reduce((sum, session) => sum + session.currentMonitoredItemCount, 0);
  addGauge(context.metrics, 'tagbridge_opcua_sessions', 'Open OPC UA sessions.', sessions);
  addGauge(context.metrics, 'tagbridge_opcua_subscriptions', 'OPC UA subscriptions.', subscriptions);
  addGauge(
    context.metrics,
    'tagbridge_opcua_monitored_items',
    'Monitored items of open OPC UA sessions.',
    monitoredItems,
  );

  context.countClients(() => ({ sessions: sessions(), subscriptions: subscriptions() }));
  context.addStatus('opcua', () => ({
    url: server.getEndpointUrl(),
    ...gate.config,
    serviceLevel: serviceLevel(),
    ...space.size,
    sessions: sessions(),
    subscriptions: subscriptions(),
    monitoredItems: monitoredItems(),
    watches: space.watches.size,
  }));
}

export function observeBudget({ metrics }: ServiceContext, budget: QueueBudget): void {
  const name = (what: string): string => `tagbridge_opcua_${what}`;
  addGauge(metrics, name('queued_bytes'), 'Memory for what waits for OPC UA clients.', () => budget.measure());
  addCounter(metrics, name('queue_cuts_total'), "Times that a client's queues were cut.", () => budget.totals.cut);
  addCounter(metrics, name('queue_closes_total'), 'Clients closed for what waited.', () => budget.totals.closed);
}
