import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import { decodeTag, encodeTag } from './codec.ts';
import { plcTypes } from './plc-types.ts';
import { resolveTag } from './point.ts';
import { Cpu } from './simulator/cpu.ts';
import { dayMs, timeRanges } from './time-codec.ts';

const tagAt = (address, keys = {}) => resolveTag({ address, ...keys });
const decode = (address, hex) => decodeTag(tagAt(address), Buffer.from(hex, 'hex'), 0);
const encode = (address, value) => encodeTag(tagAt(address), value)[0].data.toString('hex');

test('each type has the bytes that STEP 7 gives it', () => {
  const cases = [
    ['DB1,REAL0', '43650000', 229],
    ['DB1,LINT0', 'ffdfffffffffffff', -(2n ** 53n) - 1n],
    ['DB1,TIME0', 'fffffc18', -1000],
    ['DB1,TOD0', '05265bff', 86_399_999],
    ['DB1,S5TIME0', '0012', 120],
    ['DB1,S5TIME0', '2127', 127_000],
    ['DB1,S5TIME0', '3999', 9_990_000],
    ['DB1,DATE0', '0000', new Date('1990-01-01')],
    ['DB1,DATE0', 'ff62', new Date('2168-12-31')],
    // A Sunday is day 1, and a Friday 6.
    ['DB1,DT0', '2603010607081231', new Date('2026-03-01T06:07:08.123Z')],
    ['DB1,DT0', '9912312359599996', new Date('1999-12-31T23:59:59.999Z')],
    ['DB1,DTL0', '07ea0301010607080754d4c0', new Date('2026-03-01T06:07:08.123Z')],
    ['DB1,LDT0', '000000003b9aca00', new Date(1000)],
    ['DB1,STRING0.5', '0502e46b', 'äk'],
    ['DB1,WSTRING0.5', '0005000103a9', 'Ω'],
    ['DB1,CHAR0.3', '6f6b00', 'ok'],
    ['DB1,WCHAR0', '03a9', 'Ω'],
    ['DB1,STRING0.1.2', '01016100010162', ['a', 'b']],
  ];
  for (const [address, hex, value] of cases) {
    assert.deepEqual(decode(address, hex), value, address);
    assert.equal(encode(address, value), hex, address);
  }
});

test('bytes that are no value of the type are Bad, not some near value', () => {
  const cases = [
    ['DB1,S5TIME0', '00a0'],
    ['DB1,TOD0', '05265c00'],
    ['DB1,DATE0', 'ff63'],
    ['DB1,DT0', '0000000000000000'],
    ['DB1,DT0', '2602300000000001'],
    ['DB1,DT0', '26030106071a0001'],
    ['DB1,DTL0', '07ea03010118000000000000'],
    ['DB1,DTL0', '07ea0301010000003b9aca00'],
    ['DB1,DTL0', '006303010100000000000000'],
    ['DB1,LDT0', 'ffffffffffffffff'],
    ['DB1,STRING0.2', '02036161'],
  ];
  for (const [address, hex] of cases) {
    assert.throws(() => decode(address, hex), { status: Status.BadDataEncodingInvalid }, `${address} ${hex}`);
  }
  assert.throws(() => decode('DB1,STRING0.2', '14016161'), { status: Status.BadConfigurationError, message: /\[20\]/ });
  assert.equal(decode('DB1,STRING0.2', '00000000'), '');
});

test('a value that the type cannot hold is refused, not rounded', () => {
  const cases = [
    ['DB1,S5TIME0', 5],
    ['DB1,S5TIME0', 10_010],
    ['DB1,S5TIME0', 10_000_000],
    ['DB1,TOD0', dayMs],
    ['DB1,DATE0', new Date('2026-03-01T12:00:00Z')],
    ['DB1,DT0', new Date('2090-01-01')],
    ['DB1,DTL0', new Date(-1)],
    ['DB1,STRING0.5', 'Ω'],
    ['DB1,CHAR0.5', 'a\0b'],
  ];
  for (const [address, value] of cases) assert.throws(() => encode(address, value), { status: Status.BadOutOfRange });
});

test('any time comes back as it was written', () => {
  for (const [type, [min, max]] of Object.entries(timeRanges)) {
    const property = fc.property(fc.integer({ min, max }), (ms) => {
      const time = new Date(type === 'DATE' ? ms - (ms % dayMs) : ms);
      assert.deepEqual(decode(`DB1,${type}0`, encode(`DB1,${type}0`, time)), time);
    });
    fc.assert(property, { seed: 7, numRuns: 300 });
  }
});

test('any bytes are refused, or give a value that survives being written and read', () => {
  const bytes = fc.array(fc.oneof(fc.nat(2), fc.nat(255)), { minLength: 12, maxLength: 12 });
  const types = Object.keys(plcTypes).filter((type) => type !== 'BOOL');
  const property = fc.property(fc.constantFrom(...types), bytes, (type, memory) => {
    const address = `DB1,${type}0.2`;
    let value: unknown;
    try {
      value = decode(address, Buffer.from([...memory, ...memory]).toString('hex'));
    } catch (error) {
      return assert.ok(error instanceof StatusError, error);
    }
    assert.deepEqual(decode(address, encode(address, value)), value);
  });
  fc.assert(property, { seed: 7, numRuns: 3000 });
});

test('a write of any run of bits changes those bits and no other', () => {
  const run = fc.array(fc.boolean(), { minLength: 1, maxLength: 40, size: 'max' });
  const before = fc.array(fc.boolean(), { minLength: 64, maxLength: 64 });
  const property = fc.property(before, fc.nat(7), fc.nat(10), run, (bits, bit, firstElement, values) => {
    const all = tagAt('M0.0', { count: 64 });
    const cpu = new Cpu([]);
    const tag = tagAt(`M0.${bit}`, { count: 50 });
    for (const patch of [...encodeTag(all, bits), ...encodeTag(tag, values, firstElement)]) cpu.apply(patch);
    const expected = bits.toSpliced(bit + firstElement, values.length, ...values);
    assert.deepEqual(decodeTag(all, cpu.view(all.point), 0), expected);
  });
  fc.assert(property, { seed: 7, numRuns: 300 });
});
