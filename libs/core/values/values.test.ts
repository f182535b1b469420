import assert from 'node:assert/strict';

import { test } from 'node:test';
import fc from 'fast-check';
import { TypedValue } from '../wire/gen/scada/scada.ts';
import { checkValue } from './check-value.ts';
import { fromJsonValue, toJsonSample, toJsonValue } from './json-value.ts';
import { isBad, isGood, messageOf, Status, statusName } from './status.ts';
import { fitsTicks, msToTicks, ticksToMs } from './ticks.ts';
import { fromTypedValue, toTypedValue } from './typed-value.ts';
import { integerRanges, sameValue, tagTypes } from './value.ts';

function scalarsOf(type) {
  const [min, max] = integerRanges[type] ?? [];
  if (min !== undefined) return fc.bigInt({ min, max }).map(type.endsWith('64') ? BigInt : Number);
  return {
    bool: fc.boolean(),
    float32: fc.float(),
    float64: fc.double(),
    string: fc.string({ unit: 'grapheme' }),
    bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    datetime: fc.date({ min: new Date('0001-01-01Z'), max: new Date('9999-12-31Z'), noInvalidDate: true }),
  }[type];
}

for (const type of tagTypes) {
  test(`any ${type} passes the check, and comes back from the wire and from JSON`, () => {
    const scalar = scalarsOf(type);
    const values = type === 'bytes' ? scalar : fc.oneof(scalar, fc.array(scalar, { minLength: 1, maxLength: 4 }));
    const property = fc.property(values, (value) => {
      const shape = { type, count: Array.isArray(value) ? value.length : undefined };
      assert.deepEqual(checkValue(value, shape), value);
      const bytes = Buffer.from(TypedValue.encode(toTypedValue(value, type)).finish());
      assert.deepEqual(fromTypedValue(TypedValue.decode(bytes), shape), value);
      // JSON has no negative zero, which is the same value.
      assert.ok(sameValue(fromJsonValue(JSON.parse(JSON.stringify(toJsonValue(value, type))), shape), value));
    });
    fc.assert(property, { seed: 1 });
  });
}

function verdict(read) {
  try {
    return read();
  } catch (error) {
    return statusName(error.status);
  }
}

test('a value that its tag cannot hold is refused, and never rounded or wrapped', () => {
  const cases = [
    [32768, { type: 'int16' }, 'BadOutOfRange'],
    [-1, { type: 'uint8' }, 'BadOutOfRange'],
    [2n ** 64n, { type: 'uint64' }, 'BadOutOfRange'],
    [2 ** 53, { type: 'int64' }, 'BadOutOfRange'],
    [Number.NaN, { type: 'int32' }, 'BadOutOfRange'],
    [1e39, { type: 'float32' }, 'BadOutOfRange'],
    ['abc', { type: 'string', length: 2 }, 'BadOutOfRange'],
    [new Date('+010000-01-01T00:00:00Z'), { type: 'datetime' }, 'BadOutOfRange'],
    [new Date(Number.NaN), { type: 'datetime' }, 'BadOutOfRange'],
    [[1], { type: 'int16', count: 2 }, 'BadOutOfRange'],
    [1.5, { type: 'int16' }, 'BadTypeMismatch'],
    [1, { type: 'bool' }, 'BadTypeMismatch'],
    ['1', { type: 'float64' }, 'BadTypeMismatch'],
    [null, { type: 'int16' }, 'BadTypeMismatch'],
    [[1], { type: 'int16' }, 'BadTypeMismatch'],
    [1, { type: 'int16', count: 1 }, 'BadTypeMismatch'],
    [1, { type: 'int16' }, 'BadIndexRangeNoData', 0],
    [[1, 2], { type: 'int16', count: 3 }, 'BadIndexRangeNoData', 2],
    [[1, 2], { type: 'int16', count: 3 }, [1, 2], 1],
    [7, { type: 'int64' }, 7n],
    [7n, { type: 'uint8' }, 7],
  ];
  for (const [value, shape, expected, first] of cases) {
    assert.deepEqual(
      verdict(() => checkValue(value, shape, first)),
      expected,
      `${value} as ${shape.type}`,
    );
  }
});

