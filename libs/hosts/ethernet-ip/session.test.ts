import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { rewrite, splitAt, startFaultProxy } from '../../../test/support/fault-proxy.ts';
import { anyDamage, idleOperation } from '../../../test/support/fuzz.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { SimulatorActivity } from '../driver-kit/simulator-server.ts';
import { u32 } from './bytes.ts';
import { buildRequest, encodePath, objectPath, parsePath, success } from './cip.ts';
import { encodeRoute } from './route.ts';
import { Session } from './session.ts';
import { startTarget } from './target.ts';

const echo = (value: number) => buildRequest(0x4c, objectPath(0x70), u32(value));

/** A controller in slot 0 that answers with a request's own data, plus `bias`. */
async function start(t, { largeConnections = true, bias = 0 } = {}) {
  const serve = ({ data }) => success(u32(data.readUInt32LE() + bias));
  const controllers = [{ routes: [encodeRoute('1,0')], productName: 'echo', largeConnections, serve }];
  const target = await startTarget({ host: '127.0.0.1', port: 0, activity: new SimulatorActivity(), controllers });
  const proxy = await startFaultProxy(target.port);
  t.after(() => Promise.all([proxy.close(), target.close()]));
  const lost = [];
  const open = (route = '1,0', operation = idleOperation) =>
    Session.open({ host: '127.0.0.1', port: proxy.port, route, sizes: [4000, 500] }, operation, (why) =>
      lost.push(why),
    );
  return { proxy, open, lost };
}

const answer = async (session, value) => (await session.request(echo(value))).data.readUInt32LE();

test('reads 111 from a reply that is split before its data', async (t) => {
  const { proxy, open } = await start(t);
  const session = await open();
  proxy.everyReply(splitAt(50));
  assert.equal(await answer(session, 111), 111);
});

test('connects to two ports at once', async (t) => {
  const devices = [await start(t), await start(t, { bias: 1000 })];
  const sessions = await Promise.all(devices.map(({ open }) => open()));
  assert.deepEqual(await Promise.all(sessions.map((session) => answer(session, 1))), [1, 1001]);
});

test('leaves no timer, and gives its connection back', async (t) => {
  const { proxy, open, lost } = await start(t);
  const timers = () => process.getActiveResourcesInfo().filter((kind) => kind === 'Timeout').length;
  const before = timers();
  const session = await open();
  await answer(session, 1);
  session.close();
  assert.equal(timers(), before);
  await waitFor('the socket to close', () => proxy.openConnections() === 0);
  assert.equal(proxy.seen.requests.at(-1)[40], 0x4e);
  assert.deepEqual(lost, []);
});

test('asks for a large connection, and settles for a standard one', async (t) => {
  assert.equal((await (await start(t)).open()).messageSize, 3998);
  assert.equal((await (await start(t, { largeConnections: false })).open()).messageSize, 498);
});

test("does not take an earlier request's reply, and sends one request at a time", async (t) => {
  const { proxy, open } = await start(t);
  const session = await open();
  let first: Buffer;
  proxy.everyReply((reply, wire) => {
    first ??= reply;
    return wire.send(first);
  });
  const pending = answer(session, 1);
  await assert.rejects(answer(session, 9), /still unanswered/);
  assert.equal(await pending, 1);
  await assert.rejects(answer(session, 2), /another request/);
});

test('says when a route leads nowhere, and when the device hangs up', async (t) => {
  const { proxy, open, lost } = await start(t);
  await assert.rejects(open('1,5'), /check slot, path and family \(CIP status 0x01\/0x312\)/);
  await open();
  proxy.setMode('reset');
  await waitFor('the loss', () => lost.length === 1);
});

test('frees the socket when opening is given up', async (t) => {
  const { proxy, open } = await start(t);
  proxy.setMode('silent');
  const aborter = new AbortController();
  const opening = open('1,0', { ...idleOperation, signal: aborter.signal });
  await waitFor('the request', () => proxy.seen.requests.length === 1);
  aborter.abort();
  await assert.rejects(opening);
  await waitFor('the socket to close', () => proxy.openConnections() === 0);
});

test('fuzz: a spoiled reply at any step gives the right data or an error', async (t) => {
  const { proxy, open } = await start(t);
  const property = fc.asyncProperty(fc.nat(2), anyDamage, async (step, damage) => {
    let replies = 0;
    let dataIntact = true;
    proxy.everyReply(async (reply, wire) => {
      if (replies++ !== step) return wire.send(reply);
      // No checksum covers the data, and only the host's deadline would end the wait for missing bytes.
      const spoiled = damage(reply);
      if (step === 2 && spoiled.length === reply.length) dataIntact = spoiled.subarray(-6).equals(reply.subarray(-6));
      await rewrite(damage)(reply, wire);
      if (spoiled.length < 24 || spoiled.length < 24 + spoiled.readUInt16LE(2)) wire.reset();
    });
    const session = await open().catch(() => undefined);
    const reply = await session?.request(echo(111)).catch(() => undefined);
    session?.close();
    if (reply && dataIntact) assert.deepEqual(reply.data, u32(111));
  });
  await fc.assert(property, { seed: 44818, numRuns: 150 });
});

test('encodes routes', () => {
  assert.equal(encodeRoute('1,2,2,10.0.0.19,1,0').toString('hex'), '0102120931302e302e302e3139000100');
  assert.deepEqual(encodeRoute('backplane/3'), Buffer.of(1, 3));
  for (const wrong of ['1', '0,0', '15,0', '1,256', '2,plc.example', 'constructor,1', '1,,']) {
    assert.throws(() => encodeRoute(wrong), Error, wrong);
  }
});

test('parses every path that it encodes', () => {
  assert.equal(encodePath(['Tag', 5, 257, 65536]).toString('hex'), '9103546167002805290001012a0000000100');
  const number = fc.oneof(fc.nat(300), fc.nat());
  const segment = fc.oneof(
    fc.stringMatching(/^\w{1,40}$/),
    number,
    number.map((instance) => ({ instance })),
  );
  const property = fc.property(fc.array(segment), (path) => assert.deepEqual(parsePath(encodePath(path)), path));
  fc.assert(property, { seed: 1 });
});
