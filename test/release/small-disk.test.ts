import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { startGateway } from '../support/gateway.ts';
import { createSmallDisk } from '../support/small-disk.ts';
import { waitFor } from '../support/wait.ts';
import { withKeysOf } from './data-folder/answers.ts';
import { dataFixtures } from './data-folder/write.ts';
import { readJson } from './tree.ts';

test('the data folder of 0.1.0, whose streams reserve 2,112 MiB, opens whole in 256 MiB', async (t) => {
  const disk = await createSmallDisk(256);
  execFileSync('tar', ['-xzf', join(dataFixtures, '0.1.0.tar.gz')], { cwd: disk.reach(disk.path) });
  const gateway = await startGateway({ disk }).catch(async (error) => {
    await disk.close();
    throw error;
  });
  t.after(() => gateway.stop().then(disk.close));
  for (const { command, payload, answer } of readJson(dataFixtures, '0.1.0.json').answers) {
    await waitFor(`${command} to answer as the release did`, async () => {
      assert.deepEqual(withKeysOf(answer, await gateway.manage(command, payload)), answer);
      return true;
    });
  }
  assert.equal(existsSync(disk.reach(join(gateway.dataDir, 'damaged'))), false);
});
