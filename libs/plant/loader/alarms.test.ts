// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the plant file's own placeholders
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { protocols } from '../../../services/cli/protocols.ts';
import { diffPlants, formatDiff } from '../../../services/control-plane/diff/diff.ts';
import { resolvePlant } from './load.ts';

const level = { address: 'holding:0', type: 'uint16' };
const templates = {
  valve: {
    tags: { fault: { address: 'coil:0', alarms: { on: { equals: true } } } },
    alarms: { stuck: { expression: 'tag("./fault") && tag("tank/level") > 1' } },
  },
  tank: {
    parameters: { top: 90 },
    include: { inlet: { template: 'valve' }, outlet: { template: 'valve' } },
    tags: { level: { ...level, alarms: { range: { low: 5, high: '${top}', onDelay: '2s' } } } },
  },
};
const plantOf = (device, more = {}) => {
  const devices = { tank: { host: '127.0.0.1', ...device } };
  const groups = { g: { protocol: 'modbus', devices } };
  return resolvePlant({ plant: 'p', templates: { ...templates, ...more }, groups }, protocols);
};
const alarmsOf = (device) => Object.fromEntries(plantOf(device).alarms.defined.map((alarm) => [alarm.name, alarm]));

test('alarms are inherited, filled in, included, overridden and removed like tags', () => {
  const alarms = alarmsOf({
    template: 'tank',
    parameters: { top: 70 },
    remove: ['outlet'],
    tags: { level: { alarms: { range: { low: null } } } },
    alarms: { 'level/range': { severity: 900 }, 'inlet/stuck': { confirm: true } },
  });
  assert.deepEqual(Object.keys(alarms), ['inlet/fault/on', 'inlet/stuck', 'level/range']);
  const { trigger, severity, onDelayMs, inputs } = alarms['level/range'];
  assert.deepEqual([trigger.limits, severity, onDelayMs, inputs], [{ high: 70 }, 900, 2000, ['tank/level']]);
  assert.deepEqual(alarms['inlet/fault/on'].inputs, ['tank/inlet/fault']);
  assert.deepEqual(alarms['inlet/stuck'].inputs, ['tank/inlet/fault', 'tank/level']);
  assert.equal(alarmsOf({ template: 'tank', tags: { level: { alarms: null } } })['level/range'], undefined);
  assert.equal(plantOf({ tags: { level } }).alarms, undefined);
});

test('a mistake in an alarm is named with its place and its mend', () => {
  const tags = { level, run: { address: 'coil:0' }, list: { ...level, count: 2 } };
  for (const [alarm, expected] of [
    [{ tag: 'level' }, /alarms\.a: has no trigger/],
    [{ high: 1 }, /alarms\.a\.tag: is missing/],
    [{ tag: 'levl', high: 1 }, /did you mean "tank\/level"/],
    [{ tag: 'level', hihg: 1 }, /did you mean "high"/],
    [{ tag: 'level', high: 1, rate: 1 }, /several triggers \(high, rate\)/],
    [{ tag: 'level', low: 5, high: 5 }, /a\.high: must be above low/],
    [{ tag: 'level', low: 5, high: 7, hysteresis: 2 }, /would not clear/],
    [{ tag: 'level', equals: 1, window: '1s' }, /window goes with rate/],
    [{ tag: 'level', high: 1, severities: { low: 1 } }, /has no low limit/],
    [{ tag: 'level', high: 1, severity: 1001 }, /at most 1000/],
    [{ tag: 'level', equals: 70000 }, /cannot have this value/],
    [{ tag: 'level', equals: 'open' }, /cannot have this value/],
    [{ tag: 'run', high: 1 }, /for numbers/],
    [{ tag: 'list', high: 1 }, /is an array/],
    [{ expression: 'tag("./level") >' }, /not a JavaScript expression/],
    [{ expression: 'tag("other/x")' }, /no device "other"/],
    [{ expression: 'true' }, /reads no tag/],
    ['high', /must be a map/],
  ]) {
    assert.throws(() => plantOf({ tags, alarms: { a: alarm } }), expected);
  }
  assert.throws(() => plantOf({}, { idle: { alarms: { a: { hihg: 1 } } } }), /templates\.idle\.alarms\.a\.hihg/);
});

test('a diff shows an alarm on its device, and no change of tags', () => {
  const diff = diffPlants(plantOf({ template: 'tank' }), plantOf({ template: 'tank', parameters: { top: 70 } }));
  assert.deepEqual(formatDiff(diff).split('\n'), [
    '~ device tank',
    '    ~ alarm level/range: high 90 → 70',
    'Devices: 0 added, 1 changed, 0 removed. Tags: 0 added, 0 changed, 0 removed. Alarms: 0 added, 1 changed, 0 removed.',
  ]);
});
