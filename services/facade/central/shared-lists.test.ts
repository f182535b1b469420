import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SharedLists } from './shared-lists.ts';

const listOf = (name: string) => [{ name, type: 'bool', access: 'ViewOnly' }];
const listBytes = JSON.stringify(listOf('a')).length;

test('equal lists are held once, and a layout id counts only for its own site', () => {
  const lists = new SharedLists();
  assert.equal(lists.add('north', 'x', listOf('a')), lists.add('south', 'y', listOf('a')));
  assert.equal(lists.bytes, listBytes);
  assert.equal(lists.find('south', 'x'), undefined);
});

test('a list that nobody watches makes room, and one that finds none is refused', () => {
  const lists = new SharedLists(2 * listBytes);
  const forgotten: string[] = [];
  const use = (name: string, isWatched: boolean) => {
    const list = lists.add('north', name, listOf(name));
    list.users.add({ isWatched, forget: () => void forgotten.push(name) });
    list.usedAt = performance.now() - 60_000;
  };
  use('a', true);
  use('b', false);
  use('c', true);
  assert.deepEqual([forgotten, lists.find('north', 'b')], [['b'], undefined]);
  assert.throws(() => use('d', false), /the tag lists in use would pass/);
  assert.equal(lists.bytes, 2 * listBytes);
});
