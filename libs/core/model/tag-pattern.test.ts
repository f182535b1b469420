import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { devicesFor, patternProblem, TagPatterns, tagsFor } from './tag-pattern.ts';

const named = (...names) => names.map((name) => ({ name }));

test('* is text within one level, and ** any number of levels', () => {
  for (const [pattern, matching, others] of [
    ['press/*', ['press/run'], ['press/oil/level', 'press2/run']],
    ['press/oil/**', ['press/oil/level', 'press/oil/a/b'], ['press/oil', 'press/oily']],
    ['**/power', ['a/power', 'a/b/c/power'], ['a/power/l1', 'a/horsepower']],
    ['pump*/t*_c', ['pump/t_c', 'pump12/temp_c'], ['pump1/t/x_c', 'Pump1/t_c']],
    ['a/[0].?+*', ['a/[0].?+x'], ['a/0x']],
    ['**', ['a/b', 'a/b/_status/c', '_status/b'], ['a/_status/state']],
    ['_status/**', ['_status/b'], ['_status/_status/state']],
    ['*/_status/*', ['a/_status/state'], ['a/b/state']],
  ]) {
    const patterns = new TagPatterns([pattern]);
    assert.deepEqual(
      [...matching, ...others].filter((path) => patterns.matches(path)),
      matching,
      pattern,
    );
  }
});

test('a pattern matches what its regular expression does, and only in devices that it reaches', () => {
  const level = (...letters) => fc.string({ unit: fc.constantFrom(...letters), minLength: 1, maxLength: 3 });
  const part = fc.oneof(
    fc.constantFrom('*', '**'),
    level('a', 'b', '*').map((text) => text.replace(/\*+/g, '*')),
  );
  const levels = fc.array(level('a', 'b', '*'), { minLength: 2, maxLength: 4 });
  let matched = 0;
  const property = fc.property(fc.array(part, { minLength: 1, maxLength: 4 }), levels, (parts, names) => {
    const [pattern, path] = [parts.join('/'), names.join('/')];
    const source = parts.map((each, at) =>
      each === '**' ? `([^/]+/)${at === parts.length - 1 ? '+' : '*'}` : `${each.replaceAll('*', '[^/]*')}/`,
    );
    const expected = new RegExp(`^${source.join('')}$`).test(`${path}/`);
    const patterns = new TagPatterns([pattern]);
    assert.equal(patterns.matches(path), expected);
    assert.ok(new TagPatterns([path]).matches(path));
    if (!expected) return;
    matched++;
    assert.ok(patterns.reaches(names[0]));
    assert.deepEqual(
      devicesFor(pattern, named(names[0]), (name) => name === names[0]),
      [names[0]],
    );
  });
  fc.assert(property, { seed: 7, numRuns: 3000 });
  assert.ok(matched > 300, `only ${matched} matched`);
});

test('a pattern of many wildcards does not try every way to fail', () => {
  assert.equal(new TagPatterns([`d/${'*a'.repeat(200)}b`]).matches(`d/${'a'.repeat(1000)}`), false);
  assert.equal(new TagPatterns([`${'**/a/'.repeat(100)}b`]).matches(`${'a/'.repeat(500)}c`), false);
});

test('the name of a tag or a device wins over the pattern that it looks like', () => {
  assert.deepEqual(tagsFor('d/v*a', 'd', named('via', 'v*a')), named('v*a'));
  assert.deepEqual(tagsFor('d/v*', 'd', named('via', 'v*a', 'w')), named('via', 'v*a'));
  const devices = named('m1', 'm*', 'n');
  assert.deepEqual(
    devicesFor('m*/**', devices, (name) => name === 'm*'),
    ['m*'],
  );
  assert.deepEqual(
    devicesFor('m*/**', named('m1', 'm2', 'n'), () => false),
    ['m1', 'm2'],
  );
});

test('a misshapen pattern is named', () => {
  assert.match(patternProblem('a//*'), /empty part/);
  assert.match(patternProblem('a/b**'), /must be a whole level/);
  assert.equal(patternProblem('**/a*/*'), undefined);
});
