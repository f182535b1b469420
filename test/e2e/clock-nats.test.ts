import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { membersBucket } from '../../libs/hosts/driver-host/stores.ts';
import { withKeysOf } from '../release/data-folder/answers.ts';
import { withStreams } from '../release/data-folder/streams.ts';
import { dataFixtures } from '../release/data-folder/write.ts';
import { readJson, startUp, thisTree } from '../release/tree.ts';
import { startControlPlane } from '../support/control-plane.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';
import { createWrongClock, tenYearsMs } from '../support/wrong-clock.ts';

test('the logs of 0.1.0 outlast a first start of this version ten years ahead', async (t) => {
  const stored = readJson(dataFixtures, '0.1.0.json');
  const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-clock-'));
  const clock = createWrongClock(tenYearsMs);
  execFileSync('tar', ['-xzf', join(dataFixtures, '0.1.0.tar.gz')], { cwd: scratch });
  // The fixture has had its age limits lifted. These ones are a year from deleting it.
  const max_age = (Date.now() - Date.parse(stored.writtenAt) + tenYearsMs / 10) * 1e6;
  await withStreams(thisTree, scratch, async (streams, manager) => {
    for (const { config } of streams.filter(({ config }) => config.name.startsWith('LOG_'))) {
      await manager.streams.update(config.name, { max_age });
    }
  });
  const up = await startUp(thisTree, scratch, [], clock.env);
  t.after(async () => {
    await up.stop();
    clock.close();
    rmSync(scratch, { recursive: true });
  });
  for (const { command, payload, answer } of stored.answers.filter(({ command }) => command.startsWith('Query'))) {
    assert.deepEqual(withKeysOf(answer, await up.manage(command, payload)), answer);
  }
  assert.match((await up.manage('GetClock')).problem, new RegExp(`${stored.writtenAt.slice(0, 10)} was expected`));
});

test('after the clock was set back, a lease still expires, and a service finds NATS again', async (t) => {
  const clock = createWrongClock(tenYearsMs);
  const nats = await startNats({ env: clock.env });
  const plane = await startControlPlane(nats.url, 'control-plane', { flags: [], env: clock.env });
  t.after(async () => {
    await plane.stop();
    await nats.stop();
    clock.close();
  });
  const members = nats.bus.bucket(membersBucket);
  await members.put('before', {});
  clock.set(0);
  await members.put('after', {});
  await waitFor('both to expire', async () => (await members.list()).length === 0);

  const restart = async () => {
    await nats.server.kill();
    await waitFor('the loss', async () => (await plane.active()) === 503);
    await nats.server.start();
    await waitFor('the lead', async () => (await plane.active()) === 200);
  };
  clock.set(tenYearsMs);
  await restart();
  clock.set(0);
  await restart();
});
