import assert from 'node:assert/strict';

import { test } from 'node:test';
import { gzipSync } from 'node:zlib';
import { protocols } from '../../../services/cli/protocols.ts';
import { smallPlant, startFollower } from '../../../test/support/control-plane.ts';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { parsePlant } from '../loader/load.ts';
import { blobNames, blobNamesOf, packPlant } from './pack.ts';
import { createGenerationStore, rolloutTargets } from './store.ts';
import { unpackBlob } from './stored-blob.ts';
import { fleetBucket } from './stores.ts';

const origin = { author: 'anna', note: '' };

function pack(name, keys = {}, stored = undefined) {
  const { document, plant } = parsePlant(smallPlant(name, keys), { protocols });
  return packPlant(document, plant, stored);
}

async function open(t) {
  const nats = await startNats();
  const followers = [];
  t.after(() => Promise.all(followers.map(({ stop }) => stop())).then(nats.stop));
  return {
    store: createGenerationStore(nats.bus),
    follow: async (follower) => followers.push(await startFollower(nats.url, follower)),
    reports: (what, check) =>
      waitFor(what, async () => check((await nats.bus.bucket(fleetBucket).get('follower')).value)),
  };
}

test('a tag list is named by its content, and packed only when it is not stored', () => {
  const first = pack('a');
  assert.deepEqual(new Set(first.blobs.keys()), blobNamesOf(first));
  const moved = pack('a', { port: 2 }, blobNamesOf(first));
  assert.deepEqual([...moved.blobs.keys()], [blobNames.source(moved.sourceId)]);
  const changed = pack('a', { tags: { level: { address: 'holding:1', type: 'uint16' } } });
  assert.notEqual(changed.plant.devices[0].layoutId, first.plant.devices[0].layoutId);
});

test('a blob of a newer format is refused', () => {
  assert.throws(() => unpackBlob(gzipSync('{"format":2,"content":{}}')), /format 2.*upgrade/);
});

test('publishers at once get a number each, and equal tag lists load as one', async (t) => {
  const { store } = await open(t);
  const added = await Promise.all(['a', 'b', 'c'].map((name) => store.add(pack(name), origin)));
  assert.deepEqual(added.map(({ number }) => number).sort(), [1, 2, 3]);
  const loaded = await Promise.all(added.map(({ number }) => store.load(number)));
  assert.deepEqual(
    loaded.map(({ plant }) => plant.name),
    ['a', 'b', 'c'],
  );
  const lists = await Promise.all(loaded.map((each) => each.loadTags(each.plant.devices[0])));
  assert.deepEqual([new Set(lists).size, lists[0][0].address], [1, 'holding:0']);
  await assert.rejects(store.load(4), /generation-4 is not in the generation store/);
});

test('a namespace keeps its index while it is out of the plant', async (t) => {
  const { store } = await open(t);
  const indexes = [];
  for (const namespace of ['east', 'west', 'east']) {
    const packed = pack('a');
    packed.plant.devices[0].namespace = namespace;
    indexes.push((await store.add(packed, origin)).namespaces.find(({ name }) => name === namespace).index);
  }
  assert.deepEqual(indexes, [2, 3, 2]);
});

test('a late or repeated step of a rollout does not undo a later one', async (t) => {
  const { store } = await open(t);
  const { prepare, activate, revert } = rolloutTargets;
  const steps = [prepare(2, 1), activate(2), prepare(2, 1), revert(2, 1), activate(2), prepare(3, 1), revert(2, 1)];
  const seen = [];
  for (const target of steps) {
    await store.setTarget(target);
    const { live, candidate = '' } = await store.target();
    seen.push(`${live}/${candidate}`);
  }
  assert.deepEqual(seen, ['1/2', '2/', '2/', '1/', '1/', '1/3', '1/3']);
});

test('a follower reports why it refuses a candidate, and applies none', async (t) => {
  const { store, follow, reports } = await open(t);
  const applied = [];
  await follow({
    prepare: () => Promise.reject(new Error('no such port')),
    apply: async ({ number }) => applied.push(number),
  });
  for (const name of ['a', 'b']) await store.add(pack(name), origin);
  await store.setTarget(rolloutTargets.prepare(2, 1));
  const candidate = await reports('the refusal', ({ candidate }) => candidate.status === 'Failed' && candidate);
  assert.deepEqual([candidate, applied], [{ generation: 2, status: 'Failed', error: 'no such port' }, [1]]);
});

test('a failed apply is reported, and tried again', async (t) => {
  const { store, follow, reports } = await open(t);
  let fault = new Error('the disk is full');
  await follow({ apply: async () => fault && Promise.reject(fault) });
  await store.add(pack('a'), origin);
  await store.setTarget(rolloutTargets.activate(1));
  assert.equal(await reports('the failure', ({ status, error }) => status === 'Failed' && error), 'the disk is full');
  fault = undefined;
  await reports('the recovery', ({ status, generation, error }) => status === 'Applied' && generation === 1 && !error);
});
