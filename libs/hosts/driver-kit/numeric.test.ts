import assert from 'node:assert/strict';
import { test } from 'node:test';
import { encodeNumber, readNumber } from './numeric.ts';

const cases = [
  ['int8', -2, 'fe'],
  ['uint8', 254, 'fe'],
  ['int16', -2, 'fffe'],
  ['uint16', 0xfe01, 'fe01'],
  ['int32', -2, 'fffffffe'],
  ['uint32', 0xfe010203, 'fe010203'],
  ['int64', -2n, 'fffffffffffffffe'],
  ['uint64', 0xfe01020304050607n, 'fe01020304050607'],
  ['float32', 229, '43650000'],
  ['float64', -2.5, 'c004000000000000'],
] as const;

test('reads and encodes each type in both byte orders', () => {
  for (const [type, value, hex] of cases) {
    const orders = { big: Buffer.from(hex, 'hex'), little: Buffer.from(hex, 'hex').reverse() };
    for (const [endianness, bytes] of Object.entries(orders)) {
      assert.deepEqual(encodeNumber(value, type, endianness), bytes);
      assert.equal(readNumber(Buffer.of(0, ...bytes), 1, type, endianness), value);
    }
  }
});

test('never wraps an integer or reads past the end', () => {
  assert.throws(() => encodeNumber(70000, 'uint16', 'big'), RangeError);
  assert.throws(() => readNumber(Buffer.alloc(3), 0, 'float32', 'little'), RangeError);
});
