import assert from 'node:assert/strict';
import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { mebibyte } from '../../libs/platform/runtime/disk.ts';
import { spawnCli } from '../support/cli.ts';
import { startDiskPlant } from '../support/disk-plant.ts';
import { createSmallDisk } from '../support/small-disk.ts';
import { waitFor } from '../support/wait.ts';

const disk = await createSmallDisk(256);
const logFile = join(disk.path, 'up.log');
// On an address of its own, so that no driver ends because another test's gateway has taken port 50051.
const bind = ['--bind', '127.0.0.4'];
const rig = await startDiskPlant({ disk, args: bind, through: ['sh', '-c', 'exec "$@" 2>>"$0"', logFile] });
after(async () => {
  await rig.stop();
  await disk.close();
});

const log = () => readFileSync(disk.reach(logFile), 'utf8');
const says = (pattern: RegExp) =>
  waitFor(`${pattern}`, async () => assert.match(await rig.problems(), pattern) ?? true);
const ready = async () => (await fetch(`${rig.gateway.url}/health/ready`)).status;
const addKey = (name: string) => rig.gateway.manage('CreateApiKey', { name, roles: ['Viewer'] });

async function allIsWell() {
  await says(/^$/);
  await waitFor('the service level', async () => (await rig.serviceLevel()) === 255);
  await rig.recorded(await rig.step());
}

test('a plant with history runs in 256 MiB', allIsWell);

test('it warns while all is still stored', async () => {
  await disk.fill(50 * mebibyte);
  await says(/has under 67 MB free: free some space, or history and logs will stop \(\d processes say so\)/);
  await waitFor('the service level', async () => (await rig.serviceLevel()) === 100);
  await waitFor('the fleet', async () =>
    /^facade .* under 67 MB free/m.test((await rig.gateway.cli(['fleet'])).stdout),
  );
  await rig.recorded(await rig.step());
});

test('history and logs give way before control state', async () => {
  await disk.fill(10 * mebibyte);
  await says(/history, events and script logs are not stored/);
  await addKey('short');
  assert.equal(await ready(), 200);
});

test('with no byte free values stay live, and all resumes when there is room', async () => {
  const meanwhile = [];
  const refused = [];
  // A program that goes on writing takes the ballast too.
  await waitFor('the control plane to turn unready', async () => {
    await disk.fill();
    return (await ready()) === 503 && disk.freeBytes() === 0;
  });
  await waitFor('NATS to refuse a write', async () => {
    await disk.fill();
    meanwhile.push(await rig.step());
    await addKey(`full-${meanwhile.length}`).catch((error) => refused.push(error));
    return refused.length > 0;
  });
  await says(/is full, so history, logs, audit records and changes to the plant are not stored/);
  await waitFor('a stream to stop', async () => {
    await disk.fill();
    return /NATS is connected but stores nothing/.test(await rig.problems());
  });
  meanwhile.push(await rig.step());
  assert.equal(await rig.serviceLevel(), 100);

  await disk.free();
  await waitFor('a change to be stored', () => addKey(`freed-${Date.now()}`));
  await allIsWell();
  await rig.recorded(...meanwhile);
  assert.equal(await ready(), 200);
  assert.deepEqual([...new Set(rig.watch.readings.map(({ status }) => status))], ['Good']);
  assert.match(log(), /has room again.*restarting nats/s);
  assert.doesNotMatch(log(), /(?<!nats) ended \(|damaged/);
});

test('it starts on a full disk, by its ballast', async () => {
  await rig.stopGateway();
  await disk.fill();
  await rig.startGateway();
  await rig.step();
  await says(/free some space/);
  await disk.free();
  await allIsWell();
});

test('with no ballast either, it says so and waits for room', async (t) => {
  await rig.stopGateway();
  rmSync(disk.reach(join(rig.gateway.dataDir, 'ballast')));
  await disk.fill();
  const args = ['up', '--data', rig.gateway.dataDir, '--opcua-port', '0', '--http-port', '0'];
  const up = spawnCli(args, { through: disk.through });
  t.after(() => up.stop());
  await up.waitForLog(/the disk of .* is full: free some space, and the gateway goes on by itself/);
  await disk.free();
  await up.waitForOutput(/^tagbridge ready: plant records, generation 1,/m);
});
