import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Status, statusName } from '../../core/values/status.ts';
import { parseExpression } from './expression.ts';
import { Sandbox } from './sandbox.ts';

const sandbox = new Sandbox();
const good = (value) => ({ value, status: Status.Good, timeMs: 0 });
const run = (text, ...inputs) => sandbox.evaluate(parseExpression(text), inputs, 'press/result');

test('every kind of value goes in and comes out whole', async () => {
  const values = [true, -1.5, Number.NaN, 2n ** 64n - 1n, '"); ß\0😀', Buffer.of(0, 255), new Date(5), [1n, 2n], []];
  for (const value of values) assert.deepEqual((await run('tag("a/b")', good(value))).value, value);
  assert.equal((await run('tag("a/b") * tag("a/c") + tag("a/b") // sum', good(3), good(4))).value, 15);
});

test('the worst input quality carries through, and a missing input is waited for', async () => {
  const uncertain = { ...good(2), status: Status.UncertainLastUsableValue };
  const bad = { value: null, status: Status.BadCommunicationError, timeMs: 0, reason: 'no answer' };
  const outcome = async (...inputs) => {
    const { value, status } = await run('tag("a/x") + tag("a/y")', ...inputs);
    return [value, statusName(status)];
  };
  assert.deepEqual(await outcome(good(1), uncertain), [3, 'UncertainLastUsableValue']);
  assert.deepEqual(await outcome(uncertain, bad), [null, 'BadCommunicationError']);
  assert.deepEqual(await outcome(bad, uncertain), [null, 'BadCommunicationError']);
  assert.deepEqual(await outcome(good(1), undefined), [null, 'BadWaitingForInitialData']);
});

test('an expression sees nothing of the host, and leaves nothing behind', async () => {
  const probe =
    '[typeof process, typeof require, typeof fetch, typeof std, typeof os, Function("return typeof process")()]';
  assert.deepEqual(new Set((await run(probe)).value), new Set(['undefined']));
  for (const text of ['globalThis.kept = 1', 'Math.max = () => 0', 'Array.prototype.map = null']) {
    assert.match((await run(text)).reason, /TypeError/);
  }
  assert.equal((await run('Math.max(1, 2)')).value, 2);
});

for (const [what, text, reason] of [
  ['throws', 'null.x', /TypeError/],
  ['gives nothing', 'undefined', /the result is undefined/],
  ['loops', '(() => { for (;;) try { for (;;); } catch {} })()', /ran for more than/],
  ['recurses', '(function f() { return f() + 1; })()', /memory or stack/],
  ['hoards memory', '(() => { const all = []; for (;;) all.push(new ArrayBuffer(2 ** 24)); })()', /memory/],
  ['hides in a built-in function', 'Array.prototype.lastIndexOf.call({ length: 2 ** 50 }, 1)', /ran for more than/],
  ['leaves a promise', '(Promise.resolve().then(() => 1), 1)', /promise/],
]) {
  test(`an expression that ${what} fails alone`, async () => {
    const [failed, next] = await Promise.all([run(text), run('1 + 1')]);
    assert.equal(statusName(failed.status), 'BadConfigurationError');
    assert.match(failed.reason, reason);
    assert.equal(next.value, 2);
  });
}

test("one device's input that makes a template's expression loop suspends it for that device alone", async () => {
  const expression = parseExpression('(() => { while (tag("./n") < 0); return 1; })()');
  const runFor = (owner, value) => sandbox.evaluate(expression, [{ value, status: Status.Good, timeMs: 0 }], owner);
  assert.match((await runFor('a', -1)).reason, /ran for more than/);
  assert.deepEqual([(await runFor('a', 1)).value, (await runFor('b', 1)).value], [null, 1]);
  for (let owner = 1; owner < 10; owner++) await runFor(`looping${owner}`, -1);
  assert.equal(sandbox.isSuspended(expression, 'b'), true);
});

test('what is not one expression over named tags is refused with the place', () => {
  assert.throws(() => parseExpression('1 +* 2'), /Unexpected token at line 1, column 4/);
  assert.throws(() => parseExpression('1 +'), /at its end/);
  assert.throws(() => parseExpression('1) + (2'), /not one JavaScript expression/);
  assert.throws(() => parseExpression('tag("a/" + 1)'), /one path in quotes/);
  assert.throws(() => parseExpression('["a/b"].map(tag)'), /one path in quotes/);
  assert.throws(() => parseExpression('import("node:fs")'), /cannot import/);
  assert.deepEqual(parseExpression('({ tag: "tag(1)" }).tag + tag("a/b")').inputs, ['a/b']);
});
