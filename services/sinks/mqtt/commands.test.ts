import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { anyDamage } from '../../../test/support/fuzz.ts';
import { mostCommandBytes, parseCommand } from './command.ts';
import { Commands, mostUnderWay, readsPerSecond, writesPerSecond } from './commands.ts';
import { Topics } from './topics.ts';

const write = { path: 'press/speed', value: 5 };
const sound = { id: 'a', time: '2027-01-15T08:00:00Z', ...write };
const bytesOf = (json: unknown) => Buffer.from(JSON.stringify(json));

test('a command has one write or several, and either kind of time', () => {
  const expected = { id: 'a', sentMs: 1_800_000_000_000, writes: [write] };
  assert.deepEqual(parseCommand(bytesOf(sound)), expected);
  assert.deepEqual(parseCommand(bytesOf({ id: 'a', time: 1_800_000_000_000, writes: [write] })), expected);
});

test('a flaw is named, with the id if there is one', () => {
  const cases = [
    [{ ...sound, time: '2027-01-15T08:00:00' }, /^time must be .* zone/],
    [{ ...sound, value: null }, /^value must be/],
    [{ ...sound, writes: [write] }, /"path"/],
    [{ ...sound, index: 1 }, /"index"/],
    [{ id: 'a', writes: [write, { value: 1 }] }, /^writes.1.path must be/],
    [{ id: 'a', writes: Array(101).fill(write) }, /over 100 writes/],
  ];
  for (const [json, expected] of cases) {
    const { id, problem } = parseCommand(bytesOf(json));
    assert.equal(id, 'a');
    assert.match(problem, expected);
  }
  assert.match(parseCommand(bytesOf({ ...sound, id: 7 })).problem, /^id must be text/);
  assert.match(parseCommand(Buffer.alloc(mostCommandBytes + 1, ' ')).problem, /over 65536 bytes/);
  assert.match(parseCommand(Buffer.from(`${'['.repeat(30_000)}${']'.repeat(30_000)}`)).problem, /must be an object/);
  assert.match(parseCommand(Buffer.from('{"id":"a","path":"p","value":1e999}')).problem, /^value must be/);
});

test('a list is read no further than its first flaw', (t) => {
  let reads = 0;
  const value = new Proxy(Array(20_000).fill([]), { get: (list, key) => ++reads && list[key] });
  t.mock.method(JSON, 'parse', () => ({ ...sound, value }));
  assert.match(parseCommand(bytesOf(sound)).problem, /^value must be/);
  assert.ok(reads < 100, `${reads} reads`);
});

test('no bytes make the parser throw, or give a write that they do not hold', () => {
  const several = { id: 'a', time: 1, writes: [write, { path: 'b', value: [true, 'é'] }] };
  const samples = fc.constantFrom(sound, several);
  const key = fc.constantFrom('id', 'time', 'path', 'value', 'writes', '__proto__');
  const payloads = fc.oneof(
    fc.uint8Array().map(Buffer.from),
    fc.jsonValue().map(bytesOf),
    fc.tuple(samples, anyDamage).map(([json, damage]) => damage(bytesOf(json))),
    fc.tuple(samples, key, fc.jsonValue()).map(([json, name, value]) => bytesOf({ ...json, [name]: value })),
  );
  const property = fc.property(payloads, (payload) => {
    const parsed = parseCommand(payload);
    if ('problem' in parsed) return assert.ok(parsed.problem.length > 0 && parsed.problem.length <= 300);
    const { id, path, value, writes = [{ path, value }] } = JSON.parse(`${payload}`);
    assert.deepEqual([parsed.id, parsed.writes], [id, writes]);
  });
  fc.assert(property, { seed: 1883, numRuns: 2000 });
});

test('a flood is cut down to what may be written and answered, and then commands work again', async (t) => {
  let now = 0;
  t.mock.method(performance, 'now', () => now);
  const replies: string[] = [];
  const warn = t.mock.fn();
  const gate = t.mock.fn(async ({ writes }) => writes.map(() => ({ status: 0 })));
  const session = { sink: { settings: { qos: 1 } }, log: { warn }, write: gate };
  const commands = new Commands(session, new Topics({ topic: '{path}' }, 'mill', 'uns'));
  commands.select([]);
  const publishAll = async ([{ payload }]) => replies.push(JSON.parse(payload).status);
  const client = { url: 'mqtt://127.0.0.1', limits: { version: '5' }, publishAll };
  const payload = bytesOf(sound);
  for (let burst = 0; burst < 10; burst++) {
    for (let n = 0; n < 2 * mostUnderWay; n++) commands.take({ payload, retained: false }, client);
    await nextTurn();
    if (burst === 0) assert.equal(gate.mock.callCount(), mostUnderWay);
  }
  assert.deepEqual([gate.mock.callCount(), replies.length], [2 * writesPerSecond, 2 * readsPerSecond]);
  assert.deepEqual([replies.at(-1), warn.mock.callCount()], ['BadTooManyOperations', 1]);
  now += 1000;
  commands.take({ payload, retained: false }, client);
  await nextTurn();
  assert.equal(replies.at(-1), 'Good');
});
