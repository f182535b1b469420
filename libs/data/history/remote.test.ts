import assert from 'node:assert/strict';
import { test } from 'node:test';
import { startNats } from '../../../test/support/nats.ts';
import { Status, StatusError } from '../../core/values/status.ts';
import { createHistoryReader, serveHistory } from './remote.ts';

test("one replica's lack of a database does not fail a read that another answers", async (t) => {
  const { bus, stop } = await startNats();
  t.after(stop);
  const refused = Promise.withResolvers<void>();
  async function refuse() {
    refused.resolve();
    throw new StatusError(Status.BadDataUnavailable, 'cannot open the file');
  }
  async function answer() {
    await refused.promise;
    await bus.flush();
    return { items: [{ id: 'a' }] };
  }
  for (const events of [refuse, answer]) serveHistory(bus, { events }, { error: ({ err }) => assert.ifError(err) });
  assert.deepEqual(
    (await createHistoryReader(bus).events({ kind: 'events', limit: 1, startMs: 0, backward: false })).items,
    [{ id: 'a' }],
  );
});
