import assert from 'node:assert/strict';
import { test } from 'node:test';
import { chooseOwner } from './rendezvous.ts';

test('a new pod takes about its share, and nothing moves between the others', () => {
  const links = Array.from({ length: 900 }, (_, index) => `device-${index}`);
  const moves = links.filter((link) => chooseOwner(link, ['a', 'b']) !== chooseOwner(link, ['b', 'c', 'a']));
  assert.ok(moves.every((link) => chooseOwner(link, ['a', 'b', 'c']) === 'c'));
  assert.ok(moves.length > 250 && moves.length < 350, `${moves.length} moved`);
});
