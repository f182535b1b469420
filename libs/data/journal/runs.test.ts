import assert from 'node:assert/strict';
import { test } from 'node:test';
import { partOf, showDelivery } from '../../../test/support/journal.ts';
import { admit } from './runs.ts';

function deliver(parts: string[]) {
  let runs = [];
  return parts.flatMap((text) => {
    const step = admit(runs, partOf(text));
    runs = step.runs;
    return step.deliveries;
  });
}

const first = '1@0 #1 ..100 10:a=1';
const cases = {
  'a repeat is left out': [[first, first, '1@0 #2 ..200 150:a=2', first], '10:1 150:2'],
  'a missing part is a gap': [[first, '1@0 #4 ..400 350:a=4'], '10:1 [dropped 101-350] 350:4'],
  'so is the start of a run': [['1@0 #3 ..400 350:a=4'], '[dropped 0-350] 350:4'],
  'a gap follows a clock that was set back': [
    ['1@900000 #1 ..900100 900010:a=1', '1@900000 #2 ..200 150:a=2', '2@300 #1 ..400 310:a=3'],
    '900010:1 150:2 [owner lost 201-310] 310:3',
  ],
  'an orderly handover has no gap': [
    [first, '1@0 #2 ..200 last 200:a=off', '2@300 #1 ..400 310:a=1'],
    '10:1 200:BadNoCommunication 310:1',
  ],
  'a killed owner leaves one': [[first, '2@300 #1 ..400 310:a=3'], '10:1 [owner lost 101-310] 310:3'],
  "a cut-off owner's spool comes as late, and only up to its successor": [
    [first, '2@300 #1 ..400 310:a=3', '1@0 #2 ..350 150:a=2 305:a=3', '1@0 #3 ..450 420:a=4', '2@300 #2 ..500 421:a=4'],
    '10:1 [owner lost 101-310] 310:3 late(150:2) 421:4',
  ],
  'a successor does not repeat what the spool before it has brought': [
    [first, '1@0 #2 ..350 last 305:a=3 330:a=4 340:a=5', '2@300 #1 ..400 310:a=3 331:a=4 341:a=5 380:a=6'],
    '10:1 305:3 330:4 340:5 [overlap 351-352] 352:5 380:6',
  ],
  'an owner that was never heard of fills its own time only': [
    [first, '3@600 #1 ..700 610:a=6', '2@300 #1 ..650 310:a=3 620:a=6', '1@0 #2 ..350 150:a=2 320:a=3'],
    '10:1 [owner lost 101-610] 610:6 late(310:3) late(150:2)',
  ],
  'a run that was taken for the former one, by the epochs of a new NATS, gets the word back': [
    ['50@0 #1 ..400 last 10:a=1', '1@300 #1 ..500 310:a=3', '1@300 #2 ..20000 19000:a=4'],
    '10:1 [owner lost 401-19000] 19000:4',
  ],
};

for (const [name, [parts, expected]] of Object.entries(cases)) {
  test(name, () => assert.equal(deliver(parts).map(showDelivery).join(' '), expected));
}

test('an entry has both times, and the same sequence whatever was read before it', () => {
  const part = '1@0 #2 ..200 150:a=2~40 150:b=3';
  const { entries } = deliver([first, part]).at(-1);
  const entry = { device: 'd', status: 0, receivedMs: 150, run: '1-0' };
  assert.deepEqual(entries, [
    { ...entry, tag: 'a', value: 2, sourceMs: 40, sequence: 200_000 },
    { ...entry, tag: 'b', value: 3, sourceMs: 150, sequence: 200_001 },
  ]);
  assert.deepEqual(deliver([part]).at(-1).entries, entries);
});

test('a cut-off owner is remembered through many orderly handovers', () => {
  const others = Array.from({ length: 20 }, (_, at) => `${at + 2}@${1000 * (at + 1)} #1 ..${1000 * (at + 1) + 5} last`);
  assert.equal(showDelivery(deliver([first, ...others, '1@0 #2 ..5000 150:a=2 4000:a=3']).at(-1)), 'late(150:2)');
});

test('an owner from before all that are remembered changes nothing', () => {
  const others = Array.from({ length: 6 }, (_, at) => `${at + 2}@${1000 * (at + 1)} #1 ..${1000 * (at + 1) + 5}`);
  assert.deepEqual(deliver([first, ...others, first, '1@0 #2 ..200 150:a=2']), deliver([first, ...others]));
});
