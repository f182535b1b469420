import assert from 'node:assert/strict';
import { mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { isOwnFile } from './own-credentials.ts';
import { readSecret } from './secret.ts';

test('a secret reads the same however its file was saved, and keeps its own spaces', async (t) => {
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  t.after(() => rm(folder, { recursive: true }));
  const file = join(folder, 'secret');
  const secret = ' two\nwords ';
  for (const saved of [secret, `\uFEFF${secret}\r\n`, `${secret}\r`, `${secret}\n\n  `]) {
    for (const encoding of ['utf8', 'utf16le']) {
      await writeFile(file, saved, encoding);
      assert.equal(await readSecret({ file }), secret, `${JSON.stringify(saved)} in ${encoding}`);
    }
  }
});

test("the gateway's own credentials are no secret for a plant to send away", async (t) => {
  const folder = await mkdtemp(join(tmpdir(), 'tagbridge-'));
  t.after(() => rm(folder, { recursive: true }));
  const own = [
    'context.json',
    'up.json.new',
    'nats.conf',
    'nats/jetstream/1.blk',
    'tls/ca.key',
    'last-good/records.json',
    'damaged/1.blk',
    '../tagbridge-link-a1B2c3/site.key',
  ].map((name) => `data/${name}`);
  const named = ['apikeys.json', 'tls.key', 'kubeconfig'];
  const others = ['data/mes-token', 'data/tls/ca.crt', 'elsewhere/context.json', 'elsewhere/nats/password'];
  for (const name of [...own, ...others, 'data/up.lock', ...named]) {
    await mkdir(dirname(join(folder, name)), { recursive: true });
    await writeFile(join(folder, name), name);
  }
  await symlink(join(folder, 'data/context.json'), join(folder, 'link'));
  Object.assign(process.env, {
    TAGBRIDGE_API_KEYS_FILE: join(folder, 'apikeys.json'),
    TAGBRIDGE_TLS_KEY: join(folder, 'tls.key'),
    KUBECONFIG: join(folder, 'kubeconfig'),
    TAGBRIDGE_INTERNAL_TOKEN: 'ours',
    MES_TOKEN: 'theirs',
  });
  for (const name of [...own, 'link', 'elsewhere/../data/nats.conf', ...named]) {
    await assert.rejects(readSecret({ file: `${folder}/${name}` }), /the gateway's own credentials/, name);
  }
  if (process.platform === 'linux') await assert.rejects(readSecret({ file: '/proc/self/environ' }), /own credentials/);
  assert.equal(await isOwnFile('/run/secrets/kubernetes.io/serviceaccount/..2026_03_01/token'), true);
  await assert.rejects(readSecret({ env: 'TAGBRIDGE_INTERNAL_TOKEN' }), /are the gateway's own/);
  for (const name of others) assert.equal(await readSecret({ file: join(folder, name) }), name);
  assert.equal(await readSecret({ env: 'MES_TOKEN' }), 'theirs');
});
