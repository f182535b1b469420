import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Status, statusName } from '../../core/values/status.ts';
import { Ages } from './ages.ts';
import { Ledger } from './ledger.ts';
import { Selection } from './selection.ts';

const names = ['a', 'b', 'c'];
const configsOf = (list) => list.map((name) => ({ name, type: 'int32', address: name, access: 'ViewOnly' }));
const plantOf = (configs, place = {}) => ({
  generation: { plant: { devices: [{ name: 'd', namespace: 'n', ...place }] } },
  list: async () => configs,
});
const select = (patterns) => new Selection([]).renew(patterns, plantOf(configsOf(names)));

function changesOf(tags, timeMs, restated = false) {
  const entry = (tag, at) => ({ tag, value: `${timeMs}.${at}`, status: 0, sourceMs: timeMs, receivedMs: timeMs });
  return { kind: 'changes', device: 'd', entries: [...tags].map(entry), restated };
}
const gapOf = (fromMs, reason = 'dropped') => ({ kind: 'gap', device: 'd', reason, fromMs, toMs: fromMs + 5 });

function play(ledger, selection, steps) {
  const items = [];
  for (const step of steps) {
    if (step.kind === 'silence') {
      if (ledger.of('d').silence) continue;
      ledger.fallSilent('d', { timeMs: step.timeMs, status: Status.BadNoCommunication });
      ledger.tellSilence('d', selection, items);
    } else {
      for (const { tag } of selection.slotsOf('d') ? (step.entries ?? []) : []) selection.addStranger('d', tag);
      assert.ok(ledger.take(step, selection, items));
    }
  }
  return items;
}

const show = (items) =>
  items.map(({ cause, changes }) => `${cause}:${changes.map(({ tag }) => tag.name).join('')}`).join(' ');

// A clock may stand, go back, or be years off.
const anyTime = fc.oneof(fc.integer({ min: 1.8e12, max: 1.8e12 + 20 }), fc.constantFrom(0, 2.2e12, 9e15));
const anyStep = fc.oneof(
  {
    weight: 6,
    arbitrary: fc
      .tuple(fc.array(fc.constantFrom(...names), { minLength: 1, maxLength: 6 }), anyTime, fc.boolean())
      .map((given) => changesOf(...given)),
  },
  fc.tuple(anyTime, fc.constantFrom('dropped', 'owner lost')).map((given) => gapOf(...given)),
  anyTime.map((timeMs) => ({ kind: 'silence', timeMs })),
);
const anyPatterns = fc.constantFrom(['**'], ['d/a'], ['d/b', 'd/c'], ['other/**']);
const runs = { seed: 16, numRuns: 300 };

test('a sequence rises for each tag and never falls for the device, and no scan has a tag twice', async () => {
  const property = fc.asyncProperty(fc.array(anyStep, { maxLength: 30 }), anyPatterns, async (steps, patterns) => {
    const selection = await select(patterns);
    const items = play(new Ledger(1.8e12), selection, steps);
    const last = new Map();
    let highest = 0;
    for (const { changes } of items) {
      assert.ok(changes.length > 0);
      assert.equal(new Set(changes.map(({ tag }) => tag)).size, changes.length);
      for (const { tag, sequence } of changes) {
        assert.ok(Number.isSafeInteger(sequence) && sequence >= highest && sequence > (last.get(tag) ?? 0));
        last.set(tag, sequence);
        highest = sequence;
      }
    }
    const seen = steps.flatMap((step) => (step.restated === false ? step.entries : []));
    assert.deepEqual(
      items.flatMap(({ cause, changes }) => (cause === 'changed' ? changes.map(({ value }) => value) : [])),
      seen.filter(({ tag }) => selection.selects(`d/${tag}`)).map(({ value }) => value),
    );
  });
  await fc.assert(property, runs);
});

test('a replay from any stored place, under any selection and without the silences, repeats each number', async () => {
  const given = [fc.array(anyStep, { maxLength: 30 }), fc.nat(30), anyPatterns, anyPatterns];
  const property = fc.asyncProperty(...given, async (steps, at, before, after) => {
    const named = (items) =>
      items.flatMap(({ changes }) => changes.map((each) => [`${each.tag.path} ${each.sequence}`, each]));
    const whole = new Map(named(play(new Ledger(0), await select(['**']), steps)));
    const crashed = new Ledger(0);
    play(crashed, await select(before), steps.slice(0, at));
    const successor = new Ledger(0);
    successor.resume(JSON.parse(JSON.stringify(crashed.accounts)));
    const rest = steps.slice(at).filter(({ kind }) => kind !== 'silence');
    const replayed = play(successor, await select(after), rest);
    for (const [name] of named(replayed.filter(({ cause }) => cause === 'changed'))) assert.ok(whole.has(name), name);
    for (const [name, change] of named(replayed)) assert.deepEqual(change, whole.get(name) ?? change);
  });
  await fc.assert(property, runs);
});

