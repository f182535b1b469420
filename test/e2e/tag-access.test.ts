import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { Status } from '../../libs/core/values/status.ts';
import { toTypedValue } from '../../libs/core/values/typed-value.ts';
import { DriverClient } from '../../libs/core/wire/gen/tagbridge/v1/driver.ts';
import { Frame } from '../../libs/core/wire/gen/tagbridge/v1/frame.ts';
import { framesSubject } from '../../libs/data/tag-access/stores.ts';
import { createTagAccess } from '../../libs/data/tag-access/tag-access.ts';
import { credentials, status } from '../../libs/platform/grpc/index.ts';
import { tokenMetadata } from '../../libs/platform/grpc/internal-token.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { createAuditLog } from '../../libs/security/audit/audit-log.ts';
import { recordsOf } from '../../libs/security/audit/batch.ts';
import { auditLog } from '../../libs/security/audit/stores.ts';
import { anonymousPrincipal } from '../../libs/security/auth/principal.ts';
import { protocols } from '../../services/cli/protocols.ts';
import { faults } from '../support/fault-proxy.ts';
import { internalToken } from '../support/pod.ts';
import { startPods } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

const word = (address, keys = {}) => ({ address: `holding:${address}`, type: 'uint16', ...keys });
const pressTags = {
  level: word(0),
  setpoint: word(1, { access: 'Operate' }),
  scaled: word(2, { type: 'int16', scale: 0.1, offset: 5, access: 'Operate' }),
  calm: word(3, { deadband: 10, access: 'Operate' }),
};

const plant = await startPods({
  press: { tags: pressTags },
  slow: { scan: '1h', tags: { level: word(0), setpoint: word(1, { access: 'Operate' }) } },
  lazy: { scan: 'demand', probe: 'holding:9', tags: { level: word(0), probed: word(9) } },
  flaky: { timeout: '500ms', scan: '1h', tags: { setpoint: word(0, { access: 'Operate' }) } },
});
const pod = await plant.startPod('pod');
for (const name of Object.keys(plant.plcs)) {
  await waitFor(`${name} to run`, async () => (await plant.hostOf(name))?.state === 'Running');
}
after(() => plant.stop());

async function watch(t, path, intervalMs = undefined) {
  const watched = await plant.watch(path, intervalMs);
  t.after(watched.close);
  return watched;
}

test('a subscription starts with the value, and follows the device', async (t) => {
  plant.plcs.press.set('level', 7);
  assert.equal((await plant.read('press/level', 0)).value, 7);
  const level = await watch(t, 'press/level');
  plant.plcs.press.set('level', 8);
  await level.until('Good', 8);
  assert.equal(level.seen.at(-2).value, 7);
});

test('a process that has no plant yet does not call a tag unknown', async (t) => {
  const { bus } = plant.nats;
  const log = createLogger('test', 'silent');
  const early = createTagAccess({ bus, audit: createAuditLog(bus, log), log, protocols, token: internalToken });
  t.after(early.close);
  const [sample] = await early.read(['press/setpoint']);
  const [outcome] = await early.write(anonymousPrincipal('write', false), [{ path: 'press/setpoint', value: 1 }]);
  assert.deepEqual([sample.status, outcome.status], [Status.BadNoCommunication, Status.BadNotConnected]);
  assert.equal(outcome.reason, 'not sent: this service has not loaded a plant yet');
});

test('scaling is applied on the way up and inverted on the way down', async () => {
  assert.equal(await plant.write('press/scaled', 5.3), 'Good');
  assert.equal(plant.plcs.press.simulator.get('press', 'scaled'), 3);
  assert.equal((await plant.read('press/scaled')).value, 5.3);
  assert.equal(await plant.write('press/scaled', 4000), 'BadOutOfRange');
});

test('a deadband holds small changes back from subscribers, but not from a read or after a write', async (t) => {
  const calm = await watch(t, 'press/calm');
  plant.plcs.press.set('calm', 9);
  assert.equal((await plant.read('press/calm', 0)).value, 9);
  plant.plcs.press.set('calm', 10);
  await calm.until('Good', 10);
  assert.equal(await plant.write('press/calm', 11), 'Good');
  await calm.until('Good', 11);
  assert.deepEqual(
    calm.seen.map(({ value }) => value),
    [0, 10, 11],
  );
});

test('maxAge decides whether the device is asked, and concurrent reads share requests', async () => {
  const { simulator, set } = plant.plcs.slow;
  set('level', 41);
  assert.equal((await plant.read('slow/level')).value, 0);
  const before = simulator.counts().reads;
  const samples = await Promise.all(Array.from({ length: 50 }, () => plant.read('slow/level', 0)));
  assert.deepEqual(new Set(samples.map(({ value }) => value)), new Set([41]));
  // One more may be the probe.
  assert.ok(simulator.counts().reads - before <= 3, `${simulator.counts().reads - before} requests`);
});

test('writes keep their order across calls, are read back, and are audited with the old value', async (t) => {
  const setpoint = await watch(t, 'slow/setpoint');
  const values = Array.from({ length: 40 }, (_, at) => at + 1);
  const outcomes = await Promise.all(values.map((value) => plant.write('slow/setpoint', value)));
  assert.deepEqual(new Set(outcomes), new Set(['Good']));
  assert.deepEqual(plant.plcs.slow.writes, values);
  assert.equal((await plant.read('slow/setpoint')).value, 40);
  await setpoint.until('Good', 40);
  await plant.write('slow/setpoint', 99);
  const batches = await Array.fromAsync(plant.nats.bus.log(auditLog).read());
  const record = batches.flatMap(({ value }) => recordsOf(value)).find(({ detail }) => detail.new === 99);
  assert.deepEqual([record.entity, record.outcome, record.detail.old], ['slow/setpoint', 'Good', 40]);
});

