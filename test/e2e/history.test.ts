import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import {
  AttributeIds,
  ContentFilter,
  coerceNodeId,
  constructEventFilter,
  FilterOperator,
  HistoryReadRequest,
  LiteralOperand,
  makeNodeId,
  NumericRange,
  ObjectIds,
  ReadAtTimeDetails,
  ReadEventDetails,
  ReadProcessedDetails,
  ReadRawModifiedDetails,
  SimpleAttributeOperand,
} from 'node-opcua';
import { statusName } from '../../libs/core/values/status.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { startOpcUaSimulator } from '../../services/driver-opcua/simulator/index.ts';
import { historyPlant, startHistoryPlant } from '../support/history-plant.ts';
import { connectUa, toReading } from '../support/opcua-client.ts';
import { waitFor } from '../support/wait.ts';

const tags = { flow: { address: 'ns=2;s=Flow', type: 'int32', scale: 0.5 } };
const groupAt = (port) => ({
  up: { protocol: 'opcua', devices: { server: { host: '127.0.0.1', port, history: 'upstream', tags } } },
});
const devices = resolvePlant(historyPlant(1, { groups: groupAt(1) }), protocols).devices.slice(1);
const upstream = await startOpcUaSimulator({ host: '127.0.0.1', port: 0, devices });
const plant = await startHistoryPlant({ keys: { history: false } });
const { gateway, set, endsWith } = plant;
const ua = await connectUa(gateway.opcuaUrl);
after(async () => {
  await ua.close();
  await Promise.all([plant.stop(), upstream.close()]);
});

const [longAgo, farOff, unset] = [new Date('2020'), new Date('2200'), new Date(Date.UTC(1601, 0, 1))];
const raw = (keys = {}) =>
  new ReadRawModifiedDetails({
    startTime: longAgo,
    endTime: farOff,
    isReadModified: false,
    returnBounds: false,
    ...keys,
  });
const processed = (names, keys) =>
  new ReadProcessedDetails({
    aggregateType: names.map((name) => makeNodeId(ObjectIds[`AggregateFunction_${name}`])),
    aggregateConfiguration: { useServerCapabilitiesDefaults: true },
    ...keys,
  });

/** Each node is a path or a NodeId, or an item with one as its `node`. */
async function read(historyReadDetails, nodes, keys = {}, { session } = ua) {
  const items = nodes.map((entry) => (entry.node ? entry : { node: entry }));
  const nodesToRead = await Promise.all(
    items.map(async ({ node, ...rest }) => ({ nodeId: await ua.nodeId(node), ...rest })),
  );
  const request = new HistoryReadRequest({ historyReadDetails, nodesToRead, timestampsToReturn: 2, ...keys });
  return (await session.historyRead(request)).results.map(({ statusCode, historyData, continuationPoint }) => {
    const readings = (historyData?.dataValues ?? []).map(toReading);
    return {
      status: statusName(statusCode.value),
      readings,
      values: readings.map(({ value, status }) => value ?? status),
      events: historyData?.events?.map(({ eventFields }) => eventFields.map(({ value }) => value)),
      continuationPoint: continuationPoint?.length ? continuationPoint : undefined,
    };
  });
}

const attribute = async (node, name) => (await ua.read(node, { attributeId: AttributeIds[name] })).value;
const services = async () => (await gateway.manage('ListFleet')).map(({ service }) => service);
let times: Date[] = [];

test('the historian starts with the first generation that records', async () => {
  assert.ok(!(await services()).includes('historian'));
  assert.equal(await attribute('plc/level', 'Historizing'), false);
  await assert.rejects(plant.samplesOf('level'), /plc\/level is not recorded/);
  await plant.apply({});
  await endsWith('level', 0);
  for (const value of [10, 7, 120, 40]) await set('level', value);
  await Promise.all([set('job', '=A1+1'), set('list', [1, 2, 3])]);
  times = (await endsWith('level', 0, 10, 7, 120, 40)).map(({ time }) => new Date(time));
  await Promise.all([endsWith('job', '=A1+1'), endsWith('list', [1, 2, 3]), endsWith('steady', 0)]);
  assert.equal(times.length, 5);
});

test('the attributes say what can be read', async () => {
  const names = ['Historizing', 'AccessLevel', 'UserAccessLevel'];
  const of = (path) => Promise.all(names.map((name) => attribute(path, name)));
  assert.deepEqual(await Promise.all(['plc/level', 'plc/live'].map(of)), [
    [true, 5, 5],
    [false, 1, 1],
  ]);
  assert.equal(await attribute(await ua.nodeId('plc'), 'EventNotifier'), 5);
  const { references } = await ua.session.browse(makeNodeId(ObjectIds.HistoryServerCapabilities_AggregateFunctions));
  assert.equal(references.filter(({ nodeClass }) => nodeClass === 1).length, 7);
});