test('a replay that passes over its oldest changes repeats the numbers of the rest, and marks the gap between', async () => {
  const all = await select(['**']);
  const [kept, passed, ...rest] = [100, 200, 300, 400].map((timeMs) => changesOf('a', timeMs));
  const numbers = (steps) => play(new Ledger(0), all, steps).map(({ changes }) => changes[0].sequence);
  const sent = numbers([kept, passed, ...rest]);
  const [, marker, ...replayed] = numbers([kept, { ...gapOf(101), toMs: 300 }, ...rest]);
  assert.deepEqual(replayed, sent.slice(2));
  assert.ok(sent[1] < marker && marker < sent[2]);
});

test("a new sink's first gap begins with the sink, however long the pod has had the device", async () => {
  const all = await select(['**']);
  const dateOf = (toMs) => play(new Ledger(5000), all, [{ ...gapOf(100), toMs }])[0].changes[0].timeMs;
  // The second pod's clock is behind the control plane's.
  assert.deepEqual([dateOf(9000), dateOf(3000)], [5000, 2999]);
});

test('a restatement passes only for the tags that are owed, and only once', async () => {
  const [ledger, all] = [new Ledger(0), await select(['**'])];
  const shown = (...steps) => show(play(ledger, all, steps));
  assert.equal(shown(changesOf('abc', 10, true)), '');
  ledger.owe('d', ['b']);
  assert.equal(shown(changesOf('abc', 20, true), changesOf('abc', 30, true)), 'restated:b');
  const inPieces = [changesOf('ab', 60, true), changesOf('c', 60, true)];
  assert.equal(shown(gapOf(40), changesOf('a', 50), ...inPieces), 'gap:abc changed:a restated:b restated:c');
  assert.equal(ledger.of('d').debt, undefined);
});

test("a silence is told once, and a spool's change that the marker would overrule is restated", async () => {
  const [ledger, all] = [new Ledger(0), await select(['**'])];
  const silence = { kind: 'silence', timeMs: 100 };
  const spool = [changesOf('a', 100), changesOf('b', 101), changesOf('abc', 200, true)];
  assert.equal(show(play(ledger, all, [silence, ...spool])), 'gap:abc changed:a changed:b restated:ac');
  const told = play(ledger, all, [{ ...silence, timeMs: 300 }, gapOf(300, 'owner lost'), gapOf(400)]);
  assert.deepEqual(
    told.map(({ changes }) => statusName(changes[0].status)),
    ['BadNoCommunication', 'BadDataLost'],
  );
});

test('a selection keeps each object that has not changed, and leaves methods out', async () => {
  const [a, b, call] = configsOf(['a', 'b', 'call']);
  const first = await new Selection([]).renew(['**'], plantOf([a, b, { ...call, method: {} }]));
  const renewed = (configs, place) => first.renew(['**'], plantOf(configs, place));
  assert.deepEqual(
    first.tagsOf('d').map(({ path }) => path),
    ['d/a', 'd/b'],
  );
  assert.equal((await renewed([{ ...a }, { ...b }])).devices[0], first.devices[0]);
  const sameness = (next) => next.tagsOf('d').map((tag, at) => tag === first.tagsOf('d')[at]);
  assert.deepEqual(sameness(await renewed([a, { ...b, units: 'bar' }])), [true, false]);
  assert.deepEqual(sameness(await renewed([a, b], { area: 'hall' })), [false, false]);

  const [held] = play(new Ledger(0), first, [changesOf('ab', 1)]);
  const [{ changes }] = (await renewed([a])).adopt(held);
  assert.deepEqual(
    changes.map(({ tag }) => tag.type),
    ['int32', undefined],
  );
});

test('a backlog ages by running time, across a restart', () => {
  const ages = new Ages([[700, 'stored']], 0);
  assert.deepEqual(
    [ages.note('first', 1000, 100), ages.note('second', 1000, 400), ages.note('third', 1000, 1200)],
    [undefined, 'stored', 'first'],
  );
});
