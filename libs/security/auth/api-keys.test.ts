import assert from 'node:assert/strict';
import { after, test } from 'node:test';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { createApiKeyStore, watchApiKeys } from './api-keys.ts';
import { apiKeysBucket } from './stores.ts';

const nats = await startNats();
const store = createApiKeyStore(nats.bus);
const keys = await watchApiKeys(nats.bus);

after(async () => {
  keys.close();
  await nats.stop();
});

test('a secret is shown once and stored nowhere', async () => {
  const { secret } = await store.create('mes', ['ReadOnly']);
  assert.deepEqual(await waitFor('the key', () => keys.authenticate(secret)), { name: 'mes', roles: ['ReadOnly'] });
  assert.ok(!JSON.stringify(await nats.bus.bucket(apiKeysBucket).list()).includes(secret));
  assert.deepEqual(Object.keys((await store.list())[0]), ['name', 'roles', 'enabled', 'createdAt']);
  for (const wrong of ['', secret.slice(0, -1), `${secret}x`]) assert.equal(keys.authenticate(wrong), undefined);
});

test('disabling, enabling and deleting reach a watcher, and a reused name does not revive the old secret', async () => {
  const { secret } = await store.create('hmi', ['ReadWrite']);
  await waitFor('the key', () => keys.authenticate(secret));
  await store.disable('hmi');
  await waitFor('the key to be refused', () => !keys.authenticate(secret));
  await store.enable('hmi');
  await waitFor('the key again', () => keys.authenticate(secret));
  await store.delete('hmi');
  const next = await store.create('hmi', ['ReadWrite']);
  await waitFor('the new key', () => keys.authenticate(next.secret));
  assert.equal(keys.authenticate(secret), undefined);
});

test('ensure leaves a disabled key disabled, and replaces a changed secret', async () => {
  await store.ensure('boot', 'first-secret-0123456789', ['Admin']);
  await store.disable('boot');
  await store.ensure('boot', 'first-secret-0123456789', ['Admin', 'Viewer']);
  const { enabled, roles } = (await store.list()).find(({ name }) => name === 'boot');
  assert.deepEqual({ enabled, roles }, { enabled: false, roles: ['Admin', 'Viewer'] });
  await store.ensure('boot', 'second-secret-0123456789', ['Admin']);
  await waitFor('the new secret', () => keys.authenticate('second-secret-0123456789'));
  assert.equal(keys.authenticate('first-secret-0123456789'), undefined);
});

test('bad requests are refused with their cause', async () => {
  await store.create('taken', ['ReadOnly']);
  await assert.rejects(store.create('taken', ['ReadWrite']), { code: 'EXISTS' });
  await assert.rejects(store.create('two words', ['ReadOnly']), { code: 'INVALID' });
  await assert.rejects(store.create('odd', ['Root']), /roles/);
  await assert.rejects(store.ensure('weak', 'short', ['ReadOnly']), /16 to 512/);
  await assert.rejects(store.disable('absent'), { code: 'NOT_FOUND' });
  await assert.rejects(store.delete('absent'), { code: 'NOT_FOUND' });
});

test('keys go on working while NATS is away', async () => {
  const { secret } = await store.create('steady', ['ReadOnly']);
  await waitFor('the key', () => keys.authenticate(secret));
  await nats.server.kill();
  await waitFor('the bus to notice', () => !nats.bus.connected);
  assert.equal(keys.authenticate(secret)?.name, 'steady');
});
