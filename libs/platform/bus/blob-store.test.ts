import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startNats } from '../../../test/support/nats.ts';

test('a read ends although its blob is stored again or deleted meanwhile', { timeout: 60_000 }, async (t) => {
  const { bus, stop } = await startNats();
  t.after(stop);
  const blobs = bus.blobs('generations');
  const bytes = Buffer.from('the same each time');
  await blobs.put('raced', bytes);
  const reads: Promise<Buffer | undefined>[] = [];
  for (let round = 0; round < 20; round++) {
    const put = blobs.put('raced', bytes);
    for (let read = 0; read < 5; read++) {
      reads.push(blobs.get('raced'));
      await blobs.has('raced');
    }
    await put;
  }
  for (const read of await Promise.all(reads)) assert.deepEqual(read, bytes);
  const [last] = await Promise.all([blobs.get('raced'), blobs.delete('raced')]);
  assert.ok(last === undefined || last.equals(bytes));
});
