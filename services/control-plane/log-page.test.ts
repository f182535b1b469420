import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chunks } from '../../libs/core/helpers/chunks.ts';
import { alarmLog } from '../../libs/data/alarms/stores.ts';
import { auditLog } from '../../libs/security/audit/stores.ts';
import { startNats } from '../../test/support/nats.ts';
import { readAlarmHistory } from './alarm-history.ts';
import { readAuditPage } from './audit-page.ts';
import { extendIndex, sequencesBetween } from './log-index.ts';

const { signal } = new AbortController();
const base = Date.UTC(2026, 0);
const minutes = (count) => base + count * 60_000;

/** A record a minute, with a spell in 1970, one ten years ahead, and one record that came days late. */
function timeOf(n) {
  if (n >= 1500 && n < 2700) return n;
  if (n >= 3000 && n < 4200) return minutes(n) + 315e9;
  return minutes(n === 6400 ? 100.5 : n);
}
const all = Array.from({ length: 6500 }, (_, n) => ({ n, time: timeOf(n) }));
const ranges = [
  [minutes(90), minutes(110)],
  [0, 1e6],
  [minutes(2800), minutes(4300)],
  [minutes(1e6)],
  [undefined, minutes(5)],
];
const within = (from = 0, to = Infinity) =>
  all
    .filter(({ time }) => time >= from && time <= to)
    .map(({ n }) => n)
    .reverse();

async function pages(read, from, to) {
  const found = [];
  for (let before = Infinity; before !== null; ) {
    const { entries, next } = await read({ from, to, before, limit: 1000, signal });
    found.push(...entries.map(({ n }) => n));
    before = next;
  }
  return found;
}

test('a query by time finds every record of a log whose times are out of order, with an index and without', async (t) => {
  const { bus, stop } = await startNats();
  t.after(stop);
  for (const some of chunks(all, 500)) {
    await Promise.all(some.map((record) => bus.log(auditLog).append(record)));
  }
  const batches = [...chunks(all, 5)].map((some) => ({
    events: some.map((each) => ({ ...each, id: `${each.n}`, quality: 0 })),
  }));
  await Promise.all(batches.map((batch) => bus.log(alarmLog).append(batch)));
  const readers = [
    (query) => readAuditPage(bus, query, () => true),
    (query) => readAlarmHistory(bus, query, () => true),
  ];
  async function check() {
    for (const read of readers) {
      for (const [from, to] of ranges) assert.deepEqual(await pages(read, from, to), within(from, to));
    }
  }
  await check();
  await Promise.all([extendIndex(bus, auditLog), extendIndex(bus, alarmLog)]);
  await check();
  assert.deepEqual(await sequencesBetween(bus, auditLog, minutes(90), minutes(110)), [
    { floor: 6001, end: 6501 },
    { floor: 1, end: 3001 },
  ]);
});
