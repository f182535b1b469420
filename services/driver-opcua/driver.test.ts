import assert from 'node:assert/strict';
import { createHash } from 'node:crypto';
import { it } from 'node:test';
import { HistoryReadRequest, HistoryReadResult, ReadRawModifiedDetails, ServerState, StatusCodes } from 'node-opcua';
import { securityProfiles } from '../../libs/core/model/opcua-security.ts';
import { Status, statusName } from '../../libs/core/values/status.ts';
import { decodeStructure, encodeStructure } from '../../libs/hosts/opcua/structures.ts';
import { toVariant } from '../../libs/hosts/opcua/variant.ts';
import {
  contiguousTags,
  follows,
  resolveDevices,
  shortTimeout,
  startHost,
  startRig,
  writable,
} from '../../test/conformance/rig.ts';
import { opcuaSubject as subject } from '../../test/conformance/subjects/opcua.ts';
import { noise, rewrite, startFaultProxy } from '../../test/support/fault-proxy.ts';
import { waitFor } from '../../test/support/wait.ts';
import { startOpcUaSimulator } from './simulator/index.ts';

const tags = { t0: writable(subject.contiguous(0)) };
const urlOf = (port) => `opc.tcp://127.0.0.1:${port}`;
const deviceWith = (keys, name = 'plc') =>
  resolveDevices(subject, { [name]: { scan: '50ms', timeout: '10s', tags, ...keys } })[0];
const isPublishReply = (reply) => reply.length > 28 && reply.readUInt16LE(26) === 829;

async function simulate(t, devices, port = 0) {
  const simulator = await startOpcUaSimulator({ host: '127.0.0.1', port, devices });
  t.after(() => simulator.close());
  return simulator;
}

it("keeps the server's status and source time, and subscribes instead of polling", async (t) => {
  const rig = await startRig(t, subject, { tags, values: { t0: 1 } });
  await rig.shows({ t0: 1 });
  const polled = [];
  rig.simulator.server.on('request', ({ nodesToRead = [] }) =>
    polled.push(...nodesToRead.filter(({ nodeId }) => nodeId.namespace > 0)),
  );
  const status = StatusCodes.UncertainSensorNotAccurate.value;
  rig.simulator.nodes.update('plc', 't0', { value: 2, status, timeMs: 1_700_000_000_123 });
  await rig.turns(status);
  assert.deepEqual([rig.sample('t0').value, rig.sample('t0').timeMs, polled], [2, 1_700_000_000_123, []]);

  rig.simulator.server.engine.setServerState(ServerState.Suspended);
  await rig.turns(Status.BadDeviceFailure);
  assert.match(rig.sample('t0').reason, /Suspended/);
});

it('a read of any age after a write gives what was written, before the subscription does', async (t) => {
  const rig = await startRig(t, subject, { tags, values: { t0: 1 }, keys: { scan: '2s' } });
  await rig.shows({ t0: 1 });
  assert.deepEqual(await rig.write({ t0: 2 }), ['Good']);
  assert.equal((await rig.runner.read(['t0'], Infinity))[0].value, 2);
});

it('notices a server that is not running, though its probe still answers', async (t) => {
  const rig = await startRig(t, subject, { tags, values: { t0: 1 }, keys: { probe: 'i=2259' } });
  await rig.shows({ t0: 1 });
  rig.simulator.server.engine.setServerState(ServerState.Suspended);
  await rig.turns(Status.BadDeviceFailure);
});

it('a time that no frame can carry spoils its own tag alone', async (t) => {
  const rig = await startRig(t, subject, { tags: { ...tags, at: subject.samples.datetime.keys }, values: { t0: 1 } });
  await rig.shows({ t0: 1 });
  const year30000 = Date.UTC(30_000, 0);
  rig.simulator.nodes.update('plc', 'at', { value: new Date(year30000), status: Status.Good, timeMs: Date.now() });
  rig.simulator.nodes.update('plc', 't0', { value: 2, status: Status.Good, timeMs: year30000 });
  // The rig notes what the device holds now.
  rig.set({});
  await rig.turns(Status.BadConfigurationError, ['at']);
  assert.match(rig.sample('at').reason, /years 1 to 9999/);
  await waitFor('the other tag', () => rig.sample('t0').value === 2);
  assert.ok(rig.sample('t0').timeMs <= Date.now());
});

