import assert from 'node:assert/strict';
import { test } from 'node:test';
import { JournalConsumer } from '../../data/journal/consumer.ts';
import { admit, silenceMs } from '../../data/journal/runs.ts';
import { Ledger } from './ledger.ts';
import { PodWatch } from './pod-watch.ts';

test('a successor whose clock is behind is not taken for silent, until it stops reporting', (t) => {
  let [now, runs] = [0, []];
  t.mock.method(performance, 'now', () => now);
  const journal = new JournalConsumer('s', { log: () => undefined, onConnectionChange: () => undefined });
  function report(epoch, sinceMs, number) {
    const part = { device: 'd', epoch, sinceMs, number, untilMs: sinceMs + 1000 * number, tags: [], samples: [] };
    ({ runs } = admit(runs, part));
    journal.resume({ runs: [['d', runs]] });
  }
  const tags = { maintenance: { current: new Set() } };
  const watch = new PodWatch({ journal, tags, ledger: new Ledger(0), startMs: 0 });
  const silent = () => watch.findSilent([{ name: 'd' }], now, false);
  report(1, 100_000, 1);
  for (let number = 1; number <= 20; number++) {
    now += 1000;
    report(2, 70_000, number);
    assert.deepEqual(silent(), [], `after ${number} s`);
  }
  now += silenceMs;
  assert.deepEqual(silent(), ['d']);
});
