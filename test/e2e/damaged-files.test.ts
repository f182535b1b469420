import assert from 'node:assert/strict';
import { cpSync, globSync, mkdtempSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { claimsBucket } from '../../libs/data/tag-access/stores.ts';
import { createGenerationStore } from '../../libs/plant/generations/store.ts';
import { controlBucket } from '../../libs/plant/generations/stores.ts';
import type { Bus } from '../../libs/platform/bus/types.ts';
import { auditLog } from '../../libs/security/audit/stores.ts';
import { apiKeysBucket, usersBucket } from '../../libs/security/auth/stores.ts';
import { withStoredState } from '../../services/cli/manage/stored-state.ts';
import { streamsFolder } from '../../services/cli/up/damage/stream-files.ts';
import { Journal } from '../../services/cli/up/journal.ts';
import { runCli } from '../support/cli.ts';
import { startDiskPlant } from '../support/disk-plant.ts';
import { waitFor } from '../support/wait.ts';

const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-damage-'));
const [whole, data] = [join(scratch, 'whole'), join(scratch, 'data')];
const password = 'a long enough password';

// Three generations, a user, and a user who was deleted.
const rig = await startDiskPlant({ dataDir: whole });
after(async () => {
  await rig.stop();
  rmSync(scratch, { recursive: true });
});
const publish = (plant: string) =>
  rig.gateway.manage('ApplyPlant', { text: JSON.stringify({ ...rig.plant, plant }), wait: true });
for (const name of ['second', 'third']) await publish(name);
for (const name of ['gone', 'ann']) await rig.gateway.manage('CreateUser', { name, password });
await rig.gateway.manage('DeleteUser', { name: 'gone' });
await rig.gateway.manage('CreateApiKey', { name: 'mes', roles: ['Viewer'] });
await rig.recorded(await rig.step());
await rig.stopGateway();

async function stateOf(bus: Bus) {
  const store = createGenerationStore(bus);
  const { live } = (await store.target()) ?? {};
  const generation = live === undefined ? undefined : await store.load(live);
  const keysOf = async (spec) => (await bus.bucket(spec).list()).map(({ key }) => key).sort();
  return {
    plant: generation && [live, generation.plant.name, (await generation.loadTags(generation.plant.devices[0])).length],
    users: await keysOf(usersBucket),
    keys: await keysOf(apiKeysBucket),
    allocated: (await bus.bucket(controlBucket).get('allocation'))?.value.number,
    audited: (await Array.fromAsync(bus.log(auditLog).read())).length,
    auditCreated: (await bus.log(auditLog).bounds()).created,
    nextEntry: await bus.log(auditLog).append({}),
    nextEpoch: await bus.bucket(claimsBucket).put('probe', {}),
  };
}

async function open() {
  let said = '';
  const journal = new Journal('error', (text) => {
    said += text;
  });
  const state = await withStoredState(data, stateOf, journal);
  return { ...state, said };
}

function reset({ hasCopy = true } = {}) {
  rmSync(data, { recursive: true, force: true });
  cpSync(whole, data, { recursive: true });
  if (!hasCopy) rmSync(join(data, 'last-good'), { recursive: true });
}

/** Gives what is left of the file. */
function cut(stream: string, file: string, share: number): Buffer {
  const path = join(data, streamsFolder, stream, file);
  truncateSync(path, Math.floor(statSync(path).size * share));
  return readFileSync(path);
}

reset();
const before = await open();
const streams = ['KV_control', 'OBJ_generations', 'KV_rollouts', 'KV_claims', 'KV_users', 'KV_api-keys', 'LOG_audit'];

function assertServed(found) {
  assert.deepEqual([found.plant, found.users, found.keys], [before.plant, before.users, before.keys]);
  for (const number of ['allocated', 'nextEpoch', 'nextEntry']) assert.ok(found[number] >= before[number], number);
}

test('a whole folder is left alone', () => {
  assert.deepEqual([before.said, before.plant, before.users], ['', [3, 'third', 5], ['ann']]);
});

for (const file of ['msgs/1.blk', 'msgs/index.db', 'meta.inf', 'meta.sum']) {
  for (const share of [0, 0.5]) {
    test(`${file} of each stream, cut to ${share * 100}%`, async () => {
      reset();
      const left = streams.map((stream) => cut(stream, file, share));
      const found = await open();
      assertServed(found);
      assert.equal(found.auditCreated, before.auditCreated);
      if (!file.endsWith('.blk')) assert.equal(found.audited, before.audited);
      assert.match(found.said, /run "tagbridge repair --data /);
      for (const [index, stream] of streams.entries()) {
        assert.ok(found.said.includes(`${stream}/${file} `), found.said);
        assert.deepEqual(
          globSync(`${data}/damaged/*/${stream}/${file}`).map((kept) => readFileSync(kept)),
          [left[index]],
        );
      }
    });
  }
}

test('a cut just before the last record, with no index, brings no deleted user back, and is mended once', async () => {
  reset();
  const path = join(data, streamsFolder, 'KV_users/msgs/1.blk');
  truncateSync(path, readFileSync(path).readUInt32LE(0) % 2 ** 31);
  rmSync(join(path, '../index.db'));
  assertServed(await open());
  const again = await open();
  assertServed(again);
  assert.equal(again.said, '');
});

test('without the copy, as an older release left it, the other stores give the plant back', async () => {
  for (const share of [0, 0.5]) {
    reset({ hasCopy: false });
    for (const stream of ['KV_control', 'KV_claims']) cut(stream, 'msgs/1.blk', share);
    cut('KV_users', 'meta.inf', share);
    assertServed(await open());
  }
  reset({ hasCopy: false });
  cut('OBJ_generations', 'msgs/1.blk', 0.99);
  cut('KV_users', 'msgs/1.blk', 0);
  const found = await open();
  assert.deepEqual([found.plant, found.allocated], [[2, 'second', 5], 3]);
  assert.match(found.said, /changes to "users" are LOST.*generation 3 is LOST, so generation 2 is live/s);
});

test('the gateway serves the last good plant, and warns until "repair" has shown the report', async () => {
  reset();
  for (const stream of [...streams, 'LOG_history']) cut(stream, 'msgs/1.blk', 0.5);
  await rig.startGateway({ dataDir: data });
  assert.match(rig.gateway.up.output.stdout, /^tagbridge ready: plant third, generation 3,/m);
  await rig.recorded(await rig.step());
  assert.match(await rig.problems(), /damage: files of NATS were damaged \(.*KV_users.*\): run "tagbridge repair/);
  const { code, stdout } = await rig.gateway.cli(['repair']);
  assert.equal(code, 0);
  assert.match(stdout, /LOG_audit\/msgs\/1.blk is cut short: entries of the audit log after number \d+ are LOST/);
  await waitFor('the warning to end', async () => (await rig.problems()) === '');
  const { generation, rollout } = await publish('fourth');
  assert.deepEqual([generation > 3, rollout.state], [true, 'Completed']);
  assert.match(JSON.stringify(await rig.gateway.manage('QueryAudit')), /ApplyPlant/);
  await rig.stopGateway();
});

test('a loss of the live generation that no file shows is found, and does not start the demo', async () => {
  reset({ hasCopy: false });
  cut('KV_control', 'msgs/1.blk', 0);
  rmSync(join(data, streamsFolder, 'KV_control/msgs/index.db'));
  await rig.startGateway({ dataDir: data });
  assert.match(rig.gateway.up.output.stdout, /^tagbridge ready: plant third, generation 3,/m);
  assert.match((await rig.gateway.cli(['repair'])).stdout, /"control" are LOST.*generation 3 is live/s);
  await rig.stopGateway();
});

test('a plant that is lost is not replaced by the demo, and its file brings it back under a new number', async () => {
  reset({ hasCopy: false });
  cut('OBJ_generations', 'msgs/1.blk', 0);
  for (const command of [['up', '--opcua-port', '0', '--http-port', '0'], ['repair']]) {
    const { code, stderr } = await runCli([...command, '--data', data]);
    assert.equal(code, 1);
    assert.match(stderr, /the plant in .* was lost to damaged files.*run "tagbridge up PLANT --data /);
  }
  await rig.startGateway({ dataDir: data, plant: rig.plant });
  assert.match(rig.gateway.up.output.stdout, /^tagbridge ready: plant records, generation 4,/m);
  await rig.step();
});