it('subscribes again after a restart, and waits for a namespace and nodes that come later', async (t) => {
  const first = await simulate(t, [deviceWith({ host: 'x' })]);
  first.set('plc', 't0', 1);
  const { host } = await startHost(t, subject);
  const runner = host.run(deviceWith({ endpoint: urlOf(first.port) }));
  await waitFor('the value', () => runner.sample(0).value === 1);
  await first.close();
  await waitFor('the loss', () => runner.faulted);

  const second = await simulate(t, [deviceWith({ host: 'x', tags: {} })], first.port);
  await waitFor('the refusal', () => /no namespace urn:conformance/.test(runner.sample(0).reason));
  const space = second.server.engine.addressSpace;
  // The namespace gets another index than before, and the old one holds a node of the same name.
  const add = (namespace, value) =>
    namespace.addVariable({
      nodeId: 's=Run0',
      browseName: 'Run0',
      dataType: 'UInt16',
      value: { dataType: 'UInt16', value },
    });
  add(space.registerNamespace('urn:other'), 666);
  const namespace = space.registerNamespace('urn:conformance');
  await waitFor('the next refusal', () => /no such variable/.test(runner.sample(0).reason));
  const connections = second.counts().connections;
  add(namespace, 2);
  await waitFor('the value', () => runner.sample(0).value !== null);
  assert.deepEqual([runner.sample(0).value, second.counts().connections], [2, connections]);
});

it('turns Bad when notifications are lost or stop, though the server answers reads', async (t) => {
  const rig = await startRig(t, subject, { tags, values: { t0: 1 }, keys: { timeout: '1500ms' } });
  const failsWith = (pattern) =>
    waitFor(String(pattern), () => rig.failures().some(({ reason }) => pattern.test(reason)));
  const subscription = () => Object.values(rig.simulator.server.engine._sessions).at(-1).publishEngine.subscriptions[0];
  await rig.shows({ t0: 1 });
  subscription()._get_next_sequence_number();
  await failsWith(/notification was lost/);
  await follows(rig, { t0: 2 });
  subscription()._stop_timer();
  await failsWith(/stopped publishing/);
  await follows(rig, { t0: 3 });
});

it('does not send a write again when the server says that the session is unknown', async (t) => {
  const rig = await startRig(t, subject, { tags, values: { t0: 1 } });
  await rig.shows({ t0: 1 });
  rig.proxy.everyReply(
    rewrite((reply) => {
      const at = reply.indexOf(Buffer.of(1, 0, 0xa4, 2));
      if (at >= 0) reply.writeUInt32LE(StatusCodes.BadSessionIdInvalid.value, at + 16);
      return reply;
    }),
  );
  assert.deepEqual(await rig.write({ t0: 2 }), ['BadNotConnected']);
  await follows(rig, { t0: 3 });
  assert.equal(rig.simulator.counts().writes, 1);
});

it('halves its requests for a server that refuses them without having said so', async (t) => {
  const many = contiguousTags(subject, 40);
  const rig = await startRig(t, subject, {
    tags: many,
    prepare({ simulator }) {
      const { engine } = simulator.server;
      engine.serverCapabilities.operationLimits.maxNodesPerRead = 6;
      engine.addressSpace.findNode('i=11705').bindVariable({ get: () => toVariant(0, 'uint32') }, true);
    },
  });
  await rig.turns(Status.Good);
  assert.deepEqual(rig.failures(), []);
});

