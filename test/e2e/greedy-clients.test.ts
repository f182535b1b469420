// Clients that take too much and devices that say too much. The parts share one gateway, and one bystander.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { count, firstGood, watched } from './greedy-clients/plant.ts';
import './greedy-clients/queues.ts';
import './greedy-clients/requests.ts';
import './greedy-clients/terminal.ts';

test('the bystander had every change, and nothing but Good', () => {
  const readings = watched.readings.slice(firstGood);
  assert.deepEqual(new Set(readings.map(({ statusCode }) => statusCode)), new Set([0]));
  assert.deepEqual(
    readings.map(({ value }) => value),
    [...Array(count + 1).keys()],
  );
});