test('a raw read has a status for each node, bounds, an index range and both directions', async () => {
  const list = { node: 'plc/list', indexRange: new NumericRange('1:2') };
  const results = await read(raw(), ['plc/level', 'plc/live', 'plc/none', 'plc', list]);
  const unsupported = 'BadHistoryOperationUnsupported';
  assert.equal(results.map(({ status }) => status).join(), `Good,${unsupported},BadNodeIdUnknown,${unsupported},Good`);
  assert.deepEqual([results[0].readings.map(({ time }) => time), results[4].values.at(-1)], [times, [2, 3]]);
  for (const [keys, expected] of [
    [{ startTime: times[1], endTime: times[3] }, [10, 7]],
    [{ startTime: times[3], endTime: times[1] }, [120, 7]],
    [{ startTime: new Date(+times[3] + 1), returnBounds: true }, [120, 40, 'BadBoundNotFound']],
    [{ startTime: unset, numValuesPerNode: 2 }, [40, 120]],
    [{ endTime: unset, numValuesPerNode: 2 }, [0, 10]],
  ]) {
    const [{ values, continuationPoint }] = await read(raw(keys), ['plc/level']);
    assert.deepEqual([values, continuationPoint], [expected, undefined]);
  }
  for (const [keys, expected] of [
    [{ endTime: new Date('2021') }, 'GoodNoData'],
    [{ startTime: unset, endTime: unset }, 'BadHistoryOperationInvalid'],
    [{ isReadModified: true }, unsupported],
  ]) {
    assert.equal((await read(raw(keys), ['plc/level']))[0].status, expected);
  }
});

test('a continuation point serves once, in its own session, until it is released', async (t) => {
  const next = async ({ continuationPoint }, keys = {}, client = ua) =>
    (await read(raw({ numValuesPerNode: 2 }), [{ node: 'plc/level', continuationPoint }], keys, client))[0];
  const other = await connectUa(gateway.opcuaUrl);
  t.after(() => other.close());
  const first = await next({});
  assert.equal((await next(first, {}, other)).status, 'BadContinuationPointInvalid');
  const second = await next(first);
  const third = await next(second);
  assert.deepEqual(
    [first.values, second.values, third.values, third.continuationPoint],
    [[0, 10], [7, 120], [40], undefined],
  );
  const released = await next({});
  assert.deepEqual((await next(released, { releaseContinuationPoints: true })).values, []);
  for (const used of [first, released]) assert.equal((await next(used)).status, 'BadContinuationPointInvalid');
});

test('aggregates and values at given times', async () => {
  const span = { startTime: times[1], endTime: times[4], processingInterval: 0 };
  const names = ['Average', 'Minimum', 'Maximum', 'Count', 'Interpolative', 'Total', 'Range'];
  const results = await read(processed(names, span), Array(names.length).fill('plc/level'));
  const total = [10, 7, 120].reduce((sum, value, at) => sum + value * (times[at + 2] - times[at + 1]), 0) / 1000;
  const outcomes = results.map(({ values, status }) => values[0] ?? status);
  assert.deepEqual(outcomes, [137 / 3, 7, 120, 3, 10, total, 'BadAggregateNotSupported']);
  assert.equal(results[0].readings[0].statusCode, 0x401);
  assert.equal(
    (await read(processed(['Average'], { ...span, endTime: farOff }), ['plc/job']))[0].status,
    'BadAggregateInvalidInputs',
  );
  assert.equal((await read(processed(names, span), ['plc/level']))[0].status, 'BadAggregateListMismatch');

  const reqTimes = [new Date(+times[3] + 1), longAgo, times[1], farOff];
  const [{ readings }] = await read(new ReadAtTimeDetails({ reqTimes, useSimpleBounds: true }), ['plc/level']);
  assert.deepEqual(
    readings.map(({ value, statusCode, time }) => [value, statusCode, time]),
    [
      [120, 0x402],
      [null, 0x809b0000],
      [10, 0],
      [40, 0x40a40402],
    ].map((expected, at) => [...expected, reqTimes[at]]),
  );
});