test('what cannot be written is refused with its own status', async () => {
  assert.equal(await plant.write('press/level', 1), 'BadNotWritable');
  assert.equal(await plant.write('press/_status/state', 'x'), 'BadNotWritable');
  assert.equal(await plant.write('press/setpoint', 'x'), 'BadTypeMismatch');
  assert.equal(await plant.write('press/none', 1), 'BadConfigurationError');
  assert.equal(await plant.write('none/none', 1), 'BadConfigurationError');
});

test('a write that waits behind an unanswered one is never sent', async () => {
  const { proxy, writes } = plant.plcs.flaky;
  proxy.everyReply(faults.drop);
  const first = plant.write('flaky/setpoint', 1);
  await waitFor('the first write', () => writes.length === 1);
  const second = plant.write('flaky/setpoint', 2);
  assert.deepEqual([await first, await second], ['BadTimeout', 'BadNotConnected']);
  proxy.everyReply(faults.none);
  await waitFor('the device to return', async () => (await plant.read('flaky/setpoint', 0)).value === 1);
  assert.deepEqual(writes, [1]);
});

test('the owner refuses a repeated write, one of a former claim, and a stranger', async (t) => {
  const client = new DriverClient(pod.grpc, credentials.createInsecure());
  t.after(() => client.close());
  const epoch = BigInt((await plant.claimOf('press')).revision);
  const items = [{ tag: 'setpoint', value: toTypedValue(777, 'uint16'), access: 'Operate' }];
  const send = (changes, token = internalToken) =>
    new Promise((resolve) => {
      const request = { device: 'press', items, epoch, caller: 'test', sequence: 5n, notAfterMs: 0, ...changes };
      client.write(request, tokenMetadata(token), (error) => resolve(status[error?.code ?? 0]));
    });
  assert.equal(await send({}, 'wrong'), 'UNAUTHENTICATED');
  assert.equal(await send({ epoch: epoch + 1000n }), 'FAILED_PRECONDITION');
  assert.equal(await send({}), 'OK');
  assert.equal(await send({}), 'UNKNOWN');
  assert.equal(await send({ sequence: 4n }), 'UNKNOWN');
  assert.equal(plant.plcs.press.writes.filter((value) => value === 777).length, 1);
});

test('a demand tag is polled only while subscribed, and an idle device is probed at its address', async () => {
  const { proxy, set } = plant.plcs.lazy;
  const addresses = () => proxy.seen.requests.map((request) => request.readUInt16BE(8));
  assert.deepEqual(new Set(addresses()), new Set([9]));
  set('level', 5);
  assert.equal((await plant.read('lazy/level')).value, 5);
  const level = await plant.watch('lazy/level');
  set('level', 6);
  await level.until('Good', 6);
  level.close();
  proxy.seen.requests.length = 0;
  // The probe comes only after five seconds with no other request.
  await waitFor('the next probe', () => addresses().at(-1) === 9);
});

test('a gap in the frames is mended by a snapshot, and the frame after it is not believed', async (t) => {
  plant.plcs.slow.set('level', 50);
  await plant.read('slow/level', 0);
  const level = await watch(t, 'slow/level');
  const { bus } = plant.nats;
  const { promise, resolve } = Promise.withResolvers();
  t.after(bus.subscribe(framesSubject('slow'), (payload) => resolve(Frame.decode(payload))));
  const frame = await promise;
  const { gap, snapshot } = plant.counts;
  const wrong = { numberIndexes: Buffer.alloc(4), numbers: Buffer.from(Float64Array.of(666).buffer) };
  bus.publish(framesSubject('slow'), Frame.encode({ ...frame, ...wrong, sequence: frame.sequence + 1000n }).finish());
  await waitFor('the snapshot', () => plant.counts.gap > gap && plant.counts.snapshot > snapshot);
  assert.deepEqual(new Set(level.seen.map(({ value }) => value)), new Set([50]));
});

test('a generation changes only what differs', async (t) => {
  const [level, added, setpoint, lazy, slow] = await Promise.all(
    ['press/level', 'press/added', 'press/setpoint', 'lazy/level', 'slow/level'].map((path) => watch(t, path)),
  );
  await Promise.all([level.until('Good', 8), lazy.until('Good', 6), added.until('BadConfigurationError')]);
  const [connections, seen] = [plant.plcs.press.proxy.seen.connections.length, level.seen.length];
  const { setpoint: _, ...kept } = pressTags;
  await plant.publish({ press: { tags: { added: word(0), ...kept } }, lazy: { enabled: false }, slow: null });
  await added.until('Good', 8);
  await setpoint.until('BadConfigurationError');
  await lazy.until('BadOutOfService');
  await slow.until('BadConfigurationError');
  assert.equal((await plant.read('lazy/_status/state')).value, 'Stopped');
  await waitFor('both to be let go', async () => !(await plant.claimOf('lazy')) && !(await plant.claimOf('slow')));
  assert.equal(plant.plcs.lazy.proxy.openConnections(), 0);

  await plant.publish();
  await Promise.all([lazy.until('Good', 6), slow.until('Good', 50), setpoint.until('Good', 777)]);
  assert.equal(level.seen.length, seen);
  assert.equal(plant.plcs.press.proxy.seen.connections.length, connections);
});

test('the pod reports each device in its metrics', async () => {
  const metrics = await (await fetch(`${pod.url}/metrics`)).text();
  assert.match(metrics, /^tagbridge_device_up\{device="press",group="line",protocol="modbus"\} 1$/m);
  assert.match(metrics, /^tagbridge_device_writes_total\{device="flaky",.*outcome="BadTimeout"\} 1$/m);
});
