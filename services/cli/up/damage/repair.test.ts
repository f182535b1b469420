import assert from 'node:assert/strict';
import { cpSync, globSync, mkdtempSync, readFileSync, rmSync, statSync, truncateSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { demoNote } from '../../../../libs/plant/generations/demo.ts';
import { packPlant } from '../../../../libs/plant/generations/pack.ts';
import { createGenerationStore, rolloutTargets } from '../../../../libs/plant/generations/store.ts';
import { resolvePlant } from '../../../../libs/plant/loader/load.ts';
import type { Bus } from '../../../../libs/platform/bus/types.ts';
import { apiKeysBucket, usersBucket } from '../../../../libs/security/auth/stores.ts';
import { historyPlant } from '../../../../test/support/history-plant.ts';
import { rolloutsBucket } from '../../../control-plane/stores.ts';
import { withStoredState } from '../../manage/stored-state.ts';
import { protocols } from '../../protocols.ts';
import { DataFolder } from '../data-folder.ts';
import { Journal } from '../journal.ts';
import { LastGood } from './last-good.ts';
import { hasLostPlant, Repair } from './repair.ts';
import { streamsFolder } from './stream-files.ts';

const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-repair-'));
after(() => rmSync(scratch, { recursive: true }));
const [whole, data] = [join(scratch, 'whole'), join(scratch, 'data')];
const silent = new Journal('silent', () => {});
const block = (stream: string) => `${streamsFolder}/${stream}/msgs/1.blk`;
const index = (stream: string) => `${streamsFolder}/${stream}/msgs/index.db`;
const sizeOf = (file: string) => statSync(join(data, file)).size;
const cut = (file: string, bytes = 0) => truncateSync(join(data, file), bytes);
const remove = (file: string) => rmSync(join(data, file), { recursive: true });

// The demo, then a plant, a user and a key.
const demoBytes: Record<string, number> = {};
await withStoredState(whole, async (bus) => {
  const store = createGenerationStore(bus);
  const packed = packPlant(historyPlant(502), resolvePlant(historyPlant(502), protocols));
  for (const note of [demoNote, '']) {
    const { number } = await store.add(packed, { author: 'test', note });
    await store.setTarget(rolloutTargets.activate(number));
    await bus.bucket(rolloutsBucket).put('latest', { generation: number, state: 'Completed', finished: true });
    for (const stream of ['KV_control', 'KV_rollouts', 'OBJ_generations']) {
      demoBytes[stream] ??= statSync(join(whole, block(stream))).size;
    }
  }
  await bus.bucket(usersBucket).put('ann', {});
  await bus.bucket(apiKeysBucket).put('mes', {});
});

function reset() {
  rmSync(data, { recursive: true, force: true });
  cpSync(whole, data, { recursive: true });
}

async function open(work = async (_bus: Bus): Promise<unknown> => undefined) {
  let said = '';
  const journal = new Journal('error', (text) => {
    said += text;
  });
  const found = await withStoredState(
    data,
    async (bus, nats) => {
      await nats.mendControl(bus);
      const live = (await createGenerationStore(bus).target())?.live;
      return { live, users: (await bus.bucket(usersBucket).list()).length, result: await work(bus) };
    },
    journal,
  );
  return { ...found, said };
}

test('a cut note of the sequences hides no damage', async () => {
  reset();
  cut('last-good/sequences.json', 20);
  remove('nats');
  const { live, users } = await open();
  assert.deepEqual([live, users], [2, 1]);
});

test('with the records cut too, the copied generations are not deleted', async () => {
  reset();
  for (const file of ['sequences', 'records']) cut(`last-good/${file}.json`);
  remove('nats');
  assert.match((await open()).said, /OBJ_generations/);
  assert.ok(sizeOf('last-good/generations/generation-2') > 0);
});

test('a cut copy replaces no whole generation, and is copied anew', async () => {
  reset();
  const copy = 'last-good/generations/generation-1';
  const bytes = readFileSync(join(data, copy));
  cut(copy, 30);
  cut(block('OBJ_generations'), demoBytes.OBJ_generations);
  const { live, result } = await open((bus) => bus.blobs('generations').get('generation-1'));
  assert.deepEqual([live, result, readFileSync(join(data, copy))], [2, bytes, bytes]);
});

test('a revocation that the copy never saw is reported as lost', async () => {
  reset();
  const bytes = sizeOf(block('KV_api-keys'));
  await open((bus) => bus.bucket(apiKeysBucket).delete('mes'));
  cpSync(join(whole, 'last-good'), join(data, 'last-good'), { recursive: true });
  cut(block('KV_api-keys'), bytes + 10);
  remove(index('KV_api-keys'));
  assert.match((await open()).said, /"api-keys" .* LOST, so check that what was revoked/);
});

test('without the copy, an empty block with an empty index is a loss', async () => {
  reset();
  remove('last-good');
  for (const file of [block, index]) cut(file('KV_users'));
  assert.match((await open()).said, /changes to "users" are LOST/);
});

test('a loss of control that no file shows is mended once', async () => {
  reset();
  for (const file of ['last-good', index('KV_control')]) remove(file);
  cut(block('KV_control'), demoBytes.KV_control);
  const { live, said } = await open();
  assert.deepEqual([live, /"control" are LOST/.test(said), (await open()).said], [2, true, '']);
});

test('the demo does not stand in for a lost plant, even once the report is deleted', async () => {
  reset();
  remove('last-good');
  cut(block('OBJ_generations'), demoBytes.OBJ_generations);
  assert.equal((await open()).live, undefined);
  remove('damaged');
  assert.equal((await open((bus) => hasLostPlant(new DataFolder(data), bus))).result, true);
});

test('records that are cut back to the demo do not make it live', async () => {
  reset();
  remove('last-good');
  for (const stream of ['KV_control', 'KV_rollouts']) cut(block(stream), demoBytes[stream]);
  assert.equal((await open()).live, 2);
});

test('the tries on a full disk share one folder, and report a stream once', async (t) => {
  reset();
  for (const stream of ['KV_users', 'KV_api-keys']) cut(block(stream), 10);
  for (const refused of [/^damaged.*KV_users/, /^damaged.*KV_api-keys/, /^nats.*KV_users/, /^nats.*KV_api-keys/]) {
    const folder = new DataFolder(data);
    const write = folder.write.bind(folder);
    t.mock.method(folder, 'write', (name, content) =>
      refused.test(name) ? Promise.reject(new Error('ENOSPC')) : write(name, content),
    );
    await new Repair(folder, new LastGood(folder), silent).begin().catch(() => {});
  }
  const { users, said } = await open();
  assert.deepEqual([users, said.match(/KV_users\/msgs/g)?.length], [1, 1]);
  assert.equal(globSync(`${data}/damaged/2*`).length, 1);
});
