import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { TagProblem } from '../../libs/core/driver-api/definition.ts';
import { resolveTag } from './address.ts';
import { items } from './items.ts';

test('an address implies its type, in any case and with leading zeros', () => {
  for (const [address, type, point] of [
    ['pmc:D100', 'uint8', { kind: 'pmc', area: 9, start: 100, size: 1, width: 1, bit: undefined }],
    ['PMC:f0000.5', 'bool', { kind: 'pmc', area: 1, start: 0, size: 1, width: 1, bit: 5 }],
    ['macro:#500', 'float64', { kind: 'macro', start: 500, size: 1 }],
    ['axis.x2.Machine', 'float64', { kind: 'axis', axis: 'X2', quantity: 'machine' }],
    ['axis.4.load', 'float64', { kind: 'axis', axis: 4, quantity: 'load' }],
    ['Status.Run', 'int16', { kind: 'item', item: items.get('status.run') }],
  ]) {
    assert.deepEqual(resolveTag({ address }), { point, type, count: undefined, writable: false });
  }
});

test('a mistake names its key and the mend', () => {
  for (const [tag, key, message] of [
    [{ address: 'D100' }, 'address', /pmc:D100/],
    [{ address: 'spindle.load' }, 'address', /such as spindle.speed$/],
    [{ address: 'alarm.11.text' }, 'address', /alarm.text/],
    [{ address: 'axis.0.absolute' }, 'address', /number from 1/],
    [{ address: 'axis.X.constructor' }, 'address', /absolute, machine/],
    [{ address: 'macro:0' }, 'address', /from 1 to/],
    [{ address: 'pmc:Q1' }, 'address', /areas G, F/],
    [{ address: 'pmc:X1.8' }, 'address', /0 to 7/],
    [{ address: 'pmc:D65535', type: 'int16' }, 'address', /ends at byte 65535/],
    [{ address: 'pmc:D0', type: 'bool' }, 'type', /uint8 or int8/],
    [{ address: 'macro:500', type: 'int32' }, 'type', /use float64/],
    [{ address: 'macro:500', count: 129 }, 'count', /128 of these/],
    [{ address: 'pmc:X1.0', count: 2 }, 'count', /only macro/],
    [{ address: 'program.name', length: 4 }, 'length', /remove it/],
  ]) {
    assert.throws(() => resolveTag(tag), { name: 'TagProblem', key, message }, tag.address);
  }
});

test('any text is refused, or resolves to the same again', () => {
  const piece = fc.constantFrom(...'pmc: macro: axis. alarm. status. D X . 1 07 99999 run .load .text #'.split(' '));
  const address = fc.array(fc.oneof({ arbitrary: piece, weight: 9 }, { arbitrary: fc.string(), weight: 1 }), {
    maxLength: 4,
  });
  let resolvedCount = 0;
  const property = fc.property(address, (pieces) => {
    const tag = { address: pieces.join('') };
    try {
      const resolved = resolveTag(tag);
      resolvedCount++;
      assert.deepEqual(resolveTag({ ...tag, type: resolved.type, count: resolved.count }), resolved);
    } catch (error) {
      if (!(error instanceof TagProblem)) throw error;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 5000 });
  assert.ok(resolvedCount > 10);
});
