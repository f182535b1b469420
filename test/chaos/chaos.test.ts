import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { bugs, withBugs } from './bugs.ts';
import { losesClient, losesDevice } from './check/excuses.ts';
import { layouts } from './layouts/index.ts';
import { planSpells } from './schedule.ts';
import { judgeTrend } from './soak/trend.ts';

for (const [name, { deck, groups, clients }] of Object.entries(layouts)) {
  const spellsOf = (seed, count, paceMs = 1000) => planSpells(seed, deck, paceMs).take(count).toArray();

  test(`${name}: a seed decides the faults, and a round holds every kind`, () => {
    assert.deepEqual(spellsOf(1, 12), spellsOf(1, 12));
    assert.notDeepEqual(spellsOf(1, 2), spellsOf(2, 2));
    for (let seed = 0; seed < 20; seed++) {
      const [sheltered, harsh] = spellsOf(seed, 2);
      const has = (plan, { kind, targets }) =>
        plan.some((fault) => fault.kind === kind && targets.includes(fault.target) && !fault.spare);
      for (const card of deck) assert.ok(has(harsh, card) && has(sheltered, card) === Boolean(card.sheltered));
    }
    assert.equal(spellsOf(1, 11).at(-1)[0].target, 'everything');
  });

  test(`${name}: at any pace, two faults never use one thing at once`, () => {
    for (const plan of spellsOf(1, 10, 100)) {
      for (const list of Map.groupBy(plan, ({ uses }) => uses).values()) {
        for (const [at, next] of list.slice(1).entries()) assert.ok(next.atMs > list[at].atMs + list[at].forMs);
      }
    }
  });

  test(`${name}: the checker excuses no fault of a sheltered spell, and some tag or client for each other`, () => {
    for (const { kind, targets, sheltered = false } of deck) {
      for (const fault of targets.map((target) => ({ kind, target }))) {
        const excused =
          clients.some((client) => losesClient(fault, client)) ||
          Object.values(groups).some(({ devices, drivers }) =>
            devices.some((each) => losesDevice(fault, each, drivers)),
          );
        assert.equal(excused, !sheltered, `${kind} ${fault.target}`);
      }
    }
  });
}

test('each bug of the broken build still fits the source', () => {
  for (const { file } of bugs) {
    const url = new URL(`../../${file}`, import.meta.url);
    const source = readFileSync(url, 'utf8');
    assert.notEqual(withBugs(url.href, source), source);
    assert.throws(() => withBugs(url.href, ''), /no longer holds/);
  }
});

test('a warm-up, noise and a spike are flat, and a slow leak is not', () => {
  const series = (value) => Array.from({ length: 40 }, (_, at) => value(at));
  const flat = (value) => judgeTrend(series(value), 2).flat;
  assert.equal(
    flat((at) => Math.min(at, 8) * 10 + (at % 3)),
    true,
  );
  assert.equal(
    flat((at) => (at === 38 ? 500 : 50)),
    true,
  );
  assert.equal(
    flat((at) => 50 + 0.15 * at),
    false,
  );
  assert.equal(judgeTrend([1, 1], 2).flat, false);
});
