import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  AttributeIds,
  ContentFilter,
  constructEventFilter,
  DataType,
  FilterOperator,
  LiteralOperand,
  MonitoringMode,
  ObjectTypeIds,
  SimpleAttributeOperand,
  TimestampsToReturn,
} from 'node-opcua';
import { subscribeToPlainServer } from '../../../test/support/opcua-subscription.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { ModelChanges } from '../space/model-changes.ts';
import { serverEvent } from './event-fields.ts';
import { EventItem, EventItems } from './event-items.ts';

test('a client that does not fetch its events is told once that it lost some, and must refresh', () => {
  const filter = constructEventFilter(['EventType']);
  const item = { queue: [], queueSize: 100, clientHandle: 1, filter, monitoringMode: MonitoringMode.Reporting };
  const events = new EventItem(item);
  const event = serverEvent(ObjectTypeIds.SystemEventType, 'news');
  for (let count = 0; count < 6000; count++) events.offer(event, 10);
  assert.deepEqual(
    item.queue.slice(5009).map(({ eventFields }) => eventFields[0].value.value),
    [ObjectTypeIds.SystemEventType, ObjectTypeIds.EventQueueOverflowEventType, ObjectTypeIds.RefreshRequiredEventType],
  );
  item.queue.length = 0;
  events.offer(event, 10);
  assert.equal(item.queue.length, 1);
});

async function openEventItems(t) {
  let items: EventItems;
  const { space, subscription } = await subscribeToPlainServer(t, (made, server) => {
    items = new EventItems(server.engine.addressSpace);
    items.adopt(made);
  });
  async function monitor(filter, mode = MonitoringMode.Reporting) {
    const target = { nodeId: 'i=2253', attributeId: AttributeIds.EventNotifier };
    const item = await subscription.monitor(target, { queueSize: 10, filter }, TimestampsToReturn.Neither, mode);
    assert.equal(item.statusCode.name, 'Good');
    const messages = [];
    item.on('changed', ([message]) => messages.push(message.value.text));
    return { item, messages };
  }
  return { space, items, monitor };
}

test('modifying an item whose queue holds a flood loses none of it', async (t) => {
  const { items, monitor } = await openEventItems(t);
  const filter = constructEventFilter(['Message']);
  const { item, messages } = await monitor(filter, MonitoringMode.Sampling);
  const flood = Array.from({ length: 300 }, (_, at) => `event ${at}`);
  for (const text of flood) items.all()[0].offer(serverEvent(ObjectTypeIds.SystemEventType, text), 0);
  assert.equal((await item.modify({ queueSize: 10, discardOldest: true, filter })).statusCode.name, 'Good');
  await item.setMonitoringMode(MonitoringMode.Reporting);
  await waitFor('the last event', () => messages.includes(flood.at(-1)));
  assert.deepEqual(messages, flood);
});

test('a where clause that node-opcua throws on keeps a model change from no other item', async (t) => {
  const { space, monitor } = await openEventItems(t);
  const mixed = constructEventFilter(['Message']);
  const filterOperands = [
    new SimpleAttributeOperand({ browsePath: [{ name: 'Time' }], attributeId: AttributeIds.Value }),
    new LiteralOperand({ value: { dataType: DataType.String, value: 'noon' } }),
  ];
  mixed.whereClause = new ContentFilter({ elements: [{ filterOperator: FilterOperator.Equals, filterOperands }] });
  await monitor(mixed);
  const { messages } = await monitor(constructEventFilter(['Message']));
  await waitFor('both items to listen', () => space.rootFolder.objects.server.listenerCount('event') >= 2);
  const changes = new ModelChanges(space);
  changes.note(space.rootFolder.objects.nodeId, 'ReferenceAdded');
  changes.announce('changed');
  await waitFor('the model change', () => messages.includes('changed'));
});
