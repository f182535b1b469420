import assert from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { after, test } from 'node:test';
import { startNats } from '../../../test/support/nats.ts';
import { freeze } from '../../../test/support/processes.ts';
import { waitFor } from '../../../test/support/wait.ts';
import { createLogger } from '../../platform/runtime/log.ts';
import { createAuditLog } from './audit-log.ts';
import { recordsOf } from './batch.ts';
import { createEventLog } from './event-log.ts';
import { forwardSpools, removeIdleSpools, spoolPath } from './forward.ts';
import { Spool } from './spool.ts';
import { auditLog, eventLog } from './stores.ts';

const { bus, server, stop } = await startNats();
const scratch = mkdtempSync(join(tmpdir(), 'tagbridge-audit-'));
after(async () => {
  await stop();
  rmSync(scratch, { recursive: true });
});
const log = createLogger('test', 'silent');
const limits = { setAsideBytes: 2 ** 18, mostBytes: 2 ** 19 };

const entry = (user, n = 0) => ({ user, via: 'grpc', action: 'Write', entity: `press/t${n}`, outcome: 'Good' });
const entries = (user, count) => Array.from({ length: count }, (_, n) => entry(user, n));
const numbersOf = (records) => records.map(({ entity }) => Number(entity.slice('press/t'.length)));

async function batchesOf(user) {
  const all = await Array.fromAsync(bus.log(auditLog).read());
  return all.map(({ value }) => value).filter((batch) => batch.user === user);
}
const storedFor = async (user) => (await batchesOf(user)).flatMap(recordsOf);

async function openSpooled(t, folder = mkdtempSync(join(scratch, 'spool-'))) {
  const path = spoolPath(folder, 'facade');
  const spool = new Spool(path, limits);
  t.after(() => spool.close());
  await spool.refresh();
  return { audit: createAuditLog(bus, log, spool), spool, folder, path };
}

async function whileDead(work) {
  await server.kill();
  await waitFor('the loss of NATS', () => !bus.connected);
  try {
    return await work();
  } finally {
    await server.start();
    await waitFor('NATS', () => bus.log(auditLog).bounds());
  }
}

test('records of one moment share a message, which an older release reads as its first record', async () => {
  const audit = createAuditLog(bus, log);
  const given = [
    { ...entry('batch'), detail: { new: 1 } },
    { ...entry('other', 1), outcome: 'BadOutOfRange' },
  ];
  await Promise.all([audit.record(given), audit.record(entry('batch', 2))]);
  const [batch, ...others] = await batchesOf('batch');
  assert.equal(others.length, 0);
  assert.partialDeepStrictEqual(batch, given[0]);
  assert.deepEqual(
    recordsOf(batch).map(({ time, ...rest }) => (time > 0 ? rest : undefined)),
    [...given, entry('batch', 2)],
  );

  await audit.record(entries('many', 2500));
  assert.equal((await batchesOf('many')).length, 3);
  assert.deepEqual(numbersOf(await storedFor('many')), numbersOf(entries('many', 2500)));
});

