import assert from 'node:assert/strict';
import { test } from 'node:test';
import { fillSteady, knownPart, plot } from './plot.ts';

const area = { left: 0, top: 0, width: 100, height: 10 };
const at = (ms, value, status = 'Good') => ({ time: new Date(ms).toISOString(), value, status });

test('a value holds until the next sample, and no line crosses a time that was not Good', () => {
  const samples = [
    at(-50, 0),
    at(20, 10),
    at(40, 10, 'UncertainLastUsableValue'),
    at(70, 5),
    at(100, null, 'BadBoundNotFound'),
  ];
  assert.deepEqual(plot([samples], 0, 100, area), { low: 0, high: 10, path: 'M0.0 10.0H20.0V0.0H40.0M70.0 5.0H100.0' });
  assert.equal(plot([[at(0, null, 'BadCommunicationError'), at(5, 'NaN')]], 0, 100, area), undefined);
});

test('a steady interval is a line, and an outage still a gap', () => {
  const extremes = [at(0, 10), at(25, null, 'BadNoData'), at(50, null, 'BadNoData'), at(75, 0)];
  const held = [at(0, 3), at(25, 10), at(50, null, 'BadCommunicationError'), at(75, null, 'BadCommunicationError')];
  assert.equal(plot([fillSteady(extremes, held)], 0, 100, area).path, 'M0.0 0.0H25.0V0.0H50.0M75.0 10.0H100.0');
});

test('a line stops at a gap, and where the historian has yet to hear', () => {
  const samples = [at(0, 0), at(20, null, 'BadDataLost'), at(40, 10), at(100, null, 'BadBoundNotFound')];
  const line = knownPart({ samples, knownUntil: at(60).time });
  assert.equal(plot([line], 0, 100, area).path, 'M0.0 10.0H20.0M40.0 0.0H60.0');
});
