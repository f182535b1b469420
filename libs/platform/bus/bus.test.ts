import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { after, before, test } from 'node:test';
import fc from 'fast-check';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { claimsBucket, hostsBucket } from '../../data/tag-access/stores.ts';
import { controlBucket, generationBlobs } from '../../plant/generations/stores.ts';
import { auditLog, eventLog } from '../../security/audit/stores.ts';
import { createLogger } from '../runtime/log.ts';
import { openBus } from './connect.ts';
import { decodeRecord, escapeToken, unescapeToken } from './encoding.ts';

let nats: Awaited<ReturnType<typeof startNats>>;
before(async () => {
  nats = await startNats();
});
after(() => nats.stop());

test('any name is one token, and comes back', () => {
  const property = fc.property(fc.string({ unit: 'grapheme', minLength: 1 }), (name) => {
    assert.match(escapeToken(name), /^[\w=-]+$/);
    assert.equal(unescapeToken(escapeToken(name)), name);
  });
  fc.assert(property, { seed: 1 });
});

test('a record of a newer format is refused', () => {
  assert.throws(() => decodeRecord(Buffer.from('{"format":2,"data":{}}')), /format 2.*upgrade/);
});

test('compare-and-set lets one writer win, also after a delete', async () => {
  const bucket = nats.bus.bucket(claimsBucket);
  const key = 'Presse 1.ä*';
  for (let round = 0; round < 2; round++) {
    const revisions = await Promise.all([1, 2, 3].map((n) => bucket.swap(key, { n }, 0)));
    const won = revisions.filter((revision) => revision !== undefined);
    assert.equal(won.length, 1);
    assert.deepEqual(
      (await bucket.list()).map((entry) => [entry.key, entry.revision]),
      [[key, won[0]]],
    );
    assert.equal(await bucket.swap(key, { n: 4 }, won[0] + 7), undefined);
    assert.equal(await bucket.delete(key, won[0] + 7), false);
    assert.equal(await bucket.delete(key, won[0]), true);
    assert.equal(await bucket.get(key), undefined);
  }
});

test('a blob may be larger than a message', async () => {
  const store = nats.bus.blobs(generationBlobs);
  const bytes = randomBytes(3 * 2 ** 20);
  await store.put('tags/abc', bytes);
  assert.ok(bytes.equals(await store.get('tags/abc')));
  assert.deepEqual([await store.has('tags/abc'), await store.names()], [true, ['tags/abc']]);
  await store.delete('tags/abc');
  assert.deepEqual([await store.has('tags/abc'), await store.get('tags/abc')], [false, undefined]);
});

test('a log reads back in order from any place, and stores a repeat once', async () => {
  const log = nats.bus.log(eventLog);
  const read = async (from) => (await Array.fromAsync(log.read(from))).map((entry) => entry.value.n);
  const { first, last } = await log.bounds();
  assert.deepEqual([first, last, await read(), await log.get(1)], [1, 0, [], undefined]);
  const numbers = Array.from({ length: 2500 }, (_, n) => n);
  await Promise.all(numbers.map((n) => log.append({ n }, `id${n}`)));
  await log.append({ n: 0 }, 'id0');
  assert.deepEqual(await read(), numbers);
  assert.deepEqual(await read({ sequence: 2499 }), [2498, 2499]);
  await log.dropBefore(2500);
  assert.deepEqual(await read(), [2499]);
});

test('records that are on their way when the bus closes are stored, and said to be', async () => {
  const bus = await openBus({ url: nats.url, log: createLogger('test', 'silent') });
  const appends = Array.from({ length: 500 }, (_, n) => bus.log(auditLog).append({ n }));
  const [sequences] = await Promise.all([Promise.all(appends), bus.close()]);
  assert.equal(new Set(sequences).size, 500);
});

test('after a NATS restart, watches catch up and memory buckets take writes', async () => {
  const [hosts, control] = [nats.bus.bucket(hostsBucket), nats.bus.bucket(controlBucket)];
  await Promise.all([hosts.put('old', {}), control.put('old', {})]);
  const watches = [hosts.watch(), control.watch()];
  await Promise.all(watches.map((watch) => watch.loaded));
  const keys = () => watches.map((watch) => [...watch.entries.keys()].join()).join(' | ');
  assert.equal(keys(), 'old | old');

  await nats.server.kill();
  await assert.rejects(hosts.put('lost', {}), { name: 'BusError' });
  await nats.server.start();
  await waitFor('the reconnect', () => nats.bus.connected);
  await Promise.all([hosts.put('new', {}), control.put('new', {})]);
  await waitFor('the watches', () => /^(old,)?new \| old,new$/.test(keys()));
  for (const watch of watches) watch.close();
});
