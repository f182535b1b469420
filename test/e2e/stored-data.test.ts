// The fixtures hold one history as format version 1 stored it. They are never rewritten: a new format gets its own.

import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { gunzipSync, gzipSync } from 'node:zlib';
import { connect } from 'nats';
import { restore } from '../../libs/data/backup/restore.ts';
import { createManagementClient } from '../../libs/data/management/client.ts';
import { createGenerationStore } from '../../libs/plant/generations/store.ts';
import { layout } from '../../services/cli/services.ts';
import { rolloutsBucket } from '../../services/control-plane/stores.ts';
import { smallPlant, startControlPlane } from '../support/control-plane.ts';
import { startNats } from '../support/nats.ts';
import { waitFor } from '../support/wait.ts';

const fixture = (name) => join(import.meta.dirname, 'fixtures', name);
const backupFile = fixture('format-1.backup');

async function startPlane(t, fill = async (_url) => {}) {
  const nats = await startNats();
  await fill(nats.url);
  const plane = await startControlPlane(nats.url);
  t.after(() => plane.stop().then(nats.stop));
  return { plane, bus: nats.bus };
}

async function assertHistory({ plane, bus }) {
  const viewer = createManagementClient({ url: plane.url, apiKey: 'tb_the-viewer-of-format-1' });
  const generations = await waitFor('the stored key to work', () => viewer.send('ListGenerations'));
  assert.deepEqual(
    generations.map(({ generation, live, state, note }) => [generation, live, state, note]),
    [
      [1, false, 'Completed', 'first'],
      [2, true, 'Completed', 'second'],
      [3, false, 'RolledBack', 'third'],
    ],
  );
  const tags = await waitFor('the plant to be applied', () => viewer.send('BrowseTags', { path: 'pump1/speed' }));
  assert.deepEqual([tags[0].path, tags[0].address, tags[0].units], ['pump1/speed', 'holding:4', 'rpm']);
  assert.match((await viewer.send('GetDraft', { draft: 'night' })).text, /template: pump/);
  assert.equal((await viewer.send('ListExternalIds'))[0].device, 'press');
  assert.equal((await viewer.send('QueryAudit', { action: 'ApplyPlant' })).entries.length, 3);
  assert.match((await viewer.send('QueryEvents', { keyword: 'RolledBack' })).entries[0].message, /refused/);

  const { text } = await viewer.send('ExportGeneration');
  assert.match((await viewer.send('DiffGenerations', { from: 1 })).text, /\+ device pump1/);
  assert.match(text, /^plant: riverside$/m);
  const { generation, rollout } = await plane.manage('ApplyPlant', { text: smallPlant('next'), wait: true });
  assert.deepEqual([generation, rollout.state], [4, 'Completed']);
  assert.deepEqual((await createGenerationStore(bus).manifest(4)).namespaces, [
    { name: 'hall', index: 2 },
    { name: 'water', index: 3 },
    { name: 'line1', index: 4 },
  ]);
}

test('what format version 1 left in NATS opens', async (t) => {
  const gateway = await startPlane(t, async (url) => {
    const nats = await connect({ servers: url });
    for (const { subject, base64 } of JSON.parse(readFileSync(fixture('format-1.messages.json'), 'utf8'))) {
      await nats.jetstream().publish(subject, Buffer.from(base64, 'base64'));
    }
    await nats.close();
  });
  await assertHistory(gateway);
});

test('a backup of format version 1 restores into a running installation, once', async (t) => {
  const gateway = await startPlane(t);
  const { code, stderr } = await gateway.plane.cli(['restore', backupFile]);
  assert.deepEqual([code, stderr], [0, '']);
  await assertHistory(gateway);
  await assert.rejects(restore(gateway.bus, layout, readFileSync(backupFile)), /has a plant already/);
});

test('a damaged or newer backup is refused, and nothing of it is stored', async (t) => {
  const { bus, stop } = await startNats();
  t.after(stop);
  const whole = readFileSync(backupFile);
  const edited = (from, to) => gzipSync(gunzipSync(whole).toString().replace(from, to));
  const cases = [
    [Buffer.alloc(0), /not a whole Tagbridge backup/],
    [Buffer.from('version: 1\n'), /not a whole Tagbridge backup/],
    [whole.subarray(0, -20), /not a whole Tagbridge backup/],
    [Buffer.from(whole).fill(7, 900, 904), /not a whole Tagbridge backup/],
    [edited(/\n.*/, ''), /lines are missing/],
    [edited(/.*\n$/, ''), /it ends early/],
    [edited('"format":1', '"format":2'), /has format 2.*upgrade/],
    [edited('"store":"events"', '"store":"recipes"'), /holds "recipes"/],
  ];
  for (const [bytes, message] of cases)
    await assert.rejects(restore(bus, layout, bytes), { name: 'BackupError', message });
  assert.deepEqual([await bus.bucket(rolloutsBucket).list(), await bus.blobs('generations').names()], [[], []]);
});