test('no field of a record or an event is unbounded, and what is cut says so', async () => {
  const huge = '😀'.repeat(1_000_000);
  const detail = { new: huge, old: Array(100_000).fill(1), fits: [1, 2], [huge]: 1 };
  await createAuditLog(bus, log).record({ user: huge, via: 'cut', action: huge, entity: huge, outcome: huge, detail });
  await createEventLog(bus, log).record({ kind: 'host', subject: huge, message: huge });
  const record = await bus.log(auditLog).get((await bus.log(auditLog).bounds()).last);
  const event = await bus.log(eventLog).get((await bus.log(eventLog).bounds()).last);
  const { user, action, entity, outcome } = record;
  for (const text of [user, action, entity, outcome, record.detail.new, event.subject, event.message]) {
    assert.match(text, /^😀+.?… \(cut from 2000000 characters\)$/u);
    assert.ok(text.isWellFormed());
  }
  assert.match(record.detail.old, /^\[1,1,.*… \(cut from 200001 characters\)$/);
  assert.deepEqual(record.detail.fits, [1, 2]);
  assert.ok(JSON.stringify([record, event]).length < 25_000);
});

test('without a spool nothing is admitted while NATS is away, and a record waits in memory', async (t) => {
  const audit = createAuditLog(bus, log);
  freeze(server.child.pid);
  t.after(() => server.child.kill('SIGCONT'));
  await assert.rejects(audit.admit(), /^Error: no audit record could be kept: NATS did not answer$/);
  await whileDead(async () => {
    await assert.rejects(audit.admit(), /could be kept: NATS is not connected$/);
    await assert.rejects(audit.record(entry('held')), /NATS is not connected/);
  });
  await waitFor('the record', async () => (await storedFor('held')).length === 1);
  await (await audit.admit()).record([]);
});

test('a frozen NATS gets what the spool took once, in order, and with its own time', async (t) => {
  const { audit, spool, folder } = await openSpooled(t);
  freeze(server.child.pid);
  t.after(() => server.child.kill('SIGCONT'));
  for (const each of entries('frozen', 5)) await (await audit.admit()).record([each]);
  const thawedAt = Date.now();
  server.child.kill('SIGCONT');
  await waitFor('NATS', () => bus.log(auditLog).bounds());
  await audit.record(entry('frozen', 5));
  await forwardSpools(bus, folder);
  await forwardSpools(bus, folder);
  const stored = await storedFor('frozen');
  assert.deepEqual(numbersOf(stored), [0, 1, 2, 3, 4, 5]);
  assert.ok(stored.slice(0, 5).every(({ time }) => time <= thawedAt));

  await audit.record(entry('frozen', 6));
  await forwardSpools(bus, folder);
  await spool.refresh();
  assert.deepEqual([spool.usedBytes, (await storedFor('frozen')).length], [0, 7]);
});

test('a spool outlives its process, a torn tail, and what NATS remembers of ids', async (t) => {
  const first = await openSpooled(t);
  await whileDead(async () => {
    for (const each of entries('torn', 4)) await first.audit.record(each);
    const bytes = readFileSync(first.path);
    writeFileSync(first.path, bytes.fill(0, bytes.indexOf('press/t3')));
    const second = await openSpooled(t, first.folder);
    await second.audit.record(entry('torn', 4));
    await removeIdleSpools(first.folder, () => false);
  });
  // As NATS has it when it stored the first batch before a long outage, and its answer was lost.
  const [{ batch }] = await first.spool.waitingItems();
  await bus.log(auditLog).append(batch);
  await forwardSpools(bus, first.folder);
  assert.deepEqual(numbersOf(await storedFor('torn')), [0, 1, 2, 4]);

  writeFileSync(first.path, readFileSync(first.path).fill('?', 0, 8192));
  await bus.log(auditLog).append(entry('between'));
  await forwardSpools(bus, first.folder);
  assert.deepEqual(numbersOf(await storedFor('torn')), [0, 1, 2, 4]);
  await removeIdleSpools(first.folder, () => false);
  assert.deepEqual(readdirSync(first.folder), []);
});

test('a full spool admits nothing, refusals cannot fill it, and it shrinks once it is forwarded', async (t) => {
  const { audit, spool, folder, path } = await openSpooled(t);
  assert.ok(statSync(path).blocks * 512 >= limits.setAsideBytes);
  const large = (user) => ({ ...entry(user), detail: 'x'.repeat(8000) });
  let admitted = 0;
  await whileDead(async () => {
    for (let n = 0; n < 80; n++) await audit.record(large('refused')).catch(() => undefined);
    assert.ok(spool.usedBytes <= limits.mostBytes / 2);
    await assert.rejects(async () => {
      for (; admitted < 100; admitted++) await (await audit.admit(9000)).record([large('admitted')]);
    }, /NATS is not connected, and the spool cannot take it: it has reached its limit of 0.5 MiB$/);
    assert.ok(admitted > 20 && statSync(path).size <= limits.mostBytes);
  });
  await waitFor('all records', async () => {
    await forwardSpools(bus, folder);
    return (await storedFor('refused')).length === 80;
  });
  assert.equal((await storedFor('admitted')).length, admitted);
  await forwardSpools(bus, folder);
  const underWay = await audit.admit(300_000);
  await spool.refresh();
  assert.ok(spool.roomBytes > 300_000);
  await underWay.record([]);
  await (await audit.admit(2 * limits.mostBytes)).record([]);
  await spool.refresh();
  assert.equal(statSync(path).size, limits.setAsideBytes);
});
