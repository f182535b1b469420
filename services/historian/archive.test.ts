import assert from 'node:assert/strict';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { test } from 'node:test';
import fc from 'fast-check';
import { Status, statusName } from '../../libs/core/values/status.ts';
import { admit } from '../../libs/data/journal/runs.ts';
import { partOf } from '../../test/support/journal.ts';
import { Archive } from './archive.ts';
import { cursorIn, notesOf } from './cursor-notes.ts';
import { earliestMs, latestMs } from './series.ts';
import { SqliteStore } from './sqlite/sqlite-store.ts';

/** The history of one device, fed as the historian feeds it. */
function historyOf(t) {
  const folder = mkdtempSync(join(tmpdir(), 'tagbridge-history-'));
  const store = new SqliteStore(join(folder, 'history.sqlite'), 0);
  t.after(() => {
    store.close();
    rmSync(folder, { recursive: true });
  });
  const pod = { silent: false };
  let runs = [];
  const open = () => new Archive(store, () => ({ untilMs: runs.at(-1).untilMs, ...pod }));
  let archive = open();
  return {
    pod,
    async take(...parts) {
      for (const text of parts) {
        const step = admit(runs, partOf(text));
        for (const delivery of step.deliveries) await archive.take(delivery);
        runs = step.runs;
      }
    },
    async restart() {
      await archive.flush(notesOf({ position: undefined, runs: [['d', runs]] }));
      [[, runs]] = cursorIn(store).runs;
      archive = open();
    },
    shown(tag = 'a') {
      const series = archive.series(`d/${tag}`);
      const samples = [...series.from(earliestMs, false)];
      assert.deepEqual([...series.from(latestMs, true)].reverse(), samples);
      const name = (status) => ({ [Status.BadNoCommunication]: 'off', [Status.BadDataLost]: 'lost' })[status];
      return samples
        .map(({ timeMs, value, status }) => `${timeMs}:${value ?? name(status) ?? statusName(status)}`)
        .join(' ');
    },
  };
}

test('a silent pod shows as an outage, which its spool takes back, and which is stored once another takes over', async (t) => {
  const { pod, take, restart, shown } = historyOf(t);
  await take('1@0 #1 ..100 10:a=1');
  pod.silent = true;
  assert.equal(shown(), '10:1 101:off');
  await restart();
  pod.silent = false;
  await take('1@0 #2 ..200');
  assert.equal(shown(), '10:1');
  await take('2@5000 #1 ..6000 5010:a=1');
  await restart();
  assert.equal(shown(), '10:1 201:off 5010:1');
});

test('a repeated part adds nothing, and a lost one is Bad until the values are restated', async (t) => {
  const { take, shown } = historyOf(t);
  await take('1@0 #1 ..100 10:a=1', '1@0 #1 ..100 10:a=1', '1@0 #2 ..200 restated 200:a=1', '1@0 #4 ..400');
  await take('1@0 #5 ..500 restated 500:a=2');
  assert.equal(shown(), '10:1 201:lost 500:2');
});

test("neither a former owner's late part nor its faster clock overrules the new owner", async (t) => {
  const { take, shown } = historyOf(t);
  await take('1@0 #1 ..100 10:a=1', '2@300 #1 ..400 310:a=3', '1@0 #2 ..350 last 150:a=2 320:a=9 350:a=off');
  await take('2@300 #2 ..900 last 900:a=off', '3@700 #1 ..800 710:a=4');
  assert.equal(shown(), '10:1 150:2 299:off 310:3 900:off 902:4');
});

test("a former owner's late value holds no longer than it vouched for, and a repeat adds no outage", async (t) => {
  const { take, shown } = historyOf(t);
  await take('1@0 #1 ..50 10:a=1', '1@0 #2 ..100', '2@9000 #1 ..9100 9010:a=3', '1@0 #3 ..200 150:a=2');
  await take('1@0 #1 ..50 10:a=1');
  assert.equal(shown(), '10:1 150:2 201:off 9010:3');
});

test('what a former owner dropped from its spool stays a gap', async (t) => {
  const { take, shown } = historyOf(t);
  await take('1@0 #1 ..100 10:a=1 10:b=5', '2@9000 #1 ..9100 9010:a=3 9010:b=5', '1@0 #2 ..200 150:a=2');
  await take('1@0 #7 ..700 650:a=7');
  assert.deepEqual([shown(), shown('b')], ['10:1 150:2 201:off 650:7 701:off 9010:3', '10:5 201:off 9010:5']);
});

