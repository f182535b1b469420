// What the address space says of history, beside each tag's attributes.

import { EventNotifierFlags, NodeClass, ObjectIds, type ServerEngine, type UAObject } from 'node-opcua';
import { takeTurn } from '../../../libs/core/helpers/turns.ts';
import { aggregateNames } from '../../../libs/data/history/query.ts';
import type { Generation } from '../../../libs/plant/generations/generation.ts';
import { notifiersOf } from '../alarms/event-fields.ts';
import { aggregateNodeId } from './aggregates.ts';

export function listAggregates({ addressSpace }: ServerEngine): void {
  const folder = addressSpace?.findNode(ObjectIds.HistoryServerCapabilities_AggregateFunctions);
  for (const name of aggregateNames)
    folder?.addReference({ referenceType: 'Organizes', nodeId: aggregateNodeId(name) });
}

/** An object's events can be read from history if they can be subscribed to, so the alarms come first. */
export async function advertise(engine: ServerEngine, { plant, namespaces }: Generation): Promise<void> {
  const records = plant.history !== undefined;
  const passesOn = plant.devices.some(({ upstreamHistory }) => upstreamHistory);
  engine.historyServerCapabilities.accessHistoryDataCapability = records || passesOn;
  engine.historyServerCapabilities.accessHistoryEventsCapability = records;
  const indexes = new Map(namespaces.map(({ name, index }) => [name, index]));
  for (const { name, area, namespace } of plant.devices) {
    for (const nodeId of notifiersOf({ device: name, area }, indexes.get(namespace) ?? 0)) {
      const node = engine.addressSpace?.findNode(nodeId) as UAObject | null;
      if (node?.nodeClass !== NodeClass.Object || node.eventNotifier === 0) continue;
      const others = node.eventNotifier & ~EventNotifierFlags.HistoryRead;
      node.setEventNotifier(records ? others | EventNotifierFlags.HistoryRead : others);
    }
    await takeTurn();
  }
}
