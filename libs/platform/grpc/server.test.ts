import assert from 'node:assert/strict';
import { once } from 'node:events';
import { test } from 'node:test';
import { promisify } from 'node:util';
import { loadHealthLibrary } from './health.ts';
import { Client, credentials, makeClientConstructor } from './index.ts';
import { startGrpcServer } from './server.ts';

test('health is served from the first call on, and a watcher hears of the stop', async (t) => {
  const server = await startGrpcServer({ bind: '127.0.0.1', port: 0, services: [] });
  const Health = makeClientConstructor(loadHealthLibrary().service, 'Health');
  const client = new Health(`127.0.0.1:${server.port}`, credentials.createInsecure());
  t.after(() => client.close());
  const call = (name, request) => promisify(client[name]).call(client, request);

  assert.deepEqual(await call('Check', { service: '' }), { status: 'SERVING' });
  await assert.rejects(call('Check', { service: 'other' }), /NOT_FOUND/);
  assert.deepEqual(await call('List', {}), { statuses: { '': { status: 'SERVING' } } });

  const watch = client.Watch({ service: '' }).on('error', () => {});
  assert.deepEqual(await once(watch, 'data'), [{ status: 'SERVING' }]);
  const [heard] = await Promise.all([once(watch, 'data'), server.stop()]);
  assert.deepEqual(heard, [{ status: 'NOT_SERVING' }]);
});

test('reflection lists the services in both of its versions', async (t) => {
  const server = await startGrpcServer({ bind: '127.0.0.1', port: 0, services: [] });
  const client = new Client(`127.0.0.1:${server.port}`, credentials.createInsecure());
  t.after(() => client.close());
  t.after(() => server.stop());
  const same = (bytes) => bytes;
  // Field 7, `list_services`, as an empty string.
  const listServices = Buffer.of(0x3a, 0);
  for (const version of ['v1', 'v1alpha']) {
    const path = `/grpc.reflection.${version}.ServerReflection/ServerReflectionInfo`;
    const call = client.makeBidiStreamRequest(path, same, same);
    call.end(listServices);
    assert.match(String(await once(call, 'data')), /grpc\.health\.v1\.Health/);
  }
});
