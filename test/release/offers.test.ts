import assert from 'node:assert/strict';
import { test } from 'node:test';
import { createCollectors } from './offers/collect.ts';
import { findLosses, readRecord } from './offers/record.ts';
import { thisTree } from './tree.ts';

for (const [kind, collect] of Object.entries(createCollectors(thisTree))) {
  test(`${kind}: all that a release offered is still there`, async () => {
    const [recorded, offered] = [readRecord(kind), await collect()];
    const losses = findLosses(recorded, offered);
    assert.ok(losses.length === 0, `users of a release rely on these:\n${losses.join('\n')}`);

    // The same comparison must miss a subject that is taken away.
    const [subject] = recorded.at(-1);
    const others = offered.filter(([name]) => name !== subject);
    assert.deepEqual(findLosses(recorded, others), [`${subject} is gone`]);
  });
}
