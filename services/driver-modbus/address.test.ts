import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { TagProblem } from '../../libs/core/driver-api/definition.ts';
import { parseAddress } from './address.ts';
import { profiles } from './profiles.ts';

const { areas } = profiles.dl205;
const digits = { coil: 0, discrete: 1, input: 3, holding: 4 };

test('every way to write an address gives the same place', () => {
  const parts = [fc.constantFrom(...Object.keys(digits)), fc.nat(65535), fc.option(fc.nat(15), { nil: undefined })];
  const property = fc.property(...parts, (table, start, anyBit) => {
    const bit = digits[table] > 1 ? anyBit : undefined;
    const oneBased = (width) => `${digits[table]}${String(start + 1).padStart(width, '0')}`;
    for (const form of [`${table}:${start}`, oneBased(5), oneBased(4)]) {
      assert.deepEqual(parseAddress(bit === undefined ? form : `${form}.${bit}`), { table, start, bit });
    }
  });
  fc.assert(property, { seed: 1, numRuns: 500 });
});

test('any text gives an address in range or a tag problem', () => {
  const piece = fc.constantFrom('holding', 'coil', 'V', 'CT', ':', '.', '-', ' ', '0', '4', '7', '9', '16', '65535');
  const property = fc.property(fc.oneof(fc.string(), fc.string({ unit: piece, maxLength: 6 })), (text) => {
    try {
      const { table, start, bit = 0 } = parseAddress(text, areas);
      return table in digits && Number.isInteger(start) && start >= 0 && start < 65536 && bit >= 0 && bit < 16;
    } catch (error) {
      return error instanceof TagProblem;
    }
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
});

test('says what is wrong with an address', () => {
  const cases = {
    'holding:65536': /past the last address/,
    'holding:1.16': /bits 0 to 15/,
    'coil:1.0': /single bit already/,
    '40000': /one-based/,
    '465537': /one-based/,
    '20001': /not a Modbus address/,
    V2000: /profile: dl205/,
  };
  for (const [text, message] of Object.entries(cases)) assert.throws(() => parseAddress(text), message, text);
  assert.throws(() => parseAddress('V2008', areas), /not an octal address/);
  assert.throws(() => parseAddress('Y2000', areas), /last address, Y1777/);
});

test("DL205 addresses agree with the worked examples of the vendor's manual", () => {
  for (const [own, modbus] of Object.entries({ V2100: '41089', Y20: '02065', C54: '03117' })) {
    assert.deepEqual(parseAddress(own, areas), parseAddress(modbus));
  }
});
