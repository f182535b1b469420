// Two facades of a centre, against stand-ins that count what they are asked and say what no real site would.
import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { AttributeIds, coerceNodeId, DataType } from 'node-opcua';
import { siteSpacesBucket } from '../../services/facade/stores.ts';
import { startNats } from '../support/nats.ts';
import { connectUa } from '../support/opcua-client.ts';
import { startCentreFacades, startStandIn } from '../support/stand-in-tags.ts';
import { waitFor } from '../support/wait.ts';

const nats = await startNats();
const { bus } = nats;
const restored = ['urn:tagbridge:restored', 'urn:tagbridge:restored/line'];
const facades = await startCentreFacades(nats, ['a', 'b'], async () => {
  // A restore stores the records in any order, and the generation last.
  for (const at of [1, 0]) await bus.bucket(siteSpacesBucket).put(`namespace.${2 + at}`, { uri: restored[at] });
});
const clients = await Promise.all(facades.map(({ opcuaUrl }) => connectUa(opcuaUrl)));
const [ua] = clients;
const sites = [];

after(async () => {
  await Promise.all(clients.map((client) => client.close()));
  for (const site of sites) site.stop();
  await Promise.all(facades.map((facade) => facade.stop('SIGKILL')));
  await nats.stop();
});

const tag = (name, type, more = {}) => ({ name, type, access: 'ViewOnly', ...more });
const urisOf = async (client) => (await client.read(coerceNodeId('i=2255'))).value;

/** `node` gives the NodeId of one of its paths. */
async function add(name, options) {
  const site = await startStandIn(bus, name, { devices: ['one', 'two'], ...options });
  sites.push(site);
  const node = await waitFor(`the devices of ${name}`, async () => {
    const index = (await urisOf(ua)).indexOf(`urn:tagbridge:${name}/line`);
    const node = (path) => coerceNodeId(`ns=${index};s=${path}`);
    return (await ua.read(node('/'), { attributeId: AttributeIds.NodeClass })).status === 'Good' && node;
  });
  return { ...site, node };
}

const plain = { tags: [tag('a', 'int16'), tag('b', 'int16')], sampleOf: () => ({ type: 'int16', value: 7 }) };

test('facades that ran during a restore have the indexes of the backup', async () => {
  for (const client of clients) assert.deepEqual((await urisOf(client)).slice(2), restored);
});

test('two facades give the same indexes to sites that come at once', async () => {
  const names = Array.from({ length: 8 }, (_, at) => `site-${at}`);
  await Promise.all(names.map((name) => add(name, plain)));
  const uris = await urisOf(ua);
  assert.equal(uris.length, 2 + restored.length + 2 * names.length);
  await waitFor('the other facade', async () => String(await urisOf(clients[1])) === String(uris));
});

test('one stream has the subscribed tags once, and ends with the last of them', async () => {
  const { node, seen } = await add('counted', plain);
  const streamed = (paths) =>
    waitFor(
      `a stream of ${paths}`,
      () => String([...seen.streams.values()].map((each) => [...each.values()])) === paths,
    );
  assert.equal(seen.lists, 0);
  const watches = [];
  for (const path of ['one/a', 'one/a', 'two/b']) watches.push(await ua.subscribe(node(path)));
  await streamed('one/a,two/b');
  await waitFor('the values', () => watches.every((watch) => watch.latest()?.value === 7));
  assert.equal(seen.lists, 1);
  await Promise.all([watches[0].close(), watches[2].close()]);
  await streamed('one/a');
  await watches[1].close();
  await waitFor('the end of the stream', () => seen.streams.size === 0);
});

test('a sample that does not fit spoils only itself, and a layout id counts only for the site that gave it', async () => {
  const cases = {
    fine: [{ type: 'int8', value: -3 }, 'Good'],
    ancient: [{ type: 'int8', value: 1, timeMs: -62_000_000_000_000 }, 'Good'],
    flagged: [{ type: 'int8', value: 1, status: 0x4000ffff }, 'Uncertain'],
    large: [{ type: 'int8', value: 300 }, 'BadDecodingError'],
    nested: [{ type: 'int8', value: [[{}]] }, 'BadDecodingError'],
    timeless: [{ type: 'int8', value: 1, timeMs: 1e300 }, 'BadDecodingError'],
    retyped: [{ type: 'string', value: 'x' }, 'BadWaitingForInitialData'],
  };
  const tags = [...Object.keys(cases).map((name) => tag(name, 'int8')), tag('a', 'string'), tag('newer', 'decimal')];
  const [honest, odd] = [
    await add('honest', plain),
    await add('odd', { tags, sampleOf: (path) => cases[path.slice(4)][0] }),
  ];
  for (const [name, [, status]] of Object.entries(cases)) {
    const watch = await ua.subscribe(odd.node(`one/${name}`));
    await waitFor(`${name} to be ${status}`, () => watch.latest()?.status === status);
    await waitFor(`${name} to read so`, async () => (await ua.read(odd.node(`one/${name}`))).status === status);
  }
  assert.equal((await ua.read(odd.node('one/newer'))).status, 'BadNodeIdUnknown');
  const { value } = (await ua.read(honest.node('one/a'), { attributeId: AttributeIds.DataType })).dataValue.value;
  assert.equal(value.value, DataType.Int16);
});

test('an outline that no plant has is refused, and so are alarms', async () => {
  sites.push(await startStandIn(bus, 'slashed', { ...plain, devices: ['a/b'] }));
  sites.push(await startStandIn(bus, 'twins', { ...plain, devices: ['a', 'a'] }));
  await facades[0].waitForOutput(/"site":"slashed".*cannot follow a site's devices/);
  await facades[0].waitForOutput(/"site":"twins".*two devices have one name/);
  const inputArguments = [{ dataType: DataType.UInt32, value: 1 }];
  const refresh = await ua.session.call({ objectId: 'i=2782', methodId: 'i=3875', inputArguments });
  assert.equal(refresh.statusCode.name, 'BadNotSupported');
});
