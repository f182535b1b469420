import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { AttributeIds, type MonitoredItem, TimestampsToReturn } from 'node-opcua';
import { subscribeToPlainServer } from '../../../../test/support/opcua-subscription.ts';
import { waitFor } from '../../../../test/support/wait.ts';
import { Backlog } from './backlog.ts';

test('an item is asked for notifications only once it has announced one', async (t) => {
  let backlog: Backlog;
  let served: MonitoredItem;
  const { subscription } = await subscribeToPlainServer(t, (made) => {
    backlog = new Backlog(made);
    made.on('monitoredItem', (item) => (served = item));
  });
  const target = { nodeId: 'i=2255', attributeId: AttributeIds.Value };
  const item = await subscription.monitor(target, { queueSize: 1 }, TimestampsToReturn.Neither);
  const seen = [];
  item.on('changed', (value) => seen.push(value));
  await waitFor('the first value', () => served.queue.length > 0 || seen.length > 0);
  for (let cycles = 0; cycles < 2; cycles++) await once(subscription, 'keepalive');
  assert.equal(seen.length, 0);
  backlog.announce(served, served.queue[0]);
  await waitFor('the notification', () => seen.length === 1);
});

test('a subscription is stalled from when notifications began to wait, however long it was quiet before', async (t) => {
  let backlog: Backlog;
  await subscribeToPlainServer(t, (made) => (backlog = new Backlog(made)));
  let now = performance.now() + 60_000;
  const { mock } = t.mock.method(performance, 'now', () => now);
  backlog.charge({});
  const atOnce = backlog.stalled;
  now += 2000;
  backlog.charge({});
  const later = backlog.stalled;
  mock.restore();
  assert.deepEqual([atOnce, later], [false, true]);
});