test('events, by select and where clause, from the server down to the device', async () => {
  const filter = constructEventFilter(['Severity', 'SourceName', 'NoSuchField']);
  const severity = new SimpleAttributeOperand({ ...filter.selectClauses[0] });
  const details = (keys = {}) => new ReadEventDetails({ startTime: times[0], endTime: farOff, filter, ...keys });
  const nodes = ['i=2253', 'ns=2;s=/', 'ns=2;s=/area/hall', 'ns=2;s=plc'].map((text) => coerceNodeId(text));
  await waitFor('four events', async () => (await read(details(), nodes)).every(({ events }) => events.length === 4));
  const operands = [severity, new LiteralOperand({ value: { dataType: 'UInt16', value: 500 } })];
  filter.whereClause = new ContentFilter({
    elements: [{ filterOperator: FilterOperator.GreaterThan, filterOperands: operands }],
  });
  const [first, tag] = await read(details({ numValuesPerNode: 1 }), [nodes[0], 'plc/level']);
  const [second] = await read(details(), [{ node: nodes[0], continuationPoint: first.continuationPoint }]);
  const fields = [...first.events, ...second.events].map((event) => event.slice(0, 3));
  assert.deepEqual(fields, Array(2).fill([800, 'plc/level', null]));
  assert.deepEqual([second.continuationPoint, tag.status], [undefined, 'BadHistoryOperationUnsupported']);
});

test('both commands print it', async () => {
  const run = async (...args) => {
    const { stdout, stderr, code } = await gateway.cli(args);
    return code === 0 ? stdout : `${code} ${stderr}`;
  };
  const uaHistory = (node, ...args) => run('ua', 'history', '-u', gateway.opcuaUrl, '-n', node, ...args);
  assert.match(
    await run('history', 'plc/level', 'plc/job', '--csv'),
    /^time,path,value,status\n(.*\n){6}.*Z,plc\/job,'=A1\+1,Good\n$/,
  );
  const newest = JSON.parse(await run('history', 'plc/level', '--from', 'now', '--to', '1h', '--limit', '2', '--json'));
  assert.equal(newest.map(({ value }) => value).join(), '40,120');
  assert.match(await run('history', 'plc/live'), /^1 .*plc\/live is not recorded/);
  assert.match(
    await uaHistory('ns=2;s=plc/level', '--aggregate', 'maximum'),
    /^TIME +NODE +VALUE +STATUS\n.* 120 +Good\n$/,
  );
  assert.match(await uaHistory('i=2253', '--events', '--csv'), /^time,source,severity,message\n.*Z,plc\/level,200,/);
});

test("an OPC UA device's own history passes through, scaled and in pages", async () => {
  const space = upstream.server.engine.addressSpace;
  space.installHistoricalDataNode(space.findNode('ns=2;s=Flow'));
  for (const value of [2, 4, 6]) {
    const now = Date.now();
    await waitFor('a new millisecond', () => Date.now() > now + 1);
    upstream.set('server', 'flow', value);
  }
  await plant.apply({ groups: groupAt(upstream.port) });
  await waitFor('the server', async () => (await ua.read('server/flow')).value === 3, 120_000);
  const pages = [];
  do {
    const { continuationPoint } = pages.at(-1) ?? {};
    pages.push(...(await read(raw({ numValuesPerNode: 2 }), [{ node: 'server/flow', continuationPoint }])));
  } while (pages.at(-1).continuationPoint);
  assert.ok(pages.length > 1);
  assert.deepEqual(pages.flatMap(({ values }) => values).slice(-3), [1, 2, 3]);
  assert.deepEqual(
    [await attribute('server/flow', 'AccessLevel'), await attribute('server/flow', 'Historizing')],
    [5, false],
  );
});

test("a session that ends gives the upstream server's continuation points back", async (t) => {
  const asked = t.mock.method(upstream.server.engine, 'historyRead');
  const leaving = await connectUa(gateway.opcuaUrl);
  const [{ continuationPoint }] = await read(raw({ numValuesPerNode: 1 }), ['server/flow'], {}, leaving);
  await leaving.close();
  assert.ok(continuationPoint);
  await waitFor('the release', () =>
    asked.mock.calls.some(({ arguments: [, request] }) => request.releaseContinuationPoints),
  );
});

test('the tags that a mirror finds are recorded like any other', async () => {
  const copy = { host: '127.0.0.1', port: upstream.port, history: true, mirror: true };
  await plant.apply({ groups: { up: { protocol: 'opcua', devices: { copy } } } });
  const isFlow = ({ path, kind }) => kind === 'tag' && /flow$/i.test(path);
  const browse = () => gateway.manage('BrowseTags', { path: 'copy', recursive: true });
  const { path } = await waitFor('the mirror', async () => (await browse()).find(isFlow), 120_000);
  await waitFor('its history', async () => (await read(raw(), [path]))[0].values.at(-1) === 6, 120_000);
  assert.equal(await attribute(path, 'Historizing'), true);
});

test('a tag that is no longer recorded ends with BadNoData, and its past can still be read', async () => {
  await plant.apply({ keys: { history: false }, top: { history: {} } });
  await endsWith('level', 120, 40, 'BadNoData');
});
