// No control plane runs in any of these.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect } from 'nats';
import { Frame } from '../../libs/core/wire/gen/tagbridge/v1/frame.ts';
import { framesSubject } from '../../libs/data/tag-access/stores.ts';
import { leaseMs } from '../../libs/platform/bus/layout.ts';
import { createNetwork } from '../support/network.ts';
import { startPods } from '../support/pods.ts';
import { freePorts } from '../support/ports.ts';
import { freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';
import { startPair, tags, within } from './pair.ts';

test('after kill -9 of a pod, the other polls within 1 s, and writes once the lease has passed', async (t) => {
  const plant = await startPair(t);
  const statuses = plant.markStatuses();
  const killedAt = performance.now();
  await plant.pods.get('one').stop('SIGKILL');
  const [orphan] = plant.ofPod('one');
  within(t, 'failover', (await plant.allShowAChange()) - killedAt, 1000);
  assert.deepEqual(new Set(await plant.owners()), new Set(['two']));
  assert.equal(await plant.write(`${orphan}/setpoint`, 1), 'BadNotConnected');
  await waitFor('hosts to say why', async () => /last owner's lease/.test((await plant.hostOf(orphan)).detail));

  const connects = plant.connects();
  await plant.untilWritten(orphan, 2);
  t.diagnostic(`first write: ${Math.round(performance.now() - killedAt)} ms`);
  // The last renewal was half a second old at most, and its holder counts on it for 2.5 s.
  assert.ok(performance.now() - killedAt > 2000);
  assert.deepEqual(plant.plcs[orphan].writes, [2]);
  assert.deepEqual(plant.connects(), connects);
  assert.deepEqual(statuses(), ['Good']);
  await waitFor('hosts to say no more', async () => (await plant.hostOf(orphan)).detail === '');
});

test('a lease that NATS drops early, as when its clock steps ahead, is still waited for', async (t) => {
  const plant = await startPair(t);
  const [orphan] = plant.ofPod('one');
  const nats = await connect({ servers: plant.nats.url });
  t.after(() => nats.close());
  const { streams } = await nats.jetstreamManager();
  const { member } = (await plant.claimOf(orphan)).value;
  // A pod trusts a missing record only once it has had its own lease for this long.
  await sleep(leaseMs);
  const killedAt = performance.now();
  await plant.pods.get('one').stop('SIGKILL');
  assert.equal((await streams.purge('KV_members', { filter: `$KV.members.${member}` })).purged, 1);
  await plant.untilWritten(orphan, 1);
  assert.ok(performance.now() - killedAt > 2000);
});

test('on a serial line, the other pod sends nothing until the lease has passed', async (t) => {
  const plant = await startPair(t, { keys: { transport: 'rtu-over-tcp' } });
  const { proxy } = plant.plcs[plant.ofPod('one')[0]];
  const killedAt = performance.now();
  await plant.pods.get('one').stop('SIGKILL');
  await plant.allShowAChange();
  assert.ok(proxy.seen.connections.at(-1) - killedAt > 2000);

  // Nor does a pod poll one without a lease.
  freeze(plant.nats.server.child.pid);
  await waitFor('the line to be let go', () => proxy.openConnections() === 0);
  await plant.watches[0].until('UncertainLastUsableValue', 2);
  plant.nats.server.child.kill('SIGCONT');
  await plant.allShowAChange();
  assert.equal(plant.connections.most, 1);
});

test('a graceful stop and a new pod each hand over within 1 s, with one connection and no Bad value', async (t) => {
  const plant = await startPair(t);
  const statuses = plant.markStatuses();
  const [moved] = plant.ofPod('one');
  const { proxy } = plant.plcs[moved];
  const stoppedAt = performance.now();
  const exited = plant.pods.get('one').stop();
  await waitFor('the handover', async () => (await plant.owners()).every((owner) => owner === 'two'));
  within(t, 'handover at a stop', (await plant.allShowAChange()) - stoppedAt, 1000);
  assert.equal((await exited).code, 0);

  // The longest that the device goes unasked while it moves back.
  let [lastAt, longestMs] = [performance.now(), 0];
  proxy.everyReply((reply, wire) => {
    longestMs = Math.max(longestMs, performance.now() - lastAt);
    lastAt = performance.now();
    return wire.send(reply);
  });
  await plant.startPod('one');
  await waitFor('the way back', async () => (await plant.hostOf(moved))?.owner === 'one');
  await plant.allShowAChange();
  within(t, 'handover at a scale-up', longestMs, 1000);
  assert.equal(plant.connections.most, 1);
  assert.deepEqual(statuses(), ['Good']);
});

test('a pod frozen past its lease sends no write and no stale frame when it wakes', async (t) => {
  const plant = await startPair(t);
  const [name] = plant.ofPod('one');
  const { child } = plant.pods.get('one');
  const epoch = BigInt((await plant.claimOf(name)).revision);
  assert.equal(await plant.write(`${name}/setpoint`, 1), 'Good');

  freeze(child.pid);
  const stuck = plant.write(`${name}/setpoint`, 2);
  await plant.allShowAChange();
  assert.equal(await stuck, 'BadTimeout');
  assert.equal(await plant.write(`${name}/setpoint`, 3), 'Good');

  const epochs = new Set();
  t.after(plant.nats.bus.subscribe(framesSubject(name), (payload) => epochs.add(Frame.decode(payload).epoch)));
  await plant.nats.bus.flush();
  child.kill('SIGCONT');
  await waitFor('the pod to win its device back', async () => (await plant.claimOf(name))?.value.instance === 'one');
  await plant.allShowAChange();
  assert.equal(await plant.write(`${name}/setpoint`, 4), 'Good');
  assert.deepEqual(plant.plcs[name].writes, [1, 3, 4]);
  assert.ok(epochs.size > 0 && !epochs.has(epoch));
});

test('a pod that has lost NATS alone hands its devices on, with one connection and no Bad value', async (t) => {
  const network = createNetwork();
  const plant = await startPair(t, { startPod: (plant, name) => startBehind(t, network, plant, name) });
  for (const { proxy } of Object.values(plant.plcs)) proxy.limitConnections(1);
  const [name] = plant.ofPod('one');
  const statuses = plant.markStatuses();
  const heal = network.cutOff('nats of one');
  await waitFor('the other to take over', async () => (await plant.owners()).every((owner) => owner === 'two'));
  await plant.allShowAChange();
  await plant.untilWritten(name, 1);
  heal();
  await waitFor('the way back', async () => (await plant.hostOf(name))?.owner === 'one');
  await plant.untilWritten(name, 2);
  assert.deepEqual(plant.plcs[name].writes, [1, 2]);
  assert.deepEqual(statuses(), ['Good']);
});

test('a pod that is cut off from everything but its PLCs frees their only connection', async (t) => {
  const network = createNetwork();
  const plant = await startPair(t, { startPod: (plant, name) => startBehind(t, network, plant, name) });
  for (const { proxy } of Object.values(plant.plcs)) proxy.limitConnections(1);
  const [name] = plant.ofPod('one');
  const cutAt = performance.now();
  const heals = ['nats of one', 'calls to one', 'calls to two'].map(network.cutOff);
  await waitFor('the other to poll', async () => {
    const { owner, state } = await plant.hostOf(name);
    return owner === 'two' && state === 'Running';
  });
  within(t, 'failover', performance.now() - cutAt, 5000);
  for (const heal of heals) heal();
  await waitFor('the way back', async () => (await plant.hostOf(name))?.owner === 'one');
  await plant.allShowAChange();
});

test('a former owner that knows no other pod is told without NATS, once it can be called again', async (t) => {
  const network = createNetwork();
  const plant = await startPods({ a: { tags } });
  t.after(plant.stop);
  const runsOn = (pod) =>
    waitFor(`${pod} to poll`, async () => {
      const { owner, state } = await plant.hostOf('a');
      return owner === pod && state === 'Running';
    });
  await startBehind(t, network, plant, 'one');
  await runsOn('one');
  const [, healCalls] = ['nats of one', 'calls to one'].map(network.cutOff);
  await plant.startPod('two');
  await runsOn('two');
  // Every call that was made before the device answered its new owner has timed out by then.
  await sleep(4000);
  await plant.nats.server.kill();
  const { proxy } = plant.plcs.a;
  assert.equal(proxy.openConnections(), 2);
  healCalls();
  await waitFor('one connection', () => proxy.openConnections() === 1, 10_000);
});

/** Starts a pod whose path to NATS, and the path to its own port, the network can cut. */
async function startBehind(t, network, plant, name) {
  const detour = '127.0.0.2';
  const [port] = await freePorts(1);
  const nats = await network.open([`nats of ${name}`], Number(new URL(plant.nats.url).port));
  const calls = await network.open([`calls to ${name}`], port, { host: detour, port });
  t.after(() => [nats, calls].map((path) => path.close()));
  const args = [`--advertise=${detour}`, `--grpc-port=${port}`];
  await plant.startPod(name, 'line', { natsUrl: `nats://127.0.0.1:${nats.port}`, args });
}
