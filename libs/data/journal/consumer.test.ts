import assert from 'node:assert/strict';
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { batchOf, showDelivery } from '../../../test/support/journal.ts';
import { startNats } from '../../../test/support/nats.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { createLogger } from '../../platform/runtime/log.ts';
import { JournalConsumer } from './consumer.ts';
import { onRestatementRequest } from './restatement.ts';
import { journalLog } from './stores.ts';

async function startJournal(t) {
  const { bus, server, stop } = await startNats();
  t.after(stop);
  const stream = bus.log(journalLog);
  const consume = () => {
    const consumer = new JournalConsumer('test', bus, createLogger('test', 'silent'));
    async function readAll() {
      const seen = [];
      while (await consumer.read(async (delivery) => void seen.push(showDelivery(delivery))));
      return seen.join(' ');
    }
    return { consumer, readAll };
  };
  /** Part N has the value N. */
  async function append(...numbers) {
    for (const n of numbers) await stream.append(await batchOf(`1@0 #${n} ..${n}9 ${n}0:a=${n}`));
  }
  return { bus, server, stream, consume, append };
}

test('each consumer goes on from the cursor that it has stored, and a failed delivery comes again', async (t) => {
  const { consume, append } = await startJournal(t);
  const { consumer, readAll } = consume();
  await append(1, 2);
  assert.equal(await readAll(), '10:1 20:2');
  let stored = '';
  await consumer.acknowledge(async (cursor) => {
    stored = JSON.stringify(cursor);
  });
  await append(2, 3);
  const fail = () => Promise.reject(new Error('the store is full'));
  await assert.rejects(consumer.read(fail), /is full/);
  assert.equal(await readAll(), '30:3');
  await assert.rejects(consumer.acknowledge(fail), /is full/);
  assert.equal(consumer.progress.unacknowledgedBatches, 2);

  const restarted = consume();
  restarted.consumer.resume(JSON.parse(stored));
  await restarted.consumer.measure();
  assert.equal(restarted.consumer.progress.backlogBatches, 2);
  assert.deepEqual([await restarted.readAll(), await consume().readAll()], ['30:3', '10:1 20:2 30:3']);
});

test('what a full stream drops, and what cannot be decoded, is told as a gap', async (t) => {
  const { bus, stream, consume, append } = await startJournal(t);
  const { consumer, readAll } = consume();
  await append(1);
  await readAll();
  await append(2, 3, 4);
  await bus.provision({ buckets: [], blobStores: [], logs: [journalLog] }, { limitsOf: () => ({ maxBytes: 300 }) });
  assert.equal(await readAll(), '[dropped 20-40] 40:4');
  await stream.append({ packed: 'not deflated' });
  await readAll();
  await append(6);
  assert.equal(await readAll(), '[dropped 50-60] 60:6');
  const { droppedBatches, gaps, latestGaps } = consumer.progress.status;
  assert.deepEqual([droppedBatches, gaps.dropped, latestGaps[0].from], [2, 2, '1970-01-01T00:00:00.050Z']);
});

test('after NATS has lost its tail, the batches that reuse its numbers are read', async (t) => {
  const { bus, server, stream, consume, append } = await startJournal(t);
  const [store, copy] = ['jetstream', 'copy'].map((name) => join(server.dir, name));
  const { readAll } = consume();
  await append(1, 2);
  cpSync(store, copy, { recursive: true });
  await append(3, 4);
  assert.equal(await readAll(), '10:1 20:2 30:3 40:4');
  await append(5);
  await server.kill();
  await waitFor('the loss of NATS', () => !bus.connected);
  rmSync(store, { recursive: true });
  cpSync(copy, store, { recursive: true });
  await server.start();
  await waitFor('the shortened stream', async () => (await stream.bounds()).last === 2);
  await append(6, 7, 8);
  assert.equal(await readAll(), '[dropped 50-60] 60:6 70:7 80:8');
});

