import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Status, statusName } from '../../libs/core/values/status.ts';
import { defaultAggregateOptions, spanOf } from '../../libs/data/history/query.ts';
import { historians, tables } from '../../test/fixtures/history/part-13.ts';
import { readProcessed } from './aggregates.ts';
import { simpleBound } from './bounds.ts';
import { readRaw } from './raw.ts';
import { walk } from './series.ts';

function seriesOf(raw: string, knownUntilMs = undefined) {
  const samples = raw.split(' ').map((entry) => {
    const [seconds, text] = entry.split(':');
    const bad = { NoData: Status.BadNoData, Bad: Status.Bad, Lost: Status.BadDataLost }[text];
    const status = bad ?? (text.endsWith('?') ? 0x40000000 : 0);
    return { timeMs: 1000 * Number(seconds), value: bad ? null : Number.parseFloat(text), status };
  });
  return { from: (timeMs, backward) => walk(samples, timeMs, backward), knownUntilMs };
}

/** In the notation of the tables. */
function show({ value, status }) {
  const name = statusName(status);
  const mark = { Good: '', UncertainDataSubNormal: 'u', Uncertain: '?', BadNoData: '-' }[name] ?? name;
  const bits = Object.entries({ C: 1, I: 2, P: 4, M: 16 }).filter(([, bit]) => status & bit);
  return `${value === null ? '' : Number(value.toFixed(3))}${mark}${bits.map(([letter]) => letter).join('')}`;
}

const steppedRules = historians[3].rules;

async function processed(series, aggregate, start, end, seconds, rules = steppedRules) {
  const query = { aggregate, startMs: 1000 * start, endMs: 1000 * end, intervalMs: 1000 * seconds };
  return (await Array.fromAsync(readProcessed(series, query, rules))).map(show).join(' ');
}

for (const [aggregate, { seconds, ...expected }] of Object.entries(tables)) {
  test(`${aggregate} gives the tables of Part 13, Annex A`, async () => {
    for (const [name, { raw, rules }] of Object.entries(historians)) {
      const results = await processed(seriesOf(raw), aggregate, 0, 100, seconds, rules);
      assert.equal(results, expected[name].replace(/\s+/g, ' '), `Historian ${name}`);
    }
  });
}

test('a value that does not change counts for as long as its pod has vouched for it', async () => {
  const steady = seriesOf('0:7', 25_000);
  assert.equal(await processed(steady, 'TimeAverage', 0, 40, 10), '7C 7C 7uCP -');
  assert.equal(await processed(steady, 'Total', 0, 20, 10), '70C 70C');
  assert.equal(await processed(steady, 'Interpolative', 0, 40, 10), '7 7I 7I 7uI');
  assert.equal(await processed(steady, 'Count', 0, 20, 10), '1C 0C');
});

test('backward, an interval holds its later end, and a short last one is Partial', async () => {
  const series = seriesOf('0:1 10:2 20:3 30:4');
  assert.equal(await processed(series, 'Maximum', 30, 5, 10), '4 3 2P');
  assert.equal(await processed(series, 'Total', 30, 0, 0), '60C');
  await assert.rejects(processed(series, 'Total', 5, 5, 1), /the same time/);
  await assert.rejects(processed(series, 'Total', 0, 5, -1), /at least 1 ms/);
});

test('only Count and Interpolative take text', async () => {
  const samples = [{ timeMs: 0, value: 'a', status: 0 }];
  const text = { from: (timeMs, backward) => walk(samples, timeMs, backward), knownUntilMs: 9000 };
  assert.equal(await processed(text, 'Count', 0, 5, 0), '1C');
  for (const aggregate of ['Average', 'TimeAverage', 'Minimum', 'Total']) {
    await assert.rejects(processed(text, aggregate, 0, 5, 0), { status: Status.BadAggregateInvalidInputs });
  }
});

test('a simple bound does not look past a Bad sample', () => {
  const series = seriesOf('10:1 20:Bad 30:2? 40:3');
  const bounds = [5, 10, 15, 20, 25, 35, 45].map((seconds) => show(simpleBound(series, 1000 * seconds)));
  assert.equal(bounds.join(' '), '- 1 1I Bad - 2uI 3uI');
});

test('a raw read holds its start and not its end, in either direction, with bounds or without', () => {
  const series = seriesOf('10:0 12:0 13:0 15:0 16:0');
  const times = (span, bounds, after = undefined) =>
    [...readRaw(series, { ...span, bounds, after })]
      .map(({ timeMs, status }) => `${status === Status.BadBoundNotFound ? '!' : ''}${timeMs / 1000}`)
      .join(' ');
  for (const [start, end, plain, bounded] of [
    [10, 15, '10 12 13', '10 12 13 15'],
    [11, 14, '12 13', '10 12 13 15'],
    [15, 10, '15 13 12', '15 13 12 10'],
    [14, 11, '13 12', '15 13 12 10'],
    [9, 17, '10 12 13 15 16', '!9 10 12 13 15 16 !17'],
    [17, 9, '16 15 13 12 10', '!17 16 15 13 12 10 !9'],
    [10, 10, '10', '10 12'],
    [11, 11, '', '10 12'],
    [1, 2, '', '!1 10'],
    [20, 30, '', '16 !30'],
  ]) {
    const span = spanOf(1000 * start, 1000 * end);
    assert.deepEqual([times(span, false), times(span, true)], [plain, bounded], `${start} to ${end}`);
    const all = bounded.split(' ');
    for (let taken = 1; taken < all.length; taken++) {
      const after = String(1000 * Number(all[taken - 1].replace('!', '')));
      assert.equal(times(span, true, after), all.slice(taken).join(' '), `${start} to ${end} after ${after}`);
    }
  }
  assert.equal(times({ startMs: 14_000, backward: false }, true), '13 15 16 !17');
  assert.equal(times({ startMs: 13_000, backward: true }, false), '13 12 10');
});

test('no aggregate is Good in an interval that a gap covers or reaches into', async () => {
  const series = seriesOf('0:7 15:Lost 35:7 45:7', 60_000);
  const rules = { ...defaultAggregateOptions, stepped: true };
  assert.equal(await processed(series, 'Count', 10, 50, 10, rules), 'Bad Bad 1uC 1C');
  assert.equal(await processed(series, 'Average', 10, 50, 10, rules), '- - 7uC 7C');
  assert.equal(await processed(series, 'Maximum', 10, 50, 10, rules), '- - 7uC 7C');
  assert.equal(await processed(series, 'Total', 10, 50, 10, rules), '70uC 70uC 70uC 70C');
  assert.equal(await processed(series, 'Interpolative', 10, 50, 10, rules), '7I 7uI 7uI 7I');
});
