// What a driver pod does when it cannot have a device. No control plane runs in any of these.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { connect } from 'nats';
import { claimsBucket } from '../../libs/data/tag-access/stores.ts';
import { membersBucket } from '../../libs/hosts/driver-host/stores.ts';
import { blobNames } from '../../libs/plant/generations/pack.ts';
import { generationBlobs } from '../../libs/plant/generations/stores.ts';
import { startPods, startSplitPlant } from '../support/pods.ts';
import { waitFor } from '../support/wait.ts';

const tagsAt = (register) => ({ level: { address: `holding:${register}`, type: 'uint16' } });
const untilState = (plant, name, state) =>
  waitFor(`${name} to be ${state}`, async () => {
    const host = await plant.hostOf(name);
    return host?.state === state && host;
  });

test('a tag list that cannot be loaded shows in the host status, and spoils no other device', async (t) => {
  const plant = await startPods({ lost: { tags: tagsAt(0) }, sound: { tags: tagsAt(1) } });
  t.after(plant.stop);
  const blobs = plant.nats.bus.blobs(generationBlobs);
  const name = blobNames.tags(plant.tags.generation.plant.devices[0].layoutId);
  const bytes = await blobs.get(name);
  await blobs.delete(name);
  await plant.startPod('one');
  const { owner, detail } = await untilState(plant, 'lost', 'Faulted');
  assert.deepEqual([owner, detail], ['one', `cannot load its tags: ${name} is not in the generation store`]);
  await untilState(plant, 'sound', 'Running');

  await blobs.put(name, bytes);
  assert.equal((await untilState(plant, 'lost', 'Running')).detail, '');
});

test('a pod hands no device on while NATS cannot store a claim', async (t) => {
  const names = ['a', 'b', 'c', 'd'];
  const { plant } = await startSplitPlant(Object.fromEntries(names.map((name) => [name, { tags: tagsAt(0) }])));
  const nats = await connect({ servers: plant.nats.url });
  t.after(() => nats.close().then(plant.stop));
  const { streams } = await nats.jetstreamManager();
  const one = await plant.startPod('one', 'line', { args: ['--log-level=debug'] });
  for (const name of names) await untilState(plant, name, 'Running');

  await streams.update('KV_claims', { max_msg_size: 1 });
  await plant.startPod('two');
  await one.waitForOutput(/could not reach a claim/);
  for (const name of names) assert.equal((await plant.read(`${name}/level`, 0)).status, 'Good');

  await streams.update('KV_claims', { max_msg_size: -1 });
  const owners = () => Promise.all(names.map(async (name) => (await plant.hostOf(name)).owner));
  await waitFor('the handover', async () => (await owners()).includes('two'));
});

test("a pod takes no unit of a serial line while another has the line's first", async (t) => {
  const serial = { tags: tagsAt(0), transport: 'rtu-over-tcp' };
  const plant = await startPods({ first: serial, second: serial, other: serial });
  t.after(plant.stop);
  await plant.publish({ second: { port: plant.plcs.first.proxy.port, unitId: 2 } });
  const { bus } = plant.nats;
  // In another group, so that the line is this pod's share.
  const renew = () => bus.bucket(membersBucket).put('stranger-1', { instance: 'stranger', group: 'before' });
  await renew();
  const timer = setInterval(renew, 300);
  t.after(() => clearInterval(timer));
  await bus.bucket(claimsBucket).put('first', { member: 'stranger-1', instance: 'stranger', grpc: '' });

  await plant.startPod('one');
  await untilState(plant, 'other', 'Running');
  assert.equal(await plant.claimOf('second'), undefined);
  clearInterval(timer);
  await waitFor('the whole line', async () => (await plant.claimOf('second'))?.value.instance === 'one');
});
