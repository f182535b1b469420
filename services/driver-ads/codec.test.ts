import assert from 'node:assert/strict';
import { it } from 'node:test';
import fc from 'fast-check';
import { Status, StatusError } from '../../libs/core/values/status.ts';
import { sameValue } from '../../libs/core/values/value.ts';
import { decodeValue, encodeElement } from './codec.ts';
import { elementNamed } from './plc-types.ts';

const utf8 = { ...elementNamed('STRING(4)'), utf8: true };

for (const [type, hex, value] of [
  ['INT', 'feff', -2],
  ['REAL', '00006543', 229],
  ['LINT', '0100000000002000', 2n ** 53n + 1n],
  ['TIME', 'dc050000', 1500],
  ['DT', '00ca9a3b', new Date('2001-09-09T01:46:40Z')],
  ['LDT', '40420f0000000000', new Date(1)],
  ['STRING(3)', '80e40000', '€ä'],
  ['WSTRING(2)', '296e00010000', '温Ā'],
]) {
  it(`knows the bytes of a ${type}`, () => {
    assert.deepEqual(decodeValue(Buffer.from(hex, 'hex'), elementNamed(type)), value);
    assert.equal(encodeElement(value, elementNamed(type)).toString('hex'), hex);
  });
}

it('ignores what follows the end of a string', () => {
  assert.equal(decodeValue(Buffer.from('ok\0old\0'), elementNamed('STRING(6)')), 'ok');
  assert.equal(decodeValue(Buffer.from('ok\0old\0', 'utf16le'), elementNamed('WSTRING(6)')), 'ok');
});

it('gives no value for bytes that are not UTF-8', () => {
  assert.throws(() => decodeValue(Buffer.of(0xe4, 0, 0, 0, 0), utf8), { status: Status.BadDataEncodingInvalid });
});

it('refuses what a variable cannot hold', () => {
  for (const [value, format] of [
    ['four', elementNamed('STRING(3)')],
    ['温', elementNamed('STRING(3)')],
    ['a\0b', elementNamed('STRING(3)')],
    ['😀', elementNamed('WSTRING(1)')],
    ['温度', utf8],
    ['\ud800', utf8],
    [new Date(-1), elementNamed('DT')],
    [new Date('2107-01-01'), elementNamed('DT')],
    [new Date('2555-01-01'), elementNamed('LDT')],
    [Buffer.of(1), { type: 'bytes', size: 2 }],
  ]) {
    assert.throws(() => encodeElement(value, format), { status: Status.BadOutOfRange }, String(value));
  }
});

it('decodes any bytes to a value that survives being written, or to a status', () => {
  const names = 'BOOL SINT BYTE INT WORD DINT TOD LINT LTIME REAL LREAL DATE LDT STRING(9) WSTRING(4)'.split(' ');
  const formats = fc.constantFrom(...names.map(elementNamed), utf8);
  const property = fc.property(formats, fc.uint8Array({ minLength: 10, maxLength: 10 }), (format, random) => {
    const bytes = Buffer.from(random).subarray(0, format.size);
    if (format.type === 'string') bytes.fill(0, format.size - 2);
    try {
      const value = decodeValue(bytes, format);
      const written = encodeElement(value, format);
      return written.length === format.size && sameValue(decodeValue(written, format), value);
    } catch (error) {
      return format === utf8 && error instanceof StatusError;
    }
  });
  fc.assert(property, { seed: 851, numRuns: 2000 });
});
