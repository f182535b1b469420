import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Status } from '../../../libs/core/values/status.ts';
import { sameValue, type TagType, type TagValue } from '../../../libs/core/values/value.ts';
import { Payload } from '../../../libs/core/wire/gen/sparkplug/v1/payload.ts';
import { anyTypedValue } from '../../../test/support/sparkplug.ts';
import { Aliases } from './aliases.ts';
import { DataWriter } from './data-writer.ts';
import { datatypeOf, fits, fromWire, toWire } from './datatypes.ts';
import { changeProperties, dataMetric, encodePayload } from './payloads.ts';

test('the data writer gives the bytes that the generated code gives', () => {
  const writer = new DataWriter();
  const anyMetric = fc.record({
    typed: anyTypedValue,
    isNull: fc.boolean(),
    alias: fc.maxSafeNat(),
    timeMs: fc.oneof(fc.maxSafeInteger(), fc.nat()),
    isHistorical: fc.boolean(),
    status: fc.constantFrom(undefined, Status.Good, Status.BadNoCommunication, Status.UncertainLastUsableValue),
    sequence: fc.option(fc.maxSafeNat(), { nil: undefined, freq: 2 }),
  });
  fc.assert(
    fc.property(fc.array(anyMetric), fc.nat(255), fc.maxSafeNat(), (metrics, seq, nowMs) => {
      writer.begin(nowMs);
      const expected = metrics.map(({ typed, isNull, alias, timeMs, isHistorical, status, sequence }) => {
        const declared = { name: '', alias, datatype: typed.datatype };
        const sample = { value: isNull ? null : typed.value, timeMs };
        writer.add(declared, sample, isHistorical, status, sequence);
        const properties = (status ?? sequence) === undefined ? undefined : changeProperties(status, sequence);
        return { ...dataMetric(declared, sample), isHistorical: isHistorical || undefined, properties };
      });
      assert.deepEqual(writer.finish(seq), encodePayload(expected, seq, nowMs));
    }),
    { seed: 3, numRuns: 300 },
  );
});

test('so it does at each size where a length takes one more byte', () => {
  const declared = { name: '', alias: 1, datatype: datatypeOf('bytes') };
  for (const edge of [2 ** 7, 2 ** 14]) {
    for (let size = edge - 16; size <= edge; size++) {
      const writer = new DataWriter();
      const sample = { value: Buffer.alloc(size, size), timeMs: 1 };
      writer.begin(1);
      writer.add(declared, sample, false);
      assert.deepEqual(writer.finish(0), encodePayload([dataMetric(declared, sample)], 0, 1));
    }
  }
});

test('every value is read back as it was written', () => {
  fc.assert(
    fc.property(anyTypedValue, ({ datatype, value }) => {
      assert.ok(fits(value, datatype));
      const sent = encodePayload([dataMetric({ name: '', alias: 1, datatype }, { value, timeMs: 1 })], 0);
      const [metric] = Payload.decode(sent).metrics;
      assert.ok(metric && sameValue(fromWire(metric, datatype), value));
    }),
    { seed: 4, numRuns: 500 },
  );
});

test('arrays are packed as the specification says', () => {
  const hex = (type: TagType, value: NonNullable<TagValue>): string =>
    (toWire(value, datatypeOf(type, true)).value as Buffer).toString('hex');
  assert.equal(hex('bool', [true, false, false, false, false, false, true, true, false, true]), '0a0000008340');
  assert.equal(hex('int16', [-2, 258]), 'feff0201');
  assert.equal(hex('float32', [1]), '0000803f');
  assert.equal(hex('string', ['a', '', 'é']), '610000c3a900');
  assert.equal(hex('datetime', [new Date(256)]), '0001000000000000');
});

test('a value of another type does not fit', () => {
  assert.ok(fits(5, datatypeOf('int64')));
  const misfits: [TagValue, TagType, boolean?][] = [
    [1.5, 'int32'],
    [40_000, 'int16'],
    [-1n, 'uint64'],
    [0.1, 'float32'],
    [1, 'bool'],
    [[1], 'int16'],
    [1, 'int16', true],
    [['a\0b'], 'string', true],
  ];
  for (const [value, type, isArray] of misfits) assert.equal(fits(value, datatypeOf(type, isArray)), false, type);
});

test('aliases are the same for the same metrics, and never overlap', () => {
  const metrics = ['a', 'b'].map((name) => ({ name, datatype: datatypeOf('bool') }));
  const aliases = new Aliases();
  const first = aliases.take('press', metrics, 0);
  assert.equal(new Aliases().take('press', metrics, 0), first);
  assert.ok(Math.abs(aliases.take('press', metrics, 0) - first) >= 2, 'a run that is taken is passed over');
  assert.ok(Math.abs(new Aliases().take('press', metrics.toReversed(), 0) - first) >= 2);
});