it('survives replies that are cut, padded or overwritten in their headers', async (t) => {
  const rig = await startRig(t, subject, { tags, values: { t0: 1 }, keys: shortTimeout });
  for (let seed = 1; seed <= 12; seed++) {
    const [at, byte, more] = noise(3, seed);
    await rig.proxy.nextReply(
      rewrite((reply) => {
        if (seed % 3 === 0 && !isPublishReply(reply)) return Buffer.concat([reply, noise(more, seed)]);
        return reply.fill(byte, at % 28, (at % 28) + 1);
      }),
    );
    await follows(rig, { t0: 100 + seed });
  }
});

it('fails over past a server that is silent, and again when its own stops', async (t) => {
  const simulators = [await simulate(t, [deviceWith({ host: 'x' })]), await simulate(t, [deviceWith({ host: 'x' })])];
  for (const [at, simulator] of simulators.entries()) simulator.set('plc', 't0', at + 1);
  const silent = await startFaultProxy(simulators[0].port);
  t.after(() => silent.close());
  silent.setMode('silent');
  const { host } = await startHost(t, subject);
  const runner = host.run(
    deviceWith({ timeout: '2s', endpoint: [silent, ...simulators].map(({ port }) => urlOf(port)) }),
  );
  const at = (await waitFor('a value', () => runner.sample(0).value)) - 1;
  await simulators[at].close();
  await waitFor("the other's value", () => runner.sample(0).value === 2 - at);
  assert.equal(silent.openConnections(), 0);
});

it('logs in under every profile, and says what to mend when it cannot', async (t) => {
  process.env.UPSTREAM_PASSWORD = 'right';
  process.env.WRONG_PASSWORD = 'wrong';
  const login = { username: 'gateway', password: { env: 'UPSTREAM_PASSWORD' } };
  const simulator = await simulate(
    t,
    securityProfiles.map((profile, at) => deviceWith({ host: 'x', profile, ...login }, `d${at}`)),
  );
  const thumbprint = (hash) => createHash(hash).update(simulator.server.getCertificate()).digest('hex');
  const { host } = await startHost(t, subject);
  async function detailOf(keys) {
    const runner = host.run(deviceWith({ endpoint: urlOf(simulator.port), ...login, ...keys }));
    await runner.firstAttempt;
    const { state, detail } = runner.status;
    await runner.stop();
    return state === 'Running' ? state : detail;
  }
  for (const [at, profile] of securityProfiles.entries()) {
    const trust =
      profile === 'None' ? undefined : [thumbprint('sha256'), thumbprint('sha1').toUpperCase(), 'any'][at % 3];
    assert.equal(await detailOf({ profile, trust }), 'Running', profile);
  }
  const profile = 'Basic256Sha256-SignAndEncrypt';
  assert.match(await detailOf({ profile }), new RegExp(`not trusted.*add ${thumbprint('sha256')} to trust`));
  assert.match(await detailOf({ profile, trust: 'ab'.repeat(32) }), /not trusted/);
  assert.match(await detailOf({ password: { env: 'WRONG_PASSWORD' } }), /check username and password/);
  const notPem = { env: 'WRONG_PASSWORD' };
  assert.match(await detailOf({ certificate: notPem, privateKey: notPem }), /must be PEM/);
});

it('passes a history read on for a tag that nobody may write', async (t) => {
  const rig = await startRig(t, subject, { tags: contiguousTags(subject, 1) });
  const space = rig.simulator.server.engine.addressSpace;
  space.installHistoricalDataNode(space.findNode('ns=2;s=Run0'));
  await follows(rig, { t0: 7 });
  const historyReadDetails = new ReadRawModifiedDetails({
    startTime: new Date(1),
    endTime: new Date('2200'),
    isReadModified: false,
  });
  const request = encodeStructure(new HistoryReadRequest({ historyReadDetails, timestampsToReturn: 0 }));
  const read = await rig.runner.readHistory('t0', request);
  const [called] = await rig.runner.write([{ tag: 't0', value: null, call: request }]);
  assert.deepEqual([statusName(read.status), statusName(called.status)], ['Good', 'BadNotWritable']);
  assert.equal(decodeStructure(read.response, new HistoryReadResult({})).historyData.dataValues.at(-1).value.value, 7);
});
