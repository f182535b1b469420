// Clients that take too much and devices that say too much, against one gateway with small budgets.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { after, test } from 'node:test';
import {
  AttributeIds,
  BrowseNextRequest,
  constructEventFilter,
  DataType,
  DeleteSubscriptionsRequest,
  ObjectTypeIds,
  PublishRequest,
  ReadRequest,
  RepublishRequest,
  TransferSubscriptionsRequest,
  VariantArrayType,
  WriteRequest,
} from 'node-opcua';
import { commandPath } from '../../libs/platform/runtime/product.ts';
import { startGateway } from '../support/gateway.ts';
import { emptyItems, sendHugeBatch, sendRawGrpc, stallUaClient } from '../support/greedy.ts';
import { connectUa } from '../support/opcua-client.ts';
import { runProgram } from '../support/program.ts';
import { openScadaSession, startScadaServer } from '../support/scada.ts';
import { waitFor } from '../support/wait.ts';

const mebibyte = 2 ** 20;
const shapes = {
  n: { type: 'int32' },
  text: { type: 'string' },
  label: { type: 'string', history: true },
  trip: { type: 'bool' },
};
const plc = await startScadaServer({ after }, shapes);
const tags = Object.fromEntries(Object.entries(shapes).map(([name, shape]) => [name, { address: name, ...shape }]));
tags.trip.alarms = { tripped: { equals: true } };
const plant = {
  version: 1,
  plant: 'greedy',
  opcua: { profiles: ['None'], anonymous: 'write' },
  groups: {
    line: { protocol: 'scada', devices: { plc: { host: '127.0.0.1', port: plc.port, scan: '50ms', tags } } },
  },
};
const gateway = await startGateway({
  plant,
  env: {
    TAGBRIDGE_OPCUA_MAX_SESSION_QUEUE_MIB: '4',
    TAGBRIDGE_OPCUA_MAX_QUEUE_MIB: '6',
    TAGBRIDGE_MANAGEMENT_MAX_WATCH_MIB: '1',
  },
});
const bystander = await connectUa(gateway.opcuaUrl);
const watched = await bystander.subscribe('plc/n', { samplingInterval: 10 });
await waitFor('a Good value', () => watched.latest()?.status === 'Good');
const firstGood = watched.readings.length - 1;
after(() => bystander.close().finally(gateway.stop));

const facade = (await gateway.manage('ListFleet')).find(({ service }) => service === 'facade');

async function metric(name: string): Promise<number> {
  const text = await (await fetch(`http://${facade.http}/metrics`)).text();
  return Number(new RegExp(`^tagbridge_opcua_${name} (\\S+)`, 'm').exec(text)[1]);
}

let count = 0;

/** Changes both tags, and waits until the bystander has seen it. */
async function change(textLength = 0): Promise<void> {
  count++;
  if (textLength > 0) plc.put('text', String(count).padEnd(textLength));
  plc.put('n', count);
  await waitFor('the change', () => watched.latest().value === count);
}

async function changeUntil(name: string, textLength = 0): Promise<void> {
  const before = await metric(name);
  await waitFor(name, () => change(textLength).then(async () => (await metric(name)) > before), 120_000);
}

