// No control plane runs in any of these.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { Frame } from '../../libs/core/wire/gen/tagbridge/v1/frame.ts';
import { framesSubject } from '../../libs/data/tag-access/stores.ts';
import { startNatsCluster } from '../support/nats-cluster.ts';
import { startPods } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

const tags = {
  level: { address: 'holding:0', type: 'uint16' },
  setpoint: { address: 'holding:1', type: 'uint16', access: 'Operate' },
};
const names = ['a', 'b', 'c', 'd', 'e', 'f'];

/** Two pods that both have devices. `mostConnections` is the most that any device ever had at once. */
async function startPair(t, startBus = undefined) {
  const plant = await startPods(Object.fromEntries(names.map((name) => [name, { tags }])), startBus);
  t.after(plant.stop);
  const connections = { most: 0 };
  for (const { proxy } of Object.values(plant.plcs)) {
    proxy.everyReply((reply, wire) => {
      connections.most = Math.max(connections.most, proxy.openConnections());
      return wire.send(reply);
    });
  }
  await Promise.all([plant.startPod('one'), plant.startPod('two')]);
  const owners = () => Promise.all(names.map(async (name) => (await plant.claimOf(name))?.value.instance));
  const split = await waitFor('both pods to have devices', async () => {
    const now = await owners();
    return new Set(now).size === 2 && !now.includes(undefined) && now;
  });
  const watches = await Promise.all(names.map((name) => plant.watch(`${name}/level`)));
  let value = 0;
  /** Changes every device, and gives the time at which the last showed it. */
  async function allShowAChange() {
    value++;
    for (const plc of Object.values(plant.plcs)) plc.set('level', value);
    const samples = await Promise.all(watches.map((watch) => watch.until('Good', value)));
    return Math.max(...samples.map(({ at }) => at));
  }
  await allShowAChange();
  const ofPod = (instance) => names.filter((_, at) => split[at] === instance);
  return { ...plant, connections, owners, ofPod, watches, allShowAChange };
}

function within(t, what, tookMs, limitMs) {
  t.diagnostic(`${what}: ${Math.round(tookMs)} ms`);
  assert.ok(tookMs <= limitMs, `${what} took ${Math.round(tookMs)} ms`);
}

test('after kill -9 of a pod, its devices are Good on the other within 5 s', async (t) => {
  const plant = await startPair(t);
  const killedAt = performance.now();
  await plant.pods.get('one').stop('SIGKILL');
  const [orphan] = plant.ofPod('one');
  assert.equal(await plant.write(`${orphan}/setpoint`, 1), 'BadNotConnected');
  within(t, 'failover', (await plant.allShowAChange()) - killedAt, 5000);
  assert.deepEqual(new Set(await plant.owners()), new Set(['two']));
  assert.equal(await plant.write(`${orphan}/setpoint`, 2), 'Good');
  assert.deepEqual(plant.plcs[orphan].writes, [2]);
  for (const name of plant.ofPod('two')) assert.equal(plant.plcs[name].proxy.seen.connections.length <= 2, true);
});

test('a graceful stop and a new pod each hand over within 1 s, with one connection and no Bad value', async (t) => {
  const plant = await startPair(t);
  const marks = plant.watches.map(({ seen }) => seen.length);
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
  const statuses = plant.watches.flatMap(({ seen }, at) => seen.slice(marks[at]).map(({ status }) => status));
  assert.deepEqual(new Set(statuses), new Set(['Good']));
});

test('a pod frozen past its lease sends no write and no stale frame when it wakes', async (t) => {
  const plant = await startPair(t);
  const [name] = plant.ofPod('one');
  const { child } = plant.pods.get('one');
  const epoch = BigInt((await plant.claimOf(name)).revision);
  assert.equal(await plant.write(`${name}/setpoint`, 1), 'Good');

  child.kill('SIGSTOP');
  const stuck = plant.write(`${name}/setpoint`, 2);
  await plant.watches[names.indexOf(name)].until('UncertainLastUsableValue', 1);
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

test('with NATS down no value stays Good past 3 s, and all recovers unaided', async (t) => {
  const plant = await startPair(t);
  const killedAt = performance.now();
  await plant.nats.server.kill();
  await sleep(3000);
  await nextTurn();
  for (const { seen } of plant.watches) assert.equal(seen.at(-1).status, 'UncertainLastUsableValue');
  t.diagnostic(
    `non-Good after ${Math.round(Math.max(...plant.watches.map(({ seen }) => seen.at(-1).at)) - killedAt)} ms`,
  );
  assert.equal((await plant.read('a/level', 0)).status, 'UncertainLastUsableValue');
  assert.equal((await plant.read('a/_status/state')).value, 'Unknown');
  assert.equal(await plant.write('a/setpoint', 1), 'BadNotConnected');
  await Promise.all(plant.watches.map((watch) => watch.until('BadNoCommunication')));
  for (const { proxy } of Object.values(plant.plcs)) assert.equal(proxy.openConnections(), 0);

  await plant.nats.server.start();
  await plant.allShowAChange();
  await waitFor('a write', async () => (await plant.write('a/setpoint', 2)) === 'Good');
  assert.deepEqual(plant.plcs.a.writes, [2]);
  assert.equal(plant.connections.most, 1);
});

test('a restart of NATS, with or without its leases, gives no device two owners', async (t) => {
  const plant = await startPair(t);
  await plant.nats.server.kill();
  await plant.nats.server.start();
  await plant.allShowAChange();

  const revisions = () => Promise.all(names.map(async (name) => (await plant.claimOf(name)).revision));
  const before = await waitFor('the claims', revisions);
  await plant.nats.server.kill();
  rmSync(join(plant.nats.server.dir, 'jetstream/$G/streams/KV_members/msgs'), { recursive: true });
  await plant.nats.server.start();
  await waitFor('new claims', async () => (await revisions()).every((revision, at) => revision > before[at]));
  await plant.allShowAChange();
  assert.equal(plant.connections.most, 1);
});

test('a three-node NATS cluster outlives each of its nodes', async (t) => {
  const plant = await startPair(t, startNatsCluster);
  const acknowledged = [];
  let value = 0;
  for (const server of plant.nats.servers) {
    await plant.nats.whole();
    await server.kill();
    await waitFor(
      'a write, and a claim to be read',
      async () => (await plant.claimOf('a')) && (await plant.write('a/setpoint', ++value)) === 'Good',
      60_000,
    );
    acknowledged.push(value);
    await plant.allShowAChange();
    await server.start();
  }
  const { writes } = plant.plcs.a;
  assert.deepEqual(
    writes,
    [...new Set(writes)].toSorted((a, b) => a - b),
  );
  assert.ok(acknowledged.every((each) => writes.includes(each)));
  assert.equal(plant.connections.most, 1);
});
