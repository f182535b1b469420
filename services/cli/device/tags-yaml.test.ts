import assert from 'node:assert/strict';
import { test } from 'node:test';
import { parsePlant } from '../../../libs/plant/loader/load.ts';
import { protocols } from '../protocols.ts';
import { tagsAsYaml } from './tags-yaml.ts';

test('browsed tags can be pasted under a device as they are, and grant no access', () => {
  const browsed = [
    { name: 'a: #1/[x]', address: 'holding:0', type: 'int16', count: 3, writable: true, description: 'two\nlines' },
    { name: '010', address: '30001', type: 'string', length: 8, writable: false },
  ];
  const pasted = tagsAsYaml(browsed).replace(/^/gm, '        ');
  const text = `plant: p\ngroups:\n  g:\n    protocol: modbus\n    devices:\n      d:\n        host: 127.0.0.1\n${pasted}`;
  const { tags } = parsePlant(text, { protocols }).plant.devices[0];
  const facts = ({ name, address, type, count, length, description }) => [
    name,
    address,
    type,
    count,
    length,
    description,
  ];
  assert.deepEqual(tags.map(facts), browsed.map(facts));
  assert.deepEqual(new Set(tags.map(({ access }) => access)), new Set(['ViewOnly']));
});
