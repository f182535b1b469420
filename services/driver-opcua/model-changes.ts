import {
  AttributeIds,
  constructEventFilter,
  EventNotificationList,
  type ExtensionObject,
  MonitoringMode,
  ObjectIds,
  ObjectTypeIds,
} from 'node-opcua';
import { isBad } from '../../libs/core/values/status.ts';
import { ServiceRefusal } from './channel.ts';
import type { Publisher } from './publisher.ts';
import type { Pace } from './session.ts';

/** An overflow counts, since what was dropped may have been a model change. */
const changeEvents = new Set(
  [
    ObjectTypeIds.BaseModelChangeEventType,
    ObjectTypeIds.GeneralModelChangeEventType,
    ObjectTypeIds.SemanticChangeEventType,
    ObjectTypeIds.EventQueueOverflowEventType,
  ].map((id) => `ns=0;i=${id}`),
);

/** False when the server has no such events. They are picked out here, as servers differ in the filters they take. */
export async function watchModelChanges(publisher: Publisher, changed: () => void, pace: Pace): Promise<boolean> {
  const receive = (data: ExtensionObject): void => {
    const events = data instanceof EventNotificationList ? (data.events ?? []) : [];
    if (events.some(({ eventFields }) => changeEvents.has(String(eventFields?.[0]?.value)))) changed();
  };
  const item = {
    itemToMonitor: { nodeId: `i=${ObjectIds.Server}`, attributeId: AttributeIds.EventNotifier },
    monitoringMode: MonitoringMode.Reporting,
    requestedParameters: { clientHandle: 1, queueSize: 1000, filter: constructEventFilter(['EventType']) },
  };
  const unlessRefused = (error: unknown): undefined => {
    if (!(error instanceof ServiceRefusal)) throw error;
  };
  const subscription = await publisher.subscribe(250, receive, pace).catch(unlessRefused);
  const [result] = (await subscription?.monitor([item], pace).catch(unlessRefused)) ?? [];
  if (result !== undefined && !isBad(result.statusCode.value)) return true;
  await subscription?.close().catch(unlessRefused);
  return false;
}
