import assert from 'node:assert/strict';
import fs, { copyFileSync, mkdtempSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { syncBuiltinESMExports } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { DatabaseSync } from 'node:sqlite';
import { after, test } from 'node:test';
import { Status } from '../../libs/core/values/status.ts';
import { unpackBatch } from '../../libs/data/journal/batch.ts';
import { admit } from '../../libs/data/journal/runs.ts';
import { decodeSamples, encodeSamples } from '../../libs/data/journal/sample-codec.ts';
import * as fixture from '../../test/fixtures/history/format-1.ts';
import { Archive } from './archive.ts';
import { cursorIn } from './cursor-notes.ts';
import { earliestMs } from './series.ts';
import { SqliteStore } from './sqlite/sqlite-store.ts';
import { StoreFull } from './store.ts';

const folder = mkdtempSync(join(tmpdir(), 'tagbridge-history-'));
after(() => rmSync(folder, { recursive: true }));
const fileOf = (t) => join(folder, `${t.name.replace(/\W/g, '')}.sqlite`);
const fixtureFile = (name) => join(import.meta.dirname, '../../test/fixtures/history', name);

function open(t, reserveBytes = 0) {
  const store = new SqliteStore(fileOf(t), reserveBytes);
  t.after(() => store.close());
  return store;
}

const good = (timeMs, value = timeMs) => ({ value, status: 0, timeMs });
const bad = (timeMs) => ({ value: null, status: Status.BadNoCommunication, timeMs });
const write = (store, samples) => store.write({ samples: new Map(Object.entries(samples)), notes: {} });
const allOf = (store, path) => [...store.samples(path, earliestMs, false)];
const ramp = (first, length) => Array.from({ length }, (_, at) => good(1000 * (first + at), first + at + 0.1));
const everyEvent = { startMs: 0, backward: false, limit: 100 };

const limits = (maxAgeMs, maxBytes, nowMs) => ({
  expired: { fromMs: -8.64e15, beforeMs: nowMs - maxAgeMs },
  maxBytes,
  nowMs,
});

test('a database and a batch of format 1 are read', (t) => {
  copyFileSync(fixtureFile('format-1.sqlite'), fileOf(t));
  const store = open(t);
  assert.deepEqual(allOf(store, 'press/any'), fixture.samples);
  assert.deepEqual(store.events(everyEvent), [fixture.event]);
  assert.equal(store.note('samplesRead').sequence, 9);
  const parts = unpackBatch(JSON.parse(readFileSync(fixtureFile('format-1.batch.json'), 'utf8')));
  assert.deepEqual(parts, [fixture.part]);
  const [[device, runs]] = cursorIn(store).runs;
  assert.deepEqual([device, admit(runs, parts[0]).deliveries], ['press', []]);
});

test('samples come back as they went in, and cut bytes are refused', () => {
  const long = [good(2e15, Array(500).fill(0.1)), { ...good(-2e15, Array(500).fill(-(2 ** 31))), status: 0x40000000 }];
  const bytes = encodeSamples([...fixture.samples, ...long]);
  assert.deepEqual(decodeSamples(bytes), [...fixture.samples, ...long]);
  assert.throws(() => decodeSamples(bytes.subarray(0, -1)), /cut short/);
});

test("a newer format, another program's file and a damaged one are refused and left as they are", (t) => {
  const refused = (reason) => {
    const before = readFileSync(fileOf(t));
    assert.throws(() => new SqliteStore(fileOf(t), 0), reason);
    assert.ok(before.equals(readFileSync(fileOf(t))));
  };
  copyFileSync(fixtureFile('format-1.sqlite'), fileOf(t));
  for (const [pragma, reason] of [
    ['user_version = 2', /format 2.*upgrade/],
    ['application_id = 1', /another program/],
  ]) {
    const database = new DatabaseSync(fileOf(t));
    database.exec(`PRAGMA ${pragma}`);
    database.close();
    refused(reason);
  }
  writeFileSync(fileOf(t), 'not SQLite '.repeat(100));
  refused(/not a database/);
});

test('writes in any order read as one list, from any time and in both directions', async (t) => {
  const store = open(t);
  let seed = 1;
  const below = (limit) => {
    seed = (seed * 48_271) % 2_147_483_647;
    return seed % limit;
  };
  const model = new Map();
  for (let round = 0; round < 60; round++) {
    const [first, step] = [below(20_000), 1 + below(4)];
    const added = Array.from({ length: 1 + below(round % 5 ? 20 : 1500) }, (_, at) => good(first + at * step, round));
    for (const sample of added) model.set(sample.timeMs, sample);
    await write(store, { 'd/a': added, 'd/b': [good(round)] });
    const sorted = [...model.values()].sort((a, b) => a.timeMs - b.timeMs);
    const from = round % 2 ? first : below(20_000);
    const [later, earlier] = [false, true].map((backward) => JSON.stringify([...store.samples('d/a', from, backward)]));
    assert.equal(later, JSON.stringify(sorted.filter(({ timeMs }) => timeMs >= from)));
    assert.equal(earlier, JSON.stringify(sorted.filter(({ timeMs }) => timeMs <= from).reverse()));
  }
});

test('events are stored once, and read by span, place and page', async (t) => {
  const store = open(t);
  const event = (id, time, area, device) => ({ id, time, area, device, namespace: 'line' });
  const events = [event('a', 1, 'hall', 'x'), event('b', 2, 'hall/one', 'y'), event('c', 2, 'hallway', 'z')];
  await store.write({ events: [...events, event('d', 3, undefined, 'x'), events[1]], notes: {} });
  const ids = (query) => store.events({ ...everyEvent, ...query }).reduce((text, { id }) => text + id, '');
  assert.deepEqual([{}, { area: 'hall' }, { device: 'x' }, { namespace: 'other' }].map(ids), ['abcd', 'ab', 'ad', '']);
  const spans = [
    { startMs: 1, endMs: 3 },
    { startMs: 3, endMs: 1, backward: true },
    { startMs: 2, endMs: 2 },
    { after: '2:b' },
    { startMs: 9, backward: true, after: '2:c' },
  ];
  assert.deepEqual(spans.map(ids), ['abc', 'dcb', 'bc', 'cd', 'ba']);
});

test('age deletes what is old, but for the value that still holds', async (t) => {
  const store = open(t);
  const old = { 'd/fast': ramp(0, 100), 'd/steady': [good(1), good(2)], 'd/gone': [good(1), bad(2)] };
  await write(store, old);
  await write(store, { 'd/fast': ramp(100, 100) });
  await store.write({ events: [5, 150_000].map((time) => ({ ...fixture.event, time })), notes: {} });
  await store.prune(limits(100_000, 1e9, 200_000));
  const left = Object.keys(old).map((path) => allOf(store, path));
  assert.deepEqual(left, [ramp(99, 101), [good(2)], []]);
  assert.equal(store.events(everyEvent).length, 1);
});

test('size deletes the oldest of every tag and little more, and the file shrinks', async (t) => {
  const store = new SqliteStore(fileOf(t), 0);
  const paths = Array.from({ length: 20 }, (_, tag) => `d/${tag}`);
  await write(store, { 'd/misdated': [good(4e12)] });
  for (let round = 0; round < 150; round++) {
    await write(store, Object.fromEntries(paths.map((path) => [path, ramp(60 * round, 60)])));
  }
  assert.ok(store.bytes > 2e6 && store.bytes / (20 * 9000) < 30, `${store.bytes} bytes`);
  await store.prune(limits(1e12, 1e6, 1e7));
  assert.ok(store.bytes <= 1e6 && store.bytes > 0.85e6, `${store.bytes} bytes`);
  for (const kept of paths.map((path) => allOf(store, path)))
    assert.deepEqual(kept, ramp(9000 - kept.length, kept.length));
  store.close();
  assert.ok(statSync(fileOf(t)).size <= 1e6);
});

test('a full disk stores nothing of a write, and leaves the rest readable', async (t) => {
  await write(open(t), { 'd/a': ramp(0, 10) });
  const store = open(t, Number.MAX_SAFE_INTEGER);
  const changes = { samples: new Map(['d/a', 'd/new'].map((path) => [path, ramp(10, 5000)])), notes: { read: 1 } };
  await assert.rejects(store.write(changes), (error) => error instanceof StoreFull && /is full/.test(error.message));
  assert.deepEqual([allOf(store, 'd/a'), [...store.paths()], store.note('read')], [ramp(0, 10), ['d/a'], undefined]);
  await store.prune(limits(1, 1e6, 1e9));
  assert.deepEqual(allOf(store, 'd/a'), ramp(9, 1));
});

test('a disk that fills up loses nothing, and takes what waited once retention has made room', async (t) => {
  const [diskBytes, reserveBytes] = [3e6, 1e6];
  const used = () =>
    ['', '-wal', '-shm'].reduce(
      (sum, end) => sum + (statSync(fileOf(t) + end, { throwIfNoEntry: false })?.size ?? 0),
      0,
    );
  // Only the disk's size is made up. The refusal is SQLite's own SQLITE_FULL, in the middle of a transaction.
  const statfs = t.mock.method(fs, 'statfsSync', () => ({ bsize: 1, bavail: diskBytes - used() }));
  syncBuiltinESMExports();
  t.after(() => {
    statfs.mock.restore();
    syncBuiltinESMExports();
  });
  const store = open(t, reserveBytes);
  const archive = new Archive(store, () => undefined);
  const entryOf = ({ timeMs, ...rest }) => ({ ...rest, tag: 'a', sourceMs: timeMs, receivedMs: timeMs });
  let [parts, refusal] = [0, undefined];
  while (refusal === undefined && parts < 100) {
    await archive.take({ kind: 'changes', device: 'd', entries: ramp(5000 * parts++, 5000).map(entryOf) });
    refusal = await archive.flush({ read: parts }).catch((error) => error);
  }
  assert.ok(refusal instanceof StoreFull && parts > 5 && used() < diskBytes, `${refusal}: ${parts}, ${used()} bytes`);
  assert.deepEqual([allOf(store, 'd/a').length, store.note('read')], [5000 * (parts - 1), parts - 1]);
  assert.equal([...archive.series('d/a').from(0, false)].length, 5000 * parts);
  await store.prune(limits(1e12, store.bytes / 2, 1e9));
  await archive.flush({ read: parts });
  const kept = allOf(store, 'd/a');
  assert.ok(kept.length > 10_000);
  assert.equal(JSON.stringify(kept), JSON.stringify(ramp(5000 * parts - kept.length, kept.length)));
});

test('days of a slow tag that were written at once are still deleted by their age', async (t) => {
  const store = open(t);
  const hourMs = 3_600_000;
  await write(store, { slow: Array.from({ length: 168 }, (_, hour) => good(hour * hourMs, hour)) });
  await store.prune(limits(24 * hourMs, 1e9, 168 * hourMs));
  assert.equal(allOf(store, 'slow')[0].value, 143);
});

test('room is made from samples that were dated far ahead, when they were stored first, and not from the rest', async (t) => {
  const store = open(t);
  const [ahead, present] = [ramp(1e8, 100_000), ramp(0, 20_000)];
  await write(store, { 'd/a': ahead });
  await write(store, { 'd/a': present });
  const maxBytes = store.bytes / 2;
  await store.prune({ maxBytes, nowMs: present.at(-1).timeMs });
  assert.ok(store.bytes <= maxBytes);
  assert.deepEqual(allOf(store, 'd/a').slice(0, present.length), present);
});

test('age spares what lies before the times that have expired', async (t) => {
  const store = open(t);
  for (const samples of [ramp(0, 3), ramp(1e5, 3), ramp(1e6, 3)]) await write(store, { 'd/a': samples });
  await store.prune({ expired: { fromMs: 1e7, beforeMs: 5e8 }, maxBytes: 1e9, nowMs: 1e9 });
  assert.deepEqual(allOf(store, 'd/a'), [...ramp(0, 3), ...ramp(1e5 + 2, 1), ...ramp(1e6, 3)]);
});
