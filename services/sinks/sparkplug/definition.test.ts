import assert from 'node:assert/strict';
import { test } from 'node:test';
import { sparkplugDefinition } from './definition.ts';
import { Topics } from './topics.ts';

const { keys } = sparkplugDefinition;
const given = { url: 'mqtt://one', group: 'plants' };

test('an id with a character that Sparkplug forbids is refused', () => {
  for (const key of ['group', 'node', 'primaryHost'])
    for (const id of ['a/b', 'a+', '#', '', 'a\0', '\uffff'])
      assert.deepEqual(keys.safeParse({ ...given, [key]: id }).error?.issues[0]?.path, [key]);
});

test('two sinks cannot be one edge node on one broker', () => {
  const earlier = [{ name: 'first', writes: ['WriteOperate'], settings: keys.parse(given) }];
  function problems(changed: object, writes: string[] = []): string[] {
    const found: string[] = [];
    const around = { plant: 'riverside', sink: { writes }, databases: [], earlier };
    sparkplugDefinition.check?.(keys.parse({ ...given, ...changed }), around, (key) => found.push(key));
    return found;
  }
  assert.deepEqual(problems({ url: ['mqtt://two', 'mqtt://one:1883'], node: 'riverside' }), ['node']);
  assert.deepEqual([problems({ node: 'other' }), problems({ url: 'mqtt://two' })], [[], []]);
  assert.deepEqual(problems({ url: 'ws://one' }, ['WriteOperate']), ['node'], 'a command would write twice');
  assert.deepEqual(problems({ node: 'other' }, ['WriteOperate']), []);
});

test("a device's name is one level of a topic, and only that topic leads back to it", () => {
  const topics = new Topics({ group: 'plants' }, 'site #1');
  assert.equal(topics.device('DCMD', 'a+b %2B'), 'spBv1.0/plants/DCMD/site %231/a%2Bb %252B');
  for (const name of ['a+b %2B', '#', 'Öl']) assert.equal(topics.commanded(topics.device('DCMD', name)), name);
  for (const id of ['%', '%70ress', 'press%2Fzone'])
    assert.equal(topics.commanded(`${topics.node('DCMD')}/${id}`), undefined);
});
