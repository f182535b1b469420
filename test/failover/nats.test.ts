// Driver pods and their consumers while NATS is away. No control plane runs in any of these.
import assert from 'node:assert/strict';
import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { portOf } from '../../libs/platform/runtime/address.ts';
import { startNatsCluster } from '../support/nats-cluster.ts';
import { createNetwork } from '../support/network.ts';
import { startPods } from '../support/pods.ts';
import { freeze } from '../support/processes.ts';
import { waitFor } from '../support/wait.ts';
import { names, startPair, tags, within } from './pair.ts';

const outages = {
  frozen: [({ child }) => freeze(child.pid), ({ child }) => child.kill('SIGCONT')],
  killed: [(server) => server.kill(), (server) => server.start()],
};

for (const [how, [strike, mend]] of Object.entries(outages)) {
  test(`with NATS ${how}, a pair shows every change on the same connections, and refuses writes`, async (t) => {
    const plant = await startPair(t, { keys: { tags: { ...tags, asked: { ...tags.level, scan: 'demand' } } } });
    const asked = await plant.watch('a/asked');
    await asked.until('Good', 1);
    const [statuses, connects, { snapshot }] = [plant.markStatuses(), plant.connects(), plant.counts];
    const marks = [...plant.watches, asked].map(({ seen }) => [seen, seen.length]);
    const values = [];
    async function changeFor(ms) {
      for (const until = performance.now() + ms; performance.now() < until; await sleep(400)) {
        values.push(100 + values.length);
        for (const plc of Object.values(plant.plcs)) plc.set('level', values.at(-1));
      }
    }

    await strike(plant.nats.server);
    await changeFor(7000);
    assert.equal(plant.tags.directDevices, names.length);
    assert.equal((await plant.read('a/level', 0)).value, values.at(-1));
    assert.equal(await plant.write('a/setpoint', 1), 'BadNotConnected');
    assert.match(JSON.stringify((await plant.pods.get('one').status()).warnings), /writes are refused/);
    await mend(plant.nats.server);
    await changeFor(2000);
    await waitFor('frames to come by NATS', () => plant.tags.directDevices === 0);
    await plant.untilWritten('a', 2);

    for (const [seen, from] of marks)
      assert.deepEqual(
        seen.slice(from).map(({ value }) => value),
        values,
      );
    assert.deepEqual(statuses(), ['Good']);
    assert.deepEqual(plant.connects(), connects);
    assert.deepEqual(plant.counts, { gap: 0, snapshot });
    assert.deepEqual(plant.plcs.a.writes, [2]);
  });
}

test('without NATS, a pod that was frozen shows nothing old as Good, and polls again', async (t) => {
  const plant = await startPair(t);
  const [name] = plant.ofPod('one');
  const watch = plant.watches[names.indexOf(name)];
  await plant.nats.server.kill();
  freeze(plant.pods.get('one').child.pid);
  await watch.until('UncertainLastUsableValue', 1);
  await sleep(500);
  const mark = watch.seen.length;
  plant.plcs[name].set('level', 77);
  plant.pods.get('one').child.kill('SIGCONT');
  await watch.until('Good', 77);
  assert.deepEqual(
    watch.seen.slice(mark).filter(({ status, value }) => status === 'Good' && value !== 77),
    [],
  );
});

test('the only pod on a machine writes without NATS, and no other can take its device while it lives', async (t) => {
  const plant = await startPods({ a: { tags, transport: 'rtu-over-tcp' } });
  t.after(plant.stop);
  const supervised = { args: ['--supervised=true'] };
  const pod = await plant.startPod('one', 'line', supervised);
  await waitFor('the claim', async () => (await plant.hostOf('a'))?.state === 'Running');
  await plant.nats.server.kill();
  await pod.waitForOutput(/could not renew its lease/);
  // This process has yet to load the tag list.
  const watch = await plant.watch('a/level');
  plant.plcs.a.set('level', 5);
  await watch.until('Good', 5);
  assert.equal(await plant.write('a/setpoint', 1), 'Good');
  assert.equal(plant.plcs.a.proxy.seen.connections.length, 1);

  // A second pod comes while the first is frozen, and so has not heard of it.
  await plant.nats.server.start();
  freeze(pod.child.pid);
  await waitFor('a publish', () => plant.publish({}, {}, 2).then(() => true));
  await plant.startPod('two', 'line', supervised);
  await sleep(4500);
  assert.equal((await plant.claimOf('a')).value.instance, 'one');
  await pod.stop('SIGKILL');
  await waitFor('a write', async () => (await plant.write('a/setpoint', 2)) === 'Good');
  assert.deepEqual(plant.plcs.a.writes, [1, 2]);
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

test('a three-node NATS cluster outlives each of its nodes, and no election turns a value non-Good', async (t) => {
  const plant = await startPair(t, { startBus: startNatsCluster });
  const statuses = plant.markStatuses();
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
  assert.deepEqual(statuses(), ['Good']);
});

test('a pod whose NATS node goes silent keeps its devices, and one that reaches no node hands them on', async (t) => {
  const network = createNetwork();
  const plant = await startPair(t, {
    // Advertised addresses would lead round the paths.
    startBus: () => startNatsCluster({ args: ['--no_advertise'] }),
    async startPod(plant, name) {
      const open = ({ url }) => network.open([name, `${name} to ${url}`], portOf(url));
      const paths = await Promise.all(plant.nats.servers.map(open));
      t.after(() => paths.map((path) => path.close()));
      await plant.startPod(name, 'line', { natsUrl: paths.map(({ port }) => `nats://127.0.0.1:${port}`).join() });
    },
  });
  const [name] = plant.ofPod('one');
  const [statuses, connects] = [plant.markStatuses(), plant.connects()];

  network.cutOff(plant.nats.servers.map(({ url }) => `one to ${url}`).find(network.isUsed));
  await plant.pods.get('one').waitForOutput(/could not renew its lease[\s\S]*connected to NATS again/);
  await plant.untilWritten(name, 1);
  await plant.allShowAChange();
  assert.deepEqual(plant.connects(), connects);

  const cutAt = performance.now();
  network.cutOff('one');
  await waitFor('the other to take over', async () => (await plant.owners()).every((owner) => owner === 'two'));
  within(t, 'the handover', performance.now() - cutAt, 12_000);
  await plant.untilWritten(name, 2);
  await plant.allShowAChange();
  assert.deepEqual(plant.plcs[name].writes, [1, 2]);
  assert.deepEqual(statuses(), ['Good']);
});
