import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startDiskPlant } from '../support/disk-plant.ts';
import { withSlowSyncs } from '../support/slow-syncs.ts';

test('where each sync takes 1.2 s, a new gateway starts, and its values are steady', async (t) => {
  const rig = await startDiskPlant({ through: withSlowSyncs(1200) });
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
