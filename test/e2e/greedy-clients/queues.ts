// Clients that do not fetch what waits for them.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { test } from 'node:test';
import {
  AttributeIds,
  constructEventFilter,
  ObjectTypeIds,
  PublishRequest,
  ReadRequest,
  RepublishRequest,
} from 'node-opcua';
import { waitFor } from '../../support/wait.ts';
import { change, count, gateway, mebibyte, metric, plc, postManagement, stall } from './plant.ts';

async function changeUntil(name: string, textLength = 0): Promise<void> {
  const before = await metric(name);
  await waitFor(name, () => change(textLength).then(async () => (await metric(name)) > before), 120_000);
}

/** What the first item gets, up to the present value. */
async function fetchFirstItem(client) {
  const values = [];
  while (Number(values.at(-1)?.value.value) !== count) {
    for (const { clientHandle, value } of await client.publish()) if (clientHandle === 1) values.push(value);
  }
  return values;
}

for (const discardOldest of [true, false]) {
  test(`a client that sends no Publish gets the overflow bit, and the newest value (discardOldest ${discardOldest})`, async (t) => {
    const greedy = await stall(t, 'plc/n', { items: 2000, discardOldest });
    const first = count;
    await changeUntil('queue_cuts_total');
    assert.ok((await metric('queued_bytes')) < 4.5 * mebibyte);
    const values = await fetchFirstItem(greedy);
    const numbers = values.map(({ value }) => value.value);
    const afterGap = numbers.map((number, at) => number !== (numbers[at - 1] ?? first - 1) + 1);
    assert.ok(afterGap.includes(true), numbers.join());
    assert.deepEqual(
      values.map(({ statusCode }) => statusCode.hasOverflowBit),
      afterGap,
    );
    assert.equal(numbers[0] === first, !discardOldest);
  });
}

test('bytes count: a few long strings overflow, and a session whose newest values alone are too much is closed', async (t) => {
  const few = await stall(t, 'plc/text', { items: 10 });
  await changeUntil('queue_cuts_total', 60_000);
  assert.ok((await fetchFirstItem(few))[0].statusCode.hasOverflowBit);
  await few.close();
  const many = await stall(t, 'plc/text', { items: 200, queueSize: 1 });
  await waitFor('the session to be closed', async () => (await metric('queue_closes_total')) === 1);
  await assert.rejects(many.publish(), /BadSessionIdInvalid/);
  await gateway.up.waitForLog(/closing an OPC UA client .*opcuaMaxSessionQueueMib/);
});

test('a client that acknowledges nothing loses its oldest messages, and no value', async (t) => {
  const greedy = await stall(t, 'plc/text', { items: 10 });
  const cuts = await metric('queue_cuts_total');
  for (let messages = 0; messages < 12; messages++) {
    await change(60_000);
    assert.ok((await fetchFirstItem(greedy)).every(({ statusCode }) => !statusCode.hasOverflowBit));
  }
  assert.ok((await metric('queue_cuts_total')) > cuts);
  const again = new RepublishRequest({ subscriptionId: greedy.subscriptionId, retransmitSequenceNumber: 1 });
  await assert.rejects(greedy.send(again), /BadMessageNotAvailable/);
});

test('many sessions, each within its own budget, share the budget for all', async (t) => {
  for (let sessions = 0; sessions < 5; sessions++) await stall(t, 'plc/text', { items: 5, queueSize: 8 });
  await changeUntil('queue_cuts_total', 60_000);
  assert.ok((await metric('queued_bytes')) < 6.5 * mebibyte);
  await gateway.up.waitForLog(/does not keep up.*\(opcuaMaxQueueMib\)/);
});

test('a subscription that has outlived its session has a budget too', async (t) => {
  const greedy = await stall(t, 'plc/text', { items: 10 });
  await greedy.ua.client.closeSession(greedy.ua.session, false);
  await changeUntil('queue_cuts_total', 60_000);
  await change(1);
  await waitFor('the log', () => gateway.up.output.stderr.includes(`subscription=${greedy.subscriptionId}`));
});

test('a client that does not fetch its events is told that it lost some', async (t) => {
  const filter = constructEventFilter(['EventType', ...Array(200).fill('Message')]);
  const item = { itemToMonitor: { nodeId: 'i=2253', attributeId: AttributeIds.EventNotifier }, filter };
  const greedy = await stall(t, 'plc/n', { items: 30, item });
  let trip = false;
  const told = () => gateway.up.output.stderr.split('does not keep up').length;
  const before = told();
  await waitFor('the cut', async () => {
    trip = !trip;
    plc.put('trip', trip);
    await change();
    return told() > before;
  });
  const [first, second] = (await greedy.publish()).map(({ eventFields }) => eventFields[0].value.value);
  assert.deepEqual(
    [first, second],
    [ObjectTypeIds.EventQueueOverflowEventType, ObjectTypeIds.RefreshRequiredEventType],
  );
});

/** A client whose answers pile up in the facade. */
async function stopReading(t, items: number) {
  const sockets = [];
  const relay = createServer((near) => {
    const far = connect(Number(new URL(gateway.opcuaUrl).port), '127.0.0.1');
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  t.after(() => {
    relay.close();
    for (const socket of sockets) socket.destroy();
  });
  const options = { items, client: { endpointMustExist: false } };
  const greedy = await stall(t, 'plc/text', options, `opc.tcp://127.0.0.1:${relay.address().port}`);
  sockets.at(-1).unpipe().pause();
  return greedy;
}

test('connections that together leave too much unread are closed, and a modest session loses nothing', async (t) => {
  await change(60_000);
  const modest = await stall(t, 'plc/n', { items: 1 });
  await fetchFirstItem(modest);
  const greedy = [await stopReading(t, 1), await stopReading(t, 1), await stopReading(t, 1)];
  const nodesToRead = Array(3).fill({ nodeId: await modest.ua.nodeId('plc/text'), attributeId: AttributeIds.Value });
  const closes = await metric('queue_closes_total');
  await waitFor(
    'a connection to be closed',
    async () => {
      if ((await metric('queued_bytes')) <= 6 * mebibyte) {
        for (const { send } of greedy) send(new ReadRequest({ nodesToRead, maxAge: 60_000 })).catch(() => {});
        await modest.send(new ReadRequest({ nodesToRead, maxAge: 60_000 }));
      }
      return (await metric('queue_closes_total')) > closes;
    },
    120_000,
  );
  await modest.send(new RepublishRequest({ subscriptionId: modest.subscriptionId, retransmitSequenceNumber: 1 }));
  await gateway.up.waitForLog(/closing an OPC UA client .*\(opcuaMaxQueueMib\)/);
});

test('a client that asks and does not read its socket is closed', async (t) => {
  const greedy = await stopReading(t, 10);
  for (let requests = 0; requests < 90; requests++) greedy.send(new PublishRequest({})).catch(() => {});
  await changeUntil('queue_closes_total', 60_000);
});

test('a watch that is not read ends, long before 10,000 changes, and says why', async () => {
  const answer = await postManagement(JSON.stringify({ command: 'WatchTags', payload: { paths: ['plc/text'] } }));
  // More than the sockets of both ends hold.
  for (let changes = 0; changes < 30; changes++) await change(600_000);
  await change(1);
  assert.match((await answer.toArray()).join('').slice(-300), /faster than they are read.*managementMaxWatchMib/);
});