test('a consumer that starts in mid-stream misses nothing from before', async (t) => {
  const { stream, consume, append } = await startJournal(t);
  const [{ consumer }, restarted] = [consume(), consume()];
  await append(1, 2, 3, 5);
  consumer.startAfter({ created: (await stream.bounds()).created, sequence: 2 });
  await consumer.acknowledge(async (cursor) => restarted.consumer.resume(JSON.parse(JSON.stringify(cursor))));
  assert.equal(await restarted.readAll(), '30:3 [dropped 40-50] 50:5');
});

test('the backlog counts the selected changes, and what is skipped by age or size is told as a gap', async (t) => {
  const { stream, consume, append } = await startJournal(t);
  const { consumer, readAll } = consume();
  const selects = (_device, tag) => tag === 'a';
  await append(1);
  await readAll();
  await stream.append(await batchOf('1@0 #2 ..29 20:b=2'));
  assert.deepEqual(await consumer.skipOldest({ through: 2 }, selects), { changes: 0, bytes: 0 });
  await append(3, 4, 5, 6);
  await stream.append(await batchOf('1@0 #7 ..79 restated 70:a=6'));
  const whole = await consumer.backlog(selects);
  assert.deepEqual([whole.changes, whole.oldestMs, consumer.progress.backlogBatches], [4, 30, 6]);
  const { cursor } = consumer;
  await consumer.read(async () => undefined, 3);
  assert.equal((await consumer.backlog(selects)).changes, 2);
  consumer.resume(cursor);
  assert.deepEqual(await consumer.backlog(selects), whole);

  const byAge = await consumer.skipOldest({ through: 3 }, selects);
  const rest = await consumer.backlog(selects);
  assert.deepEqual([byAge.changes, rest], [1, { changes: 3, bytes: whole.bytes - byAge.bytes, oldestMs: 40 }]);
  assert.equal((await consumer.skipOldest({ maxBytes: rest.bytes - 1 }, selects)).changes, 1);
  await consumer.acknowledge(async (cursor) => consumer.resume(JSON.parse(JSON.stringify(cursor))));
  assert.equal(await readAll(), '[dropped 20-50] 50:5 60:6 70:6');
  assert.deepEqual(await consumer.backlog(selects), { changes: 0, bytes: 0, oldestMs: undefined });
});

const oldOwner = [
  '1@0 #1 ..100 10:a=1 10:b=7',
  '1@0 #2 ..335 305:a=3 330:a=4',
  '1@0 #3 ..350 last 350:a=off 350:b=off',
];
const overlaps = {
  'a reading that the old owner has overtaken is left out': [
    ['2@300 #1 ..340 310:a=3 310:b=7', '2@300 #2 ..500 410:a=4'],
    '[overlap 351-352] 352:7 410:4',
  ],
  'a newer one is kept': [['2@300 #1 ..345 340:a=5'], '352:5'],
  'so is the same one': [['2@300 #1 ..340 329:a=4'], '352:4'],
  'an overtaken one takes back what came before it': [
    ['2@300 #1 ..302 301:a=4', '2@300 #2 ..320 310:a=3'],
    '352:4 352:BadNoCommunication',
  ],
  'an overtaken one is not restated at once': [
    ['2@300 #1 ..340 310:a=3', '2@300 #2 ..360 restated 360:a=3', '2@300 #3 ..2000 restated 2000:a=3'],
    '[overlap 351-352] 2000:3',
  ],
};

test('a successor never steps back behind the old owner, also when the consumer restarts between them', async (t) => {
  const { bus, stream, consume } = await startJournal(t);
  const asked = [];
  onRestatementRequest(bus, (isAsked) => asked.push(isAsked('d')));
  for (const [name, [parts, expected]] of Object.entries(overlaps)) {
    await stream.dropBefore((await stream.bounds()).last + 1);
    const [before, after] = [consume(), consume()];
    for (const part of oldOwner) await stream.append(await batchOf(part));
    await before.readAll();
    after.consumer.resume(JSON.parse(JSON.stringify(before.consumer.cursor)));
    for (const part of parts) await stream.append(await batchOf(part));
    assert.equal(await after.readAll(), expected, name);
  }
  await waitFor('the request for a restatement', () => asked.includes(true));
});