async function stall(t, path: string, options = {}, url = gateway.opcuaUrl) {
  const client = await stallUaClient(url, [path], options);
  t.after(client.close);
  return client;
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
  assert.match(gateway.up.output.stderr, /closing an OPC UA client .*opcuaMaxSessionQueueMib/);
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
  assert.match(gateway.up.output.stderr, /does not keep up.*\(opcuaMaxQueueMib\)/);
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

test('a client that asks and does not read its socket is closed', async (t) => {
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
  const options = { items: 10, client: { endpointMustExist: false } };
  const greedy = await stall(t, 'plc/text', options, `opc.tcp://127.0.0.1:${relay.address().port}`);
  sockets.at(-1).unpipe().pause();
  for (let requests = 0; requests < 90; requests++) greedy.send(new PublishRequest({})).catch(() => {});
  await changeUntil('queue_closes_total', 60_000);
});

test('an OPC UA request with too long a list is refused, and the session goes on', async (t) => {
  const { send, ua } = await stall(t, 'plc/n', { items: 1 });
  const ids = Array(100_001).fill(1);
  const value = {
    value: { dataType: DataType.String, arrayType: VariantArrayType.Array, value: Array(100_000).fill('') },
  };
  const nodeId = await ua.nodeId('plc/n');
  for (const refused of [
    new DeleteSubscriptionsRequest({ subscriptionIds: ids }),
    new TransferSubscriptionsRequest({ subscriptionIds: ids }),
    new BrowseNextRequest({ continuationPoints: ids.map(() => Buffer.alloc(0)) }),
    new WriteRequest({ nodesToWrite: Array(11).fill({ nodeId, attributeId: AttributeIds.Value, value }) }),
  ]) {
    await assert.rejects(send(refused), /BadTooManyOperations/, refused.schema.name);
  }
  // More than is read from a socket at once.
  const nodesToRead = Array(30_000).fill({ nodeId, attributeId: AttributeIds.Value });
  const answers = await Promise.all(
    [1, 2, 3, 4, 5, 6].map(() => send(new ReadRequest({ nodesToRead, maxAge: 10_000 }))),
  );
  assert.deepEqual(new Set(answers.map(({ results }) => results.length)), new Set([30_000]));
  await assert.rejects(
    connectUa(gateway.opcuaUrl, { client: { clientName: 'x'.repeat(mebibyte) } }),
    /BadRequestTooLarge/,
  );
});

test('8 million items are refused by the public gRPC service and by the internal one', async () => {
  assert.deepEqual(await sendHugeBatch(gateway.grpcAddress, gateway.apiKey), {
    code: 'INVALID_ARGUMENT',
    details: 'a batch takes 10000 tags at most (scadaMaxBatch)',
  });
  for (const method of ['Read', 'Write']) {
    const path = `/tagbridge.v1.Driver/${method}`;
    const { details } = await sendRawGrpc(gateway.grpcAddress, path, emptyItems(8_000_000));
    assert.match(details, /a call takes \d+ tags at most/);
  }
});

test('a stream may name 100,000 devices that do not exist, and follows one that then arrives', async (t) => {
  const session = await openScadaSession(gateway.grpcAddress, gateway.apiKey);
  t.after(session.close);
  const { seen } = session.watch(['late/n', ...Array.from({ length: 99_999 }, (_, index) => `tag${index}`)]);
  await waitFor('every first value', () => seen.length === 100_000, 120_000);
  assert.deepEqual(new Set(seen.map(({ quality }) => quality.symbolicName)), new Set(['BadConfigurationError']));
  plant.groups.line.devices.late = { host: '127.0.0.1', port: plc.port, tags: { n: tags.n } };
  await gateway.manage('ApplyPlant', { text: JSON.stringify(plant), wait: true });
  await waitFor('its value', () => seen.at(-1).tag === 'late/n' && seen.at(-1).value.value?.value === count);
});

function post(body: string) {
  const sent = request(`${gateway.url}/management`, { method: 'POST', headers: { 'x-api-key': gateway.apiKey } });
  return once(sent.end(body), 'response').then(([response]) => response);
}

test('the management API refuses millions of values and long names, and echoes neither', async () => {
  const answer = await post(`{"command":"WriteTags","payload":{"writes":[${'{},'.repeat(5_000_000)}{}]}}`);
  assert.match((await answer.toArray()).join(''), /2000000 JSON values at most/);
  const path = 'x'.repeat(2 * mebibyte);
  for (const [command, payload] of Object.entries({
    ReadTags: { paths: [path] },
    WatchTags: { paths: [path] },
    WriteTags: { writes: [{ path, value: 1 }] },
    BrowseTags: { path },
    ReadHistory: { path },
    BrowseController: { device: 'plc', root: path },
  })) {
    await assert.rejects(gateway.manage(command, payload), {
      code: 'TOO_LARGE',
      message: /has 4096 characters at most$/,
    });
  }
  await assert.rejects(gateway.manage('ListHosts', { [path]: 1 }), ({ message }) => message.length < 10_000);
  const writes = [{ path: 'plc/n', value: Array(1_000_001).fill(0) }];
  await assert.rejects(gateway.manage('WriteTags', { writes }), { message: /1000000 array elements/ });
});

test('a watch that is not read ends, long before 10,000 changes, and says why', async () => {
  const answer = await post(JSON.stringify({ command: 'WatchTags', payload: { paths: ['plc/text'] } }));
  // More than the sockets of both ends hold.
  for (let changes = 0; changes < 30; changes++) await change(600_000);
  await change(1);
  assert.match((await answer.toArray()).join('').slice(-300), /faster than they are read.*managementMaxWatchMib/);
});

test('no command gives a terminal the control characters of a device, and a pipe gets all of them', async () => {
  const label = 'a\x1b[2J\x07\r\x7f\x9b\u202eb';
  plc.put('label', label);
  await waitFor('history', async () => (await gateway.cli(['history', 'plc/label', '--csv'])).stdout.includes(label));
  const controls = /[^\P{Cc}\n]|\u202e/u;
  const json = await gateway.cli(['read', 'plc/label', '--json']);
  assert.doesNotMatch(json.stdout, controls);
  assert.equal(JSON.parse(json.stdout)[0].value, label);

  const ua = `-u ${gateway.opcuaUrl} -n 'ns=2;s=plc/label'`;
  const commands = [
    'history plc/label --csv',
    `ua history ${ua} --csv`,
    'read plc/label',
    `ua read ${ua} --json`,
    'browse "$LABEL"',
  ];
  for (const command of commands) {
    const line = `"${process.execPath}" "${commandPath}" ${command}`;
    const env = { TAGBRIDGE_DATA: gateway.dataDir, LABEL: label };
    const { stdout } = await runProgram('script', ['--quiet', '--command', line, '/dev/null'], { env });
    assert.doesNotMatch(stdout.replaceAll('\r\n', '\n'), controls, command);
    assert.match(stdout, /a\\(x1b|u001b)\[2J.*\\u202eb/, command);
  }
});

test('the bystander had every change, and nothing but Good', () => {
  const readings = watched.readings.slice(firstGood);
  assert.deepEqual(new Set(readings.map(({ statusCode }) => statusCode)), new Set([0]));
  assert.deepEqual(
    readings.map(({ value }) => value),
    [...Array(count + 1).keys()],
  );
});
