import assert from 'node:assert/strict';
import { once } from 'node:events';
import { readdirSync, truncateSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { auditLog, eventLog } from '../../../../libs/security/audit/stores.ts';
import { usersBucket } from '../../../../libs/security/auth/stores.ts';
import { startNats } from '../../../../test/support/nats.ts';
import { inspectStream } from './inspect.ts';
import { durableStreams } from './stream-files.ts';

const large = { text: 'x'.repeat(900_000) };

for (const signal of ['SIGKILL', 'SIGTERM'] as const) {
  test(`what NATS deletes and compacts by itself is no damage, after ${signal}`, async (t) => {
    const { bus, server, stop } = await startNats();
    t.after(stop);
    const [users, audit, events] = [bus.bucket(usersBucket), bus.log(auditLog), bus.log(eventLog)];
    await users.put('stays', {});
    for (let n = 0; n < 12; n++) await Promise.all([users.put(`user${n % 2}`, large), audit.append(large)]);
    await users.delete('user1');
    await audit.dropBefore(3);
    await events.dropBefore((await events.append({})) + 1);
    await bus.blobs('drafts').put('gone', Buffer.alloc(9e6));
    await bus.blobs('drafts').delete('gone');
    const usage = await bus.usage();
    server.child.kill(signal);
    await once(server.child, 'exit');

    const folderOf = (stream: string) => join(server.dir, 'jetstream/$G/streams', stream);
    const inspect = (stream: string) => inspectStream(folderOf(stream), stream, usage.get(stream)?.last);
    for (const stream of durableStreams) assert.equal(await inspect(stream), undefined);

    assert.ok(readdirSync(join(folderOf('LOG_audit'), 'msgs')).includes('2.blk'));
    truncateSync(join(folderOf('LOG_audit'), 'msgs/1.blk'));
    assert.deepEqual((await inspect('LOG_audit'))?.files, [
      { file: 'msgs/1.blk', problem: 'is cut short', wholeBytes: 0 },
    ]);
  });
}
