import assert from 'node:assert/strict';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import { journalLog } from '../../libs/data/journal/stores.ts';
import { packPlant } from '../../libs/plant/generations/pack.ts';
import { createGenerationStore } from '../../libs/plant/generations/store.ts';
import { controlBucket } from '../../libs/plant/generations/stores.ts';
import { resolvePlant } from '../../libs/plant/loader/load.ts';
import { connectBus } from '../../libs/platform/bus/connect.ts';
import { mebibyte } from '../../libs/platform/runtime/disk.ts';
import { auditLog, eventLog } from '../../libs/security/audit/stores.ts';
import { historyPlant } from '../../test/support/history-plant.ts';
import { startNats, startNatsServer } from '../../test/support/nats.ts';
import { startService } from '../../test/support/service.ts';
import { waitFor } from '../../test/support/wait.ts';
import { protocols } from '../cli/protocols.ts';
import { layout } from '../cli/services.ts';
import { Storage, storageSettings } from './storage.ts';
import { rolloutsBucket } from './stores.ts';

const large = { text: 'x'.repeat(mebibyte - 1000) };

async function startStorage(t, natsUrl: string, settings = {}) {
  const start = async (context) => new Storage(context, await connectBus(context), layout).start();
  const definition = { name: 'example', summary: '', settings: storageSettings, start };
  const { context, stop } = await startService(definition, {
    settings: { natsUrl, logLevel: 'silent', ...settings },
    protocols: new Map(),
  });
  t.after(stop);
  const status = async () => (await fetch(`http://${context.endpoints.http}/api/status`)).json();
  return { context, stop, status };
}

test('a small disk deletes nothing that a log holds, and a budget that is set does', async (t) => {
  const nats = await startNats();
  t.after(nats.stop);
  const audit = nats.bus.log(auditLog);
  for (let n = 0; n < 24; n++) await audit.append(large);

  const small = await startStorage(t, nats.url, { natsDiskBytes: '128Mi' });
  assert.equal((await small.status()).logBudget.bytes, 32 * mebibyte);
  await audit.append(large);
  assert.equal((await audit.bounds()).first, 1);
  const events = nats.bus.log(eventLog);
  for (let n = 0; n < 6; n++) await events.append(large);
  assert.equal((await events.bounds()).first, 4);
  await small.stop();

  await startStorage(t, nats.url, { logBudgetBytes: '20MB' });
  assert.equal((await audit.bounds()).first, 17);
});

test('as the disk fills, history pauses with all it holds, and audit goes on', async (t) => {
  const nats = await startNats();
  t.after(nats.stop);
  const { context } = await startStorage(t, nats.url, { natsDiskBytes: '64Mi' });
  const journal = nats.bus.log(journalLog);
  await journal.append({});
  await nats.bus.blobs('drafts').put('large', Buffer.alloc(61 * mebibyte));
  await waitFor('the pause', () =>
    assert.rejects(journal.append({}), /paused until the disk has room/).then(() => true),
  );
  assert.match(context.warnings().join(), /NATS's disk has under 4 MB free, so history/);
  assert.equal((await journal.bounds()).first, 1);
  await nats.bus.log(auditLog).append({});

  await nats.bus.blobs('drafts').delete('large');
  await waitFor('history to be taken', () => journal.append({}));
  assert.deepEqual(context.warnings(), []);
});

test('with no word of the disk, the logs fit what NATS allows, and leave half of it', async (t) => {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-'));
  writeFileSync(join(folder, 'nats.conf'), 'jetstream { max_file_store: 192MB }');
  const server = await startNatsServer(['-c', join(folder, 'nats.conf')]);
  t.after(() => server.stop().then(() => rmSync(folder, { recursive: true })));
  const { status } = await startStorage(t, server.url);
  assert.equal((await status()).logBudget.bytes, 66 * mebibyte);
});

test('a control bucket that has lost its records is rebuilt, and no number is given twice', async (t) => {
  const nats = await startNats();
  t.after(nats.stop);
  const store = createGenerationStore(nats.bus);
  const packed = packPlant(historyPlant(502), resolvePlant(historyPlant(502), protocols));
  const origin = { author: 'test', note: '' };
  for (let n = 0; n < 2; n++) await store.add(packed, origin);
  await nats.bus.bucket(rolloutsBucket).put('latest', { generation: 2, state: 'Completed', finished: true });
  await nats.bus.bucket(controlBucket).delete('allocation');

  const { context } = await startStorage(t, nats.url);
  assert.match(context.warnings().join(), /damage: NATS had lost records of the plant, and generation 2 is live/);
  assert.equal((await store.target()).live, 2);
  assert.equal((await store.add(packed, origin)).number, 3);
});
