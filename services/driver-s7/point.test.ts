import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { TagProblem } from '../../libs/core/driver-api/definition.ts';
import { tagTypes } from '../../libs/core/values/value.ts';
import { formatItem } from './address.ts';
import { plcTypes } from './plc-types.ts';
import { resolveTag } from './point.ts';
import { deviceKeys, tsapsOf } from './settings.ts';

const resolve = (tag) => resolveTag(typeof tag === 'string' ? { address: tag } : tag);

test('each form of address gives its place and its type', () => {
  const cases = [
    ['DB1.DBD4', 'uint32 at bytes 4 to 7 of DB1'],
    [{ address: '%db12.dbd4', type: 'float32' }, 'float32 at bytes 4 to 7 of DB12'],
    ['DB1.DBX0.5', 'bool at bit 0.5 of DB1'],
    ['DB1.DBW 2', 'uint16 at bytes 2 to 3 of DB1'],
    ['%MW10', 'uint16 at bytes 10 to 11 of M'],
    [' MW   10 ', 'uint16 at bytes 10 to 11 of M'],
    ['I0.0', 'bool at bit 0.0 of I'],
    ['E 1.7', 'bool at bit 1.7 of I'],
    ['Q4.1', 'bool at bit 4.1 of Q'],
    ['AB4', 'uint8 at byte 4 of Q'],
    ['ED8', 'uint32 at bytes 8 to 11 of I'],
    ['VW10', 'uint16 at bytes 10 to 11 of DB1'],
    ['V1064.2', 'bool at bit 1064.2 of DB1'],
    ['DB1,REAL4', 'float32 at bytes 4 to 7 of DB1'],
    ['DB1, REAL4.3', 'float32[3] at bytes 4 to 15 of DB1'],
    ['DB1,X0.5.4', 'bool[4] at bit 0.5 of DB1'],
    ['MR4', 'float32 at bytes 4 to 7 of M'],
    ['M,S5TIME10', 'uint32 at bytes 10 to 11 of M'],
    ['DB1,S5.20', 'string at bytes 5 to 26 of DB1'],
    ['DB1,STRING0', 'string at bytes 0 to 255 of DB1'],
    ['DB1,STRING0.3.2', 'string[2] at bytes 0 to 10 of DB1'],
    ['DB1,WSTRING0.10', 'string at bytes 0 to 23 of DB1'],
    ['DB1,CHAR0.8', 'string at bytes 0 to 7 of DB1'],
    ['DB1,DATE_AND_TIME2', 'datetime at bytes 2 to 9 of DB1'],
    [{ address: 'DB1.DBB8', type: 'float64' }, 'float64 at bytes 8 to 15 of DB1'],
    [{ address: 'DB1,BYTE8.5', type: 'bytes' }, 'bytes at bytes 8 to 12 of DB1'],
  ];
  for (const [tag, expected] of cases) {
    const { type, count, point } = resolve(tag);
    assert.equal(`${type}${count ? `[${count}]` : ''} at ${formatItem(point)}`, expected);
  }
});

