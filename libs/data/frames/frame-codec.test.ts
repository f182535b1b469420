import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { Status } from '../../core/values/status.ts';
import { integerRanges, tagTypes } from '../../core/values/value.ts';
import { Frame } from '../../core/wire/gen/tagbridge/v1/frame.ts';
import { packColumns, unpackColumns } from './frame-codec.ts';
import { SampleTable } from './sample-table.ts';

function scalarOf(type) {
  const [min, max] = integerRanges[type] ?? [];
  if (min !== undefined) return fc.bigInt({ min, max }).map((value) => (type.endsWith('64') ? value : Number(value)));
  return {
    bool: fc.boolean(),
    float32: fc.float(),
    float64: fc.double(),
    string: fc.string({ unit: 'grapheme' }),
    bytes: fc.uint8Array().map((bytes) => Buffer.from(bytes)),
    datetime: fc.date({ min: new Date('1601-01-01'), max: new Date('9999-01-01'), noInvalidDate: true }),
  }[type];
}

const tag = fc
  .record({ type: fc.constantFrom(...tagTypes), count: fc.constantFrom(undefined, 1, 3) })
  .filter(({ type, count }) => type !== 'bytes' || count === undefined)
  .chain((shape) => {
    const { type, count } = shape;
    const value = count ? fc.array(scalarOf(type), { minLength: count, maxLength: count }) : scalarOf(type);
    const timeMs = fc.constantFrom(1_700_000_000_000, 1_700_000_000_250);
    const sample = fc.oneof(
      fc.record({ value, status: fc.constantFrom(Status.Good, Status.UncertainLastUsableValue), timeMs }),
      fc.record({
        value: fc.constant(null),
        status: fc.constant(Status.BadDeviceFailure),
        timeMs,
        reason: fc.constant('why'),
      }),
    );
    return fc.record({ shape: fc.constant(shape), sample, known: fc.boolean() });
  });

test('a frame carries every sample whole to a consumer whose tag list is another', () => {
  const property = fc.property(fc.array(tag, { maxLength: 20 }), (tags) => {
    const owner = new SampleTable(tags.length);
    for (const [index, { sample }] of tags.entries()) owner.setSample(index, sample);
    const columns = packColumns(owner, owner.takeChanged(), (index) => tags[index].shape.type);
    const frame = Frame.decode(Buffer.from(Frame.encode({ ...Frame.decode(Buffer.of()), ...columns }).finish()));

    const known = tags.filter((each) => each.known).toReversed();
    const consumer = new SampleTable(known.length);
    const indexes = Int32Array.from(tags, (each) => known.indexOf(each));
    const shapes = known.map(({ shape }) => shape);
    unpackColumns(frame, consumer, indexes, shapes);
    assert.deepEqual(
      known.map((_, index) => consumer.sample(index)),
      known.map(({ sample }) => ({ ...sample })),
    );
  });
  fc.assert(property, { seed: 1, numRuns: 300 });
});

test('a sample that differs only in its time is no change', () => {
  const table = new SampleTable(1);
  table.set(0, Number.NaN, Status.Good, 1);
  assert.deepEqual(table.takeChanged(), [0]);
  table.set(0, Number.NaN, Status.Good, 2);
  assert.deepEqual([table.takeChanged(), table.sample(0).timeMs], [[], 1]);
});
