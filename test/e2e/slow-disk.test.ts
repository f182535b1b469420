import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { claimsBucket } from '../../libs/data/tag-access/stores.ts';
import { openBus } from '../../libs/platform/bus/connect.ts';
import { createLogger } from '../../libs/platform/runtime/log.ts';
import { startDiskPlant } from '../support/disk-plant.ts';
import { startNatsServer } from '../support/nats.ts';
import { createSlowSyncs } from '../support/slow-syncs.ts';

test('where each sync takes 1.2 s, a new gateway starts, and its values are steady', async (t) => {
  const syncs = createSlowSyncs(1200);
  t.after(syncs.close);
  // On an address of its own, so that another test's gateway cannot take port 50051 while the driver starts.
  const rig = await startDiskPlant({ through: syncs.through, args: ['--bind', '127.0.0.3'] });
  t.after(rig.stop);
  const values = [];
  const changing = (async () => {
    for (let n = 0; n < 3; n++) await rig.gateway.manage('CreateApiKey', { name: `key${n}`, roles: ['Viewer'] });
  })();
  let isDone = false;
  const stop = () => {
    isDone = true;
  };
  changing.then(stop, stop);
  while (!isDone) values.push(await rig.step());
  await changing;
  await rig.recorded(...values);
  assert.deepEqual([...new Set(rig.watch.readings.map(({ status }) => status))], ['Good']);
  assert.doesNotMatch(rig.gateway.up.output.stderr, /lease| ended \(/);
});

test('a burst of claims waits for the disk, and none is given up', async (t) => {
  const config = join(mkdtempSync(join(tmpdir(), 'tagbridge-')), 'nats.conf');
  writeFileSync(config, 'jetstream { sync_interval: always }');
  const syncs = createSlowSyncs();
  const server = await startNatsServer(['-c', config], { through: syncs.through });
  const bus = await openBus({ url: server.url, log: createLogger('test', 'silent') });
  t.after(async () => {
    await bus.close();
    await server.stop();
    syncs.close();
    rmSync(dirname(config), { recursive: true });
  });
  await bus.provision({ buckets: [claimsBucket], logs: [], blobStores: [] });
  syncs.set(1200);
  const askedAt = performance.now();
  const claims = bus.bucket(claimsBucket);
  const revisions = await Promise.all([...'abcde'].map((device) => claims.swap(device, {}, 0)));
  assert.deepEqual(revisions, [1, 2, 3, 4, 5]);
  assert.ok(performance.now() - askedAt >= 1200, 'the disk was not slow');
});