test('a mistake names its key and its mend', () => {
  const cases = [
    ['DB1', 'address', /not an S7 address/],
    ['"Tank".level', 'address', /not an S7 address/],
    ['MW1 0', 'address', /not an S7 address/],
    ['DB0.DBW0', 'address', /DB1 to DB65535/],
    ['DB1.DBX0.8', 'address', /bit from 0 to 7/],
    ['M10', 'address', /bit from 0 to 7/],
    ['MW10.3', 'address', /number too many/],
    ['DB1.DBW0.3', 'address', /number too many/],
    ['DB1,INT0.2.2', 'address', /number too many/],
    ['DB1,INT0.0', 'address', /size of 0/],
    ['DB1,FLOAT4', 'address', /names no S7 type/],
    ['DB1.DBD65533', 'address', /past the last/],
    ...['PIW256', '%IW64:P', 'T5', 'Z1', 'AI1', 'AQW0'].map((address) => [address, 'address', /copy it to a data/]),
    [{ address: 'DB1.DBW0', type: 'float32' }, 'type', /is 2 bytes.*DB1\.DBB0/],
    [{ address: 'DB1,REAL0', type: 'int32' }, 'type', /served as float32/],
    [{ address: 'M0.0', type: 'int16' }, 'type', /served as bool/],
    [{ address: 'MB0', type: 'bool' }, 'address', /M,X0\.0/],
    [{ address: 'DB1.DBB2', type: 'datetime' }, 'address', /DB1,DTL2/],
    [{ address: 'DB1,INT0.2', count: 3 }, 'count', /says 2 and count says 3/],
    [{ address: 'DB1,STRING0', length: 255 }, 'length', /at most 254/],
    [{ address: 'DB1.DBB0', type: 'bytes' }, 'length', /needs its length/],
  ];
  for (const [tag, key, message] of cases) assert.throws(() => resolve(tag), { key, message }, JSON.stringify(tag));
});

test('any tag is a TagProblem, or lies inside memory and resolves again to the same', () => {
  const address = fc
    .tuple(
      fc.constantFrom('DB1,', 'DB70000,', 'DB2.DB', 'M', '%I', 'A,', 'V', ''),
      fc.constantFrom('', 'X', 'B', 'B', 'W', 'D', 'S', ...Object.keys(plcTypes)),
      fc.array(fc.oneof(fc.nat(9), fc.nat(70_000)), { minLength: 1, maxLength: 3 }),
    )
    .map(([prefix, name, numbers]) => prefix + name + numbers.join('.'));
  const rarely = (arbitrary) => fc.option(arbitrary, { nil: undefined, freq: 2 });
  const anyTag = fc.record({
    address: fc.oneof({ arbitrary: address, weight: 9 }, { arbitrary: fc.string(), weight: 1 }),
    type: rarely(fc.constantFrom(...tagTypes)),
    count: rarely(fc.integer({ min: 1, max: 9 })),
    length: rarely(fc.integer({ min: 1, max: 300 })),
  });
  let accepted = 0;
  const property = fc.property(anyTag, (tag) => {
    let resolved: ReturnType<typeof resolveTag>;
    try {
      resolved = resolveTag(tag);
    } catch (error) {
      return assert.ok(error instanceof TagProblem, error);
    }
    accepted++;
    const { point, type, count, length } = resolved;
    assert.ok(point.size >= 1 && point.start + point.size <= 65536);
    assert.deepEqual(resolveTag({ address: tag.address, type, count, length }), resolved);
  });
  fc.assert(property, { seed: 7, numRuns: 5000 });
  assert.ok(accepted > 100, `only ${accepted} tags were accepted`);
});

test('rack and slot, or TSAPs in either spelling, give the two ends of the connection', () => {
  const tsaps = (keys) => tsapsOf(deviceKeys.parse({ host: 'plc', ...keys }));
  assert.deepEqual(tsaps({}), { local: 0x0100, remote: 0x0101 });
  assert.deepEqual(tsaps({ rack: 1, slot: 3, connectionType: 'op' }), { local: 0x0100, remote: 0x0223 });
  assert.deepEqual(tsaps({ localTsap: '10.00', remoteTsap: 0x2000 }), { local: 0x1000, remote: 0x2000 });
  assert.deepEqual(tsaps({ localTsap: '0x4D57', remoteTsap: '02.0a' }), { local: 0x4d57, remote: 0x020a });
  assert.throws(() => tsaps({ localTsap: 10, remoteTsap: 20.01 }), /in quotes/);
  assert.throws(() => tsaps({ remoteTsap: 0x0200 }), /as a pair/);
  assert.throws(() => tsaps({ localTsap: 0x0100, remoteTsap: 0x0200, slot: 2 }), /take the place of slot/);
});
