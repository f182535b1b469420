import assert from 'node:assert/strict';
import { test } from 'node:test';
import { mayReplace } from '../../site/deploy-methods.ts';
import type { Part } from './observe.ts';
import { planReplaceable, replaceableNow } from './replaceable.ts';

const baseline = { document: 'old', content: 'old', generation: 1 };

/** A deployment's id is also its document's. */
function queue(id: string, ahead: Part[], overwritten: string[] = []): Part {
  const step = { state: 'Pending', document: id, ...planReplaceable(baseline, ahead, overwritten) };
  return { deployment: { id }, step } as never;
}

function replaced({ step: { replaces = [], follows } }: Part, taken: string[], parts: Part[] = []) {
  return mayReplace(replaceableNow({ replaces, follows }, baseline, parts), (id) => taken.includes(id)).toSorted();
}

test('a queued step does not replace what a person has put back since the site took the step before', () => {
  const first = queue('first', [], ['drift']);
  const second = queue('second', [first]);
  assert.deepEqual(replaced(second, []), ['drift', 'first', 'old']);
  assert.deepEqual(replaced(second, ['first']), ['first']);

  const third = queue('third', [second]);
  assert.deepEqual(replaced(third, ['first']), ['first', 'second']);
  assert.deepEqual(replaced(third, ['first', 'second']), ['second']);
});

test('it does replace what a person has since chosen to overwrite, and what the centre itself put back', () => {
  const first = queue('first', []);
  const third = queue('third', [first, queue('second', [first], ['drift'])]);
  assert.deepEqual(replaced(third, ['first']), ['drift', 'first', 'second']);

  const reverted: Part = { ...first, step: { ...first.step, state: 'Reverted' } };
  assert.deepEqual(replaced(queue('second', [first]), ['first'], [reverted]), ['first', 'old']);
});