test("however two owners' parts and restarts of the historian interleave, the history is the same", async (t) => {
  const cutOff = ['1@0 #2 ..200 150:a=2', '1@0 #3 ..300', '1@0 #4 ..400 350:a=3 351:a=4', '1@0 #5 ..520 510:a=5'];
  const successor = ['2@500 #2 ..700 650:a=6', '2@500 #3 ..800'];
  const orders = fc.shuffledSubarray([...'ccccssrrr'], { minLength: 9 });
  const sameHistory = async (order) => {
    const { take, restart, shown } = historyOf(t);
    const queues = { c: [...cutOff], s: [...successor] };
    await take('1@0 #1 ..100 10:a=1 10:b=7', '2@500 #1 ..600 505:a=4 505:b=7 511:a=5');
    for (const step of order) await (step === 'r' ? restart() : take(queues[step].shift()));
    assert.deepEqual([shown(), shown('b')], ['10:1 150:2 350:3 351:4 499:off 505:4 511:5 650:6', '10:7 499:off 505:7']);
  };
  await fc.assert(fc.asyncProperty(orders, sameHistory), { seed: 1, numRuns: 25 });
});

test("a successor's value from inside the gap still holds once the former owner has filled it", async (t) => {
  const { take, restart, shown } = historyOf(t);
  await take('1@0 #1 ..100 10:a=1~5', '2@500 #1 ..600 510:a=3~300', '1@0 #2 ..550 210:a=2~200 310:a=3~300');
  await restart();
  assert.equal(shown(), '5:1 200:2 300:3 499:off 510:3');
});

test('a run counts from its own start after NATS has begun its epochs anew', async (t) => {
  const { take, shown } = historyOf(t);
  await take('50@0 #1 ..100 10:a=1', '1@5000 #1 ..6000 5010:a=2');
  assert.equal(shown(), '10:1 101:off 5010:2');
});

test("a lost pod's gap also shows where a slow clock puts the changes that it hid", async (t) => {
  const { take, restart, shown } = historyOf(t);
  await take('1@9000 #1 ..9200 9000:a=1~1000 9100:a=2~1100', '2@9900 #1 ..9950');
  await restart();
  await take('2@9900 #2 ..10000 10000:a=5~2000');
  assert.equal(shown(), '1000:1 1100:2 1201:off 2000:5 9201:off 10000:5');
});

// Each change is its receive time, its value, and after `~` its source time.
const sourceTimes = {
  'a source time is kept, also from before the run': ['9000:a=1~50 9100:a=2~8000', '50:1 8000:2'],
  'a pulse within one millisecond keeps both edges': [
    '9000:a=1~8000 9001:a=0~8000 9002:a=1~8001',
    '8000:1 8001:0 8002:1',
  ],
  'a change from before the last is kept, and is the present value too': [
    '9000:a=1~8000 9100:a=2~5000 9200:a=3~9150',
    '5000:2 8000:1 9100:2 9150:3',
  ],
  'an unchanged value ends an outage when it is received': [
    '9000:a=1~50 9100:a=off 9500:a=1~50',
    '50:1 9100:off 9500:1',
  ],
  'a change during an outage ends it': ['9000:a=1~50 9100:a=off 9500:a=2~9300', '50:1 9100:off 9300:2'],
  'a slow clock stores no change twice after an outage': [
    '9000:a=1~1000 9100:a=off 9500:a=2~1500 9600:a=3~1600 9700:a=4~1700',
    '1000:1 1100:off 1500:2 1600:3 1700:4 9100:off 9500:4',
  ],
  'a slow clock does not hide the start of an outage that is longer than its lag': [
    '9000:a=1~6000 9100:a=2~6100 10000:a=off 19000:a=3~16000',
    '6000:1 6100:2 7000:off 10000:off 16000:3',
  ],
  'a value that a slow clock gives again held through the outage': [
    '9000:a=1~6000 9100:a=2~6100 10000:a=off 19000:a=2~6100',
    '6000:1 6100:2 10000:off 19000:2',
  ],
  'a long outage takes nothing from a right clock': [
    '9000:a=1~50 10000:a=off 19000:a=2~11000',
    '50:1 10000:off 11000:2',
  ],
  'a stuck time puts no new value into the past after an outage': [
    '9000:a=1~50 9100:a=off 9500:a=2~50 9600:a=3~50',
    '50:1 9100:off 9500:2 9600:3',
  ],
  'a late change closes no old gap': [
    '9000:a=1~50 9100:a=off 9500:a=2~9499 9900:a=3~9200',
    '50:1 9100:off 9200:3 9201:off 9499:2 9900:3',
  ],
  'a late change rewrites no sample': [
    '9000:a=1~50 9100:a=2~60 9200:a=3~50 9300:a=4~70',
    '50:1 60:2 70:4 9200:3 9300:4',
  ],
  'a time in the future or beyond retention gives way': ['9000:a=1~99000 9100:a=2~-9000000000', '9000:1 9100:2'],
  'so does one that is stuck': ['9000:a=1~50 12000:a=2~50 15000:a=3~50', '50:1 12000:2 15000:3'],
};

for (const [name, [changes, expected]] of Object.entries(sourceTimes)) {
  test(name, async (t) => {
    const { take, restart, shown } = historyOf(t);
    await take(`1@9000 #1 ..20000 ${changes}`);
    assert.equal(shown(), expected);
    await restart();
    assert.equal(shown(), expected);
  });
}
