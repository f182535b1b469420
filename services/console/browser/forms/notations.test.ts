import assert from 'node:assert/strict';
import { test } from 'node:test';
import { notations } from './notations.ts';

test('an id keeps its digits, and a number is a number', () => {
  const typed = '{ sap: 000123, asset: 12345678901234567891, base: 10, gain: 1.50 }';
  assert.deepEqual(notations.yaml.read(typed), { sap: '000123', asset: '12345678901234567891', base: 10, gain: 1.5 });
  assert.deepEqual(['1e3', '1,5', ' '].map(notations.number.read), [1000, '1,5', ' ']);
});

test('a list needs no brackets, and reads back as it is shown', () => {
  assert.deepEqual(['0, 250', '[0, 250]'].map(notations.list.read), [
    [0, 250],
    [0, 250],
  ]);
  for (const list of [['ldaps://a:636', 'b, c', '7'], [{ name: 'plant-net' }]]) {
    assert.deepEqual(notations.list.read(notations.list.show(list)), list);
  }
});

test('names may be patterns, and read back as they are shown', () => {
  assert.deepEqual(notations.names.read('*/power, press/**,'), ['*/power', 'press/**']);
  for (const names of ['**', '007', ['*/a', 'b'], ['a, b', 'c'], ['[x]'], []]) {
    assert.deepEqual(notations.names.read(notations.names.show(names)), names);
  }
});
