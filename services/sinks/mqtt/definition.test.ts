import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { resolvePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../../cli/protocols.ts';
import { escapeLevels, topicProblem } from '../broker/escape.ts';
import { Ledger } from './ledger.ts';

const tag = { address: 'holding:0', type: 'int16' };
const device = { host: '127.0.0.1', tags: { speed: tag, 'zone/heat': tag } };

function resolve(...given: object[]) {
  const sinks = given.map((keys, at) => [`s${at}`, { type: 'mqtt', url: 'mqtt://127.0.0.1', ...keys }]);
  const devices = { press: { ...device, area: 'north/hall' }, oven: device };
  const plant = { plant: 'mill', groups: { line: { protocol: 'modbus', devices } }, sinks: Object.fromEntries(sinks) };
  return resolvePlant(plant, protocols).sinks;
}

test('sound sinks pass', () => {
  const sinks = resolve(
    { writes: 'WriteOperate', version: 5 },
    { writes: 'WriteOperate', payload: 'device', version: '3.1.1' },
    { topic: 'acme/{namespace}/{area}/{device}/{tag}', alarmTopic: 'alarms/{area}/{alarm}' },
    { topic: '{tag}', tags: 'press/**', url: 'wss://127.0.0.1/mqtt', trust: 'any' },
  );
  assert.deepEqual(
    sinks.map(({ settings }) => settings.version),
    ['5', '3.1.1', 'auto', 'auto'],
  );
});

test('a mistake is named', () => {
  const writes = 'WriteOperate';
  const cases: [RegExp, ...object[]][] = [
    [/unknown placeholder \{devise\}.*\{device\}/, { topic: '{devise}/{tag}' }],
    [/unknown placeholder \{tag\}/, { statusTopic: '{tag}' }],
    [/wildcard/, { topic: 'a/+/{path}' }],
    [/begins with \$/, { topic: '$SYS/{path}' }],
    [/brace/, { topic: '{path}/{' }],
    [/empty level/, { topic: '/{path}' }],
    [/add \{path\} or \{tag\}/, { topic: '{device}' }],
    [/remove \{tag\}/, { topic: '{device}/{tag}', payload: 'device' }],
    [/add \{device\}/, { topic: '{area}', payload: 'device' }],
    [/"press\/speed" and "oven\/speed" would share the topic mill\/speed/, { topic: '{plant}/{tag}' }],
    [/"oven\/speed".*clashes with the statusTopic/, { statusTopic: '{plant}/oven/speed' }],
    [/"oven".*clashes with the commandTopic/, { commandTopic: '{plant}/oven', payload: 'device' }],
    [/clashes with the replyTopic/, { replyTopic: '{plant}/press/zone' }],
    [/clashes with the alarmTopic/, { alarmTopic: '{plant}/{alarm}' }],
    [/clashes with the replyTopic/, { commandTopic: 'io', replyTopic: 'io' }],
    [/more than 200 levels/, { topic: `${'a/'.repeat(198)}{path}` }],
    [/each would disconnect the other/, { clientId: 'x' }, { clientId: 'x', url: 'mqtt://127.0.0.1:1883' }],
    [/write twice/, { writes, commandTopic: 'do' }, { writes, commandTopic: 'do', url: 'ws://127.0.0.1' }],
    [/"s0" has it too/, { statusTopic: 'up' }, { statusTopic: 'up' }],
    [/begin with mqtt:/, { url: 'http://127.0.0.1' }],
    [/use the keys user and password/, { url: 'mqtt://me:secret@127.0.0.1' }],
    [/never written in the plant/, { user: 'me', password: 'secret' }],
    [/no effect without TLS/, { trust: 'any' }],
    [/needs its privateKey/, { url: 'mqtts://127.0.0.1', certificate: { file: 'a.pem' } }],
  ];
  for (const [expected, ...sinks] of cases) assert.throws(() => resolve(...sinks), expected);
});

test('any name is fit for a topic once it is escaped, and can be had back', () => {
  const unit = fc.oneof(
    fc.constantFrom(...'+#%$/\0\x7f\x85\ufdd0\uffff\u{1fffe}'),
    fc.string({ unit: 'binary', maxLength: 1 }),
  );
  const property = fc.property(fc.string({ unit }), (name) => {
    assert.equal(topicProblem(`${escapeLevels(name)}/x`), undefined);
    assert.equal(decodeURIComponent(escapeLevels(name)), name);
  });
  fc.assert(property, { seed: 8883, numRuns: 500 });
});

test('a list of retained topics that is too long for one record outlasts a write that fails', async () => {
  const records = new Map();
  let writesLeft = Number.POSITIVE_INFINITY;
  const store = {
    recall: async (key) => records.get(key),
    async remember(key, value) {
      assert.ok(writesLeft-- > 0 && (JSON.stringify(value)?.length ?? 0) < 300_000);
      return void (value ? records.set(key, value) : records.delete(key));
    },
  };
  const topics = [...new Set(fc.sample(fc.uuid(), { seed: 1, numRuns: 12_000 }))];
  const ledger = await Ledger.open(store);
  await ledger.keepOnly(new Set(topics), assert.fail);
  assert.ok(records.size > 2);
  writesLeft = 1;
  await assert.rejects(ledger.keepOnly(new Set(['new', ...topics]), assert.fail));
  writesLeft = Number.POSITIVE_INFINITY;
  const cleared = [];
  await (await Ledger.open(store)).keepOnly(new Set(), async (stale) => void cleared.push(...stale));
  assert.deepEqual(cleared, topics);
});