test('typed text means one thing, or is refused', () => {
  const cases = [
    ['TRUE', { type: 'bool' }, true],
    ['yes', { type: 'bool' }, 'BadTypeMismatch'],
    ['0x1F', { type: 'uint8' }, 31],
    ['', { type: 'float64' }, 'BadTypeMismatch'],
    ['1,5', { type: 'float64' }, 'BadTypeMismatch'],
    ['[9007199254740993]', { type: 'int64', count: 1 }, [9007199254740993n]],
    ['1 2', { type: 'int16', count: 2 }, 'BadTypeMismatch'],
    ['2026-03-01T08:00:00+01:00', { type: 'datetime' }, new Date('2026-03-01T07:00:00Z')],
    ['2026-03-01T08:00:00', { type: 'datetime' }, 'BadTypeMismatch'],
    ['2026-02-30T08:00:00Z', { type: 'datetime' }, 'BadTypeMismatch'],
    ['AQ', { type: 'bytes' }, 'BadTypeMismatch'],
  ];
  for (const [text, shape, expected] of cases)
    assert.deepEqual(
      verdict(() => fromJsonValue(text, shape)),
      expected,
      text,
    );
});

test('JSON shows a float32 as people write it, and loses no digit or reason', () => {
  assert.deepEqual(toJsonValue([Math.fround(0.1), Number.NaN], 'float32'), [0.1, 'NaN']);
  assert.equal(toJsonValue(2n ** 63n, 'uint64'), '9223372036854775808');
  assert.deepEqual(toJsonSample({ value: null, status: Status.BadTimeout, timeMs: 0, reason: 'late' }), {
    value: null,
    status: 'BadTimeout',
    statusCode: 0x800a0000,
    time: '1970-01-01T00:00:00.000Z',
    reason: 'late',
  });
});

test('a wire value of another type is refused by its name', () => {
  assert.throws(() => fromTypedValue(toTypedValue(1, 'float32'), { type: 'float64' }), {
    status: Status.BadTypeMismatch,
    message: /takes double_value, not float_value/,
  });
  assert.equal(fromTypedValue(toTypedValue(null, 'bool'), { type: 'bool' }), null);
});

test("each status has the standard's name and one category", () => {
  for (const [name, code] of Object.entries(Status)) {
    assert.deepEqual([statusName(code), isGood(code), isBad(code)], [name, /^Good/.test(name), /^Bad/.test(name)]);
  }
  assert.deepEqual([Status.Good, Status.UncertainLastUsableValue, Status.BadNotConnected], [0, 0x40900000, 0x808a0000]);
  assert.deepEqual([statusName(0x800a0480), statusName(0x8fff0000)], ['BadTimeout', 'Bad(0x8FFF0000)']);
  assert.equal(messageOf(new AggregateError([new Error('a'), { message: 'b' }])), 'a; b');
});

test('ticks are those of .NET, and round down on both sides of 1970', () => {
  assert.equal(msToTicks(Date.UTC(2000, 0)), 630822816000000000n);
  assert.deepEqual([ticksToMs(msToTicks(0) + 9999n), ticksToMs(msToTicks(0) - 1n)], [0, -1]);
  assert.deepEqual([ticksToMs(0n) - 1, ticksToMs(0n), Date.UTC(10000, 0)].map(fitsTicks), [false, true, false]);
});

test('values are the same by content, NaN too', () => {
  const same = [
    [Number.NaN, Number.NaN],
    [
      [1, Number.NaN],
      [1, Number.NaN],
    ],
    [Buffer.of(1), Buffer.of(1)],
    [new Date(5), new Date(5)],
  ];
  const different = [
    [0, null],
    [1, 1n],
    [[1], [1, 1]],
    [Buffer.of(1), [1]],
    [new Date(5), new Date(6)],
    [new Date(1), Buffer.of(1)],
  ];
  assert.deepEqual(
    same.filter(([a, b]) => !sameValue(a, b)),
    [],
  );
  assert.deepEqual(
    different.filter(([a, b]) => sameValue(a, b) || sameValue(b, a)),
    [],
  );
});

test('a float32 is shown as the shortest decimal that names it', () => {
  const shortest = (value) =>
    [1, 2, 3, 4, 5, 6, 7, 8, 9]
      .map((digits) => Number(value.toPrecision(digits)))
      .find((near) => Math.fround(near) === value);
  const short = fc.tuple(fc.integer({ min: 1, max: 9999 }), fc.integer({ min: -18, max: 8 }));
  const values = fc.oneof(
    fc.float({ min: -(2 ** 21), max: 2 ** 21, noNaN: true }).filter((value) => value !== 0),
    short.map(([digits, power]) => Math.fround(Number(`${digits}e${power}`))),
  );
  fc.assert(
    fc.property(values, (value) => toJsonValue(value, 'float32') === shortest(value)),
    { seed: 32, numRuns: 5000 },
  );
});
