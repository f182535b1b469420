import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseScript } from './script.ts';
import { globalNames } from './script-names.ts';
import { ScriptSandbox } from './script-sandbox.ts';

const sandbox = new ScriptSandbox();

async function run(code, answer = async (_op, _args) => null, signal = new AbortController().signal) {
  const logs = [];
  const asked = [];
  const host = {
    log: (level, text) => logs.push(`${level} ${text}`),
    request: (op, args) => asked.push([op, ...args]) && answer(op, args),
  };
  const input = { code, parameters: { n: 2 }, trigger: { kind: 'call', time: 5 } };
  return { ...(await sandbox.run(input, host, signal)), logs, asked };
}

test('a script asks, waits, logs and returns', async () => {
  const { value, logs, asked } = await run(
    'const v = await read("a/b"); await write("a/c", v + 1n); log("got", { v }); return [v, parameters.n, +trigger.time];',
    async () => ['bigint', '9007199254740993'],
  );
  assert.deepEqual(value, ['9007199254740993', 2, 5]);
  assert.deepEqual(asked[1], ['write', [['a/c', ['bigint', '9007199254740994']]]]);
  assert.deepEqual(logs, ['info got {"v":"9007199254740993"}']);
});

test('a failure has its line, and a refused call can be caught', async () => {
  const refuse = () => Promise.reject(Object.assign(new Error('no'), { facts: { status: 'BadTimeout' } }));
  const thrown = await run('const a = null;\n\n  a.b;');
  assert.deepEqual([thrown.line, /TypeError/.test(thrown.error)], [3, true]);
  const refused = await run('\nawait write("a/b", 1);', refuse);
  assert.deepEqual([refused.error, refused.line], ['no', 2]);
  assert.equal((await run('try { await read("a/b"); } catch (e) { return e.status; }', refuse)).value, 'BadTimeout');
  assert.match((await run('write("a/b", 1);', refuse)).logs[0], /^warn a call failed after .*: no/);
  const named = await run('const e = new Error("x"); e.name = "Mine"; const log = 1; throw e;');
  assert.equal(named.error, 'Mine: x');
});

test('a script has the listed globals alone, and leaves nothing behind', async () => {
  assert.deepEqual((await run('return Object.getOwnPropertyNames(globalThis).sort();')).value, [...globalNames].sort());
  for (const code of ['globalThis.a = 1', 'log.warn = 1', 'read.kept = 1', 'JSON.stringify = 1']) {
    assert.match((await run(code)).error, /TypeError/);
  }
});

for (const [what, code, reason] of [
  ['loops', 'log("in"); write("a/b", 1); for (;;) try { for (;;); } catch {}', /ran for more than/],
  ['loops over promises', 'for (;;) await null;', /ran for more than/],
  ['breeds promises', 'const f = () => Promise.resolve().then(f, f); f(); f();', /ran for more than|memory/],
  ['recurses', 'const f = () => f() + 1; f();', /memory or stack/],
  ['leaks', 'const all = []; for (;;) { all.push(new ArrayBuffer(2 ** 22)); await sleep(0); }', /memory|1000 ms/],
  [
    'never awaits its calls',
    'for (let i = 0; i < 60; i++) { for (let n = 0; n < 20; n++) read("a"); await sleep(0); }',
    /open/,
  ],
  ['waits for nothing', 'await new Promise(() => {});', /nothing will settle/],
  ['returns a circle', 'const a = {}; a.a = a; return a;', /circular/],
]) {
  test(`a script that ${what} ends alone`, async () => {
    const gate = Promise.withResolvers();
    const other = run('const mine = 7; await sleep(1); return mine;', () => gate.promise);
    const failed = await run(code, (op) => (op === 'sleep' ? Promise.resolve() : gate.promise));
    gate.resolve();
    assert.match(failed.error, reason);
    assert.ok(!failed.asked.some(([op]) => op === 'write'));
    assert.equal((await other).value, 7);
  });
}

test('a stopped script does nothing more, whatever it catches', async () => {
  const stop = new AbortController();
  const answer = async () => stop.abort(new Error('too late'));
  const { error, asked } = await run('try { await sleep(1); } finally { write("a/b", 1); }', answer, stop.signal);
  await sleep(1);
  assert.deepEqual([error, asked], ['too late', [['sleep', 1]]]);
  assert.equal((await run('return 1;')).value, 1);
});

test('mistakes are found without a run, by line and column', () => {
  const problems = (code) =>
    parseScript(code).problems.map(({ line, column, message }) => `${line}:${column} ${message}`);
  assert.deepEqual(problems('let a;\nlet b = ;'), ['2:9 Unexpected token']);
  assert.deepEqual(problems('await wirte("a/b", 1);'), ['1:7 "wirte" is not defined: did you mean "write"?']);
  assert.match(problems('total = 1;')[0], /^1:1 "total" is not defined/);
  assert.match(problems('await import("x");')[0], /cannot import/);
  assert.match(problems('}); (function () {')[0], /^1:1 Unexpected token/);
  const sound = `const { a, b: [c = 1, ...d] } = parameters; class E { f(g) { return g; } }
    try { x: for (const h of d) break x; } catch (i) { return { a, c, i, E, j: typeof process }; }`;
  assert.deepEqual(problems(sound), []);
  const { references } = parseScript('writeAndWait({ "./a": 1 }, "./b", 1); system("mes").queue("report");');
  const named = references.map(({ kind, name, operation = '' }) => `${kind} ${name} ${operation}`.trim());
  assert.deepEqual(named, ['tag ./a', 'tag ./b', 'system mes', 'system mes report']);
});
