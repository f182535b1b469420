import assert from 'node:assert/strict';
import { test } from 'node:test';
import { constructEventFilter, MonitoringMode, ObjectTypeIds } from 'node-opcua';
import { serverEvent } from './event-fields.ts';
import { EventItem } from './event-items.ts';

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
