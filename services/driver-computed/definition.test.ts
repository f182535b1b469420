import assert from 'node:assert/strict';
import { test } from 'node:test';
import { statusName } from '../../libs/core/values/status.ts';
import { parsePlant } from '../../libs/plant/loader/load.ts';
import { protocols } from '../cli/protocols.ts';
import { fitResult } from './result.ts';

const load = (...tags) =>
  parsePlant(
    [
      'version: 1',
      'plant: p',
      'groups:',
      '  line: { protocol: modbus, devices: { press: { host: 127.0.0.1, tags: { level: { address: "coil:0" } } } } }',
      '  sums:',
      '    protocol: computed',
      '    devices:',
      '      calc:',
      '        tags:',
      ...tags.map((tag) => `          ${tag}`),
    ].join('\n'),
    { file: 'p.yaml', protocols },
  );
const tag = (name, expression, more = '') => `${name}: { expression: '${expression}'${more} }`;

test('inputs may be listed, status or computed tags, and two may share one', () => {
  const inputs = 'tag("press/level") && tag("press/_status/state")';
  const { plant } = load(tag('a', 'tag("./b") + tag("./c")'), tag('b', 'tag("calc/c")'), tag('c', inputs));
  assert.equal(plant.devices[1].tags[0].type, 'float64');
});

test('syntax errors, unknown tags and cycles are found, each on its line', () => {
  assert.throws(() => load(tag('a', '1 +* 2')), /p.yaml:10: .*a.expression: is not a JavaScript expression/);
  assert.throws(() => load(tag('a', '1'), tag('b', 'tag("press/levle")')), /:11: .*did you mean "press\/level"/);
  assert.throws(() => load(tag('a', 'tag("pres/level")')), /no device "pres": did you mean "press"/);
  assert.throws(() => load(tag('a', 'tag("./a")')), /depends on itself \(calc\/a → calc\/a\)/);
  assert.throws(() => load(tag('a', 'tag("./b")'), tag('b', 'tag("./a")')), /:11: .*calc\/b → calc\/a → calc\/b/);
  assert.throws(() => load(tag('a', '1', ', access: Operate')), /cannot be written/);
  assert.throws(() => load(tag('a', '1', ', scan: demand')), /cannot have scan: demand/);
  assert.throws(() => load('a: { type: bool }'), /expression: is missing/);
});

test('a result is rounded to an integer tag, and is Bad if it does not fit', () => {
  const fit = (value, type) => {
    const result = fitResult({ value, status: 0, timeMs: 0 }, { type });
    return result.value ?? statusName(result.status);
  };
  assert.deepEqual([fit(2.6, 'int16'), fit(-0.2, 'int16'), fit(3, 'int64')], [3, 0, 3n]);
  assert.deepEqual([fit(70000, 'uint16'), fit(1 / 0, 'float64')], ['BadOutOfRange', 'BadOutOfRange']);
  assert.equal(fit('1', 'float64'), 'BadConfigurationError');
});
