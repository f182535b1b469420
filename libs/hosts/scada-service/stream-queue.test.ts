import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Budget } from '../../core/helpers/budget.ts';
import { streamPolicies } from './settings.ts';
import { StreamQueue } from './stream-queue.ts';

function createQueue(paths, policy, size, backlog = 4, budget = new Budget(1000, 1000)) {
  const counts = { dropped: 0 };
  const settings = { scadaStreamPolicy: policy, scadaStreamQueue: size, scadaStreamBacklog: backlog };
  const queue = new StreamQueue(paths, settings, () => counts.dropped++, { budget, bytesOf: ({ bytes = 1 }) => bytes });
  function drain() {
    const items = [];
    while (queue.size > 0) items.push(queue.shift());
    return items;
  }
  return { queue, counts, drain };
}

for (const [policy, expected] of Object.entries({
  DropOldest: [0, 7, 8, 9, 10],
  DropNewest: [0, 1, 2, 3, 10],
  Wait: [0, 1, 2, 3, 4, 5, 6, 7, 10],
})) {
  test(`${policy} with a queue of 3 and a reader that has stalled`, () => {
    const { queue, counts, drain } = createQueue(['a'], policy, 3);
    for (let value = 0; value <= 10; value++) queue.push({ path: 'a', value });
    assert.deepEqual(
      drain().map(({ value }) => value),
      expected,
    );
    assert.equal(counts.dropped, 11 - expected.length);
  });
}

test('under any policy and pace the queue is bounded, and each tag gets its first and last value, in order', () => {
  const paths = ['a', 'b', 'c', 'd', 'e'];
  const steps = fc.array(fc.constantFrom(...paths, 'read'), { maxLength: 200, size: 'max' });
  const property = fc.property(
    fc.constantFrom(...streamPolicies),
    fc.integer({ min: 1, max: 6 }),
    fc.integer({ min: 1, max: 40 }),
    steps,
    (policy, size, mostBytes, steps) => {
      const budget = new Budget(mostBytes, 1000);
      const { queue, counts, drain } = createQueue(paths, policy, size, 4, budget);
      const pushed = [];
      const sent = [];
      for (const [value, path] of steps.entries()) {
        if (path !== 'read') queue.push(pushed[pushed.push({ path, value, bytes: 1 + (value % 7) }) - 1]);
        else if (queue.size > 0) sent.push(queue.shift());
        assert.ok(queue.size <= size + (policy === 'Wait' ? 4 : 0) + 2 * paths.length);
        assert.ok(budget.bytes <= mostBytes);
      }
      sent.push(...drain());
      assert.equal(budget.bytes, 0);
      assert.equal(sent.length + counts.dropped, pushed.length);
      for (const path of paths) {
        const [all, got] = [pushed, sent].map((items) =>
          items.filter((item) => item.path === path).map((item) => item.value),
        );
        assert.deepEqual([got[0], got.at(-1)], [all[0], all.at(-1)]);
        assert.deepEqual(
          got,
          all.filter((value) => got.includes(value)),
        );
      }
    },
  );
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a reader that never catches up still hears of every tag', () => {
  const paths = Array.from({ length: 50 }, (_, index) => `tag${index}`);
  for (const policy of streamPolicies) {
    const { queue } = createQueue(paths, policy, 5);
    const heard = new Set();
    for (let scan = 0; scan < 100; scan++) {
      for (const path of paths) queue.push({ path, scan });
      for (const item of [queue.shift(), queue.shift(), queue.shift()]) if (item.scan > 50) heard.add(item.path);
    }
    assert.equal(heard.size, paths.length, policy);
  }
});
