// Requests that are very large, or name very many tags.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import {
  AttributeIds,
  BrowseNextRequest,
  DataType,
  DeleteSubscriptionsRequest,
  ReadRequest,
  TransferSubscriptionsRequest,
  VariantArrayType,
  WriteRequest,
} from 'node-opcua';
import { emptyItems, sendHugeBatch, sendRawGrpc } from '../../support/greedy.ts';
import { connectUa } from '../../support/opcua-client.ts';
import { openScadaSession } from '../../support/scada.ts';
import { waitFor } from '../../support/wait.ts';
import { count, gateway, mebibyte, plant, plc, postManagement, stall, tags } from './plant.ts';

test('a Write takes 10,000 arrays of 128 elements', async (t) => {
  const { send, ua } = await stall(t, 'plc/n', { items: 1 });
  const value = {
    value: { dataType: DataType.Boolean, arrayType: VariantArrayType.Array, value: Array(128).fill(true) },
  };
  const nodesToWrite = Array(10_000).fill({ nodeId: await ua.nodeId('plc/n'), attributeId: AttributeIds.Value, value });
  assert.equal((await send(new WriteRequest({ nodesToWrite }))).results.length, 10_000);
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
    new WriteRequest({ nodesToWrite: Array(26).fill({ nodeId, attributeId: AttributeIds.Value, value }) }),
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

test('the management API refuses millions of values and long names, and echoes neither', async () => {
  const answer = await postManagement(`{"command":"WriteTags","payload":{"writes":[${'{},'.repeat(5_000_000)}{}]}}`);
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
