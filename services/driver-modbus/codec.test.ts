import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Status } from '../../libs/core/values/status.ts';
import { integerRanges } from '../../libs/core/values/value.ts';
import { applyPatch, decodeTag, encodeTag } from './codec.ts';
import { resolveTag } from './point.ts';
import { byteOrders } from './profiles.ts';
import { deviceKeys } from './settings.ts';

function tagOf({ address = 'holding:0', order, bcd, profile, ...shape }) {
  return resolveTag({ address, ...shape, options: { order, bcd } }, deviceKeys.parse({ host: 'plc', profile }));
}

const wire = (hex: string) => Buffer.from(hex.replaceAll(' ', ''), 'hex');

const known = [
  [{ type: 'float32', order: 'ABCD' }, '4365 0000', 229],
  [{ type: 'float32', order: 'CDAB' }, '0000 4365', 229],
  [{ type: 'float32', order: 'BADC' }, '6543 0000', 229],
  [{ type: 'float32', order: 'DCBA' }, '0000 6543', 229],
  [{ type: 'uint64', order: 'CDAB' }, '0708 0506 0304 0102', 0x0102030405060708n],
  [{ type: 'uint64', order: 'BADC' }, '0201 0403 0605 0807', 0x0102030405060708n],
  [{ type: 'uint16', order: 'CDAB' }, '0102', 0x0102],
  [{ type: 'uint16', order: 'DCBA' }, '0201', 0x0102],
  [{ type: 'int8' }, '00fe', -2],
  [{ address: 'holding:0.0' }, '0001', true],
  [{ address: 'holding:0.9' }, '0200', true],
  [{ address: 'holding:0.0', order: 'BADC' }, '0100', true],
  [{ type: 'string', length: 5, order: 'CDAB' }, '4865 6c6c 6f00', 'Hello'],
  [{ type: 'datetime' }, '6000 0000', new Date('2021-01-14T08:25:36Z')],
  [{ type: 'uint16', bcd: true }, '1234', 1234],
  [{ profile: 'dl205', type: 'float32' }, '0000 4365', 229],
  [{ profile: 'dl205', type: 'uint32', bcd: true }, '5678 1234', 12345678],
  [{ profile: 'dl205', type: 'string', length: 6 }, '6548 6c6c 006f', 'Hello'],
];

for (const [keys, hex, value] of known) {
  test(`${hex} is ${value} for ${JSON.stringify(keys)}`, () => {
    assert.deepEqual(decodeTag(tagOf(keys), wire(`ffff ${hex}`), 2), value);
    assert.deepEqual(encodeTag(tagOf(keys), value).data, wire(hex));
  });
}

const integer = (type, min, max) => fc.bigInt({ min, max }).map((n) => (type.endsWith('64') ? n : Number(n)));
const latin1 = fc.integer({ min: 1, max: 255 }).map((code) => String.fromCharCode(code));
const kinds = [
  ...Object.entries(integerRanges).map(([type, [min, max]]) => [{ type }, integer(type, min, max)]),
  [{ type: 'uint64', bcd: true }, integer('uint64', 0n, 10n ** 16n - 1n)],
  [{ type: 'float32' }, fc.float()],
  [{ type: 'float64' }, fc.double()],
  [{ address: 'holding:0.13' }, fc.boolean()],
  [{ type: 'string', length: 5 }, fc.string({ unit: latin1, maxLength: 5 })],
  [{ type: 'bytes', length: 3 }, fc.uint8Array({ minLength: 3, maxLength: 3 }).map((bytes) => Buffer.from(bytes))],
  [{ type: 'datetime' }, fc.nat(0x7fffffff).map((seconds) => new Date(seconds * 2000))],
];

function store(memory: Buffer, patch) {
  const target = memory.subarray(patch.start * 2, patch.start * 2 + patch.data.length);
  applyPatch(patch, target).copy(target);
}

test('any run of elements of any type reads back as written, and changes no other element', () => {
  for (const [keys, element] of kinds) {
    const elements = fc.array(element, { minLength: 1, maxLength: 24, size: 'max' });
    const property = fc.property(
      fc.constantFrom(...byteOrders),
      elements,
      elements,
      fc.nat(),
      (order, all, some, at) => {
        const tag = tagOf({ ...keys, order, count: all.length });
        const memory = Buffer.alloc(tag.point.size * 2, 0x5a);
        store(memory, encodeTag(tag, all));
        assert.deepEqual(decodeTag(tag, memory, 0), all);
        const first = at % all.length;
        const run = some.slice(0, all.length - first);
        store(memory, encodeTag(tag, run, first));
        assert.deepEqual(decodeTag(tag, memory, 0), all.toSpliced(first, run.length, ...run));
      },
    );
    fc.assert(property, { seed: 1, numRuns: 60 });
  }
});

test("an 8-bit write leaves the register's other byte", () => {
  assert.deepEqual(applyPatch(encodeTag(tagOf({ type: 'uint8' }), 1), wire('abcd')), wire('ab01'));
});

test('a string ends at its first NUL or its length', () => {
  assert.equal(decodeTag(tagOf({ type: 'string', length: 4 }), wire('4100 4243'), 0), 'A');
  assert.equal(decodeTag(tagOf({ type: 'string', length: 3 }), wire('4142 4344'), 0), 'ABC');
});

test('refuses what the format cannot hold', () => {
  const bcd = tagOf({ type: 'int16', bcd: true });
  const text = tagOf({ type: 'string', length: 4 });
  const time = tagOf({ type: 'datetime' });
  for (const [tag, value] of [
    [bcd, 10000],
    [bcd, -1],
    [text, '5 €'],
    [text, 'a\0b'],
    [time, new Date(-1000)],
  ]) {
    assert.throws(() => encodeTag(tag, value), { status: Status.BadOutOfRange });
  }
  assert.throws(() => decodeTag(bcd, wire('04d2'), 0), { status: Status.BadDataEncodingInvalid });
});
