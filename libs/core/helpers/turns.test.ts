import assert from 'node:assert/strict';
import { test } from 'node:test';
import { takeTurn } from './turns.ts';

test('long pieces of work that start together run in order, with timers served between them', async () => {
  const events = [];
  const piece = async (name) => {
    await takeTurn();
    setTimeout(() => events.push(`timer of ${name}`));
    for (const end = performance.now() + 11; performance.now() < end; );
    events.push(name);
  };
  await Promise.all(['a', 'b', 'c'].map(piece));
  assert.deepEqual(events, ['a', 'timer of a', 'b', 'timer of b', 'c']);
});
