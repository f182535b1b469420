import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { toJsonSample } from '../../libs/core/values/json-value.ts';
import { Status } from '../../libs/core/values/status.ts';
import { changeJson } from './json.ts';
import { deviceJson } from './mqtt/device-json.ts';

const press = { name: 'press' };

const typed = (type: string, values: fc.Arbitrary<unknown>) =>
  fc.record({
    type: fc.constant(type),
    value: fc.oneof(values, fc.array(values, { maxLength: 2 }), fc.constant(null)),
  });

const anyChange = fc
  .tuple(
    fc.oneof(
      typed('float32', fc.oneof(fc.float(), fc.integer().map(Math.fround))),
      typed('float64', fc.double()),
      typed('int32', fc.oneof(fc.integer(), fc.constantFrom(0, -0, 9, 10, -100, -(2 ** 31)))),
      typed(
        'string',
        fc.nat(30_000).map((length) => 'é'.repeat(length)),
      ),
      typed('uint64', fc.bigInt(0n, 2n ** 64n - 1n)),
      typed('bool', fc.boolean()),
      typed('string', fc.string({ unit: 'binary' })),
      typed('bytes', fc.uint8Array().map(Buffer.from)),
      typed('datetime', fc.date()),
    ),
    fc.string({ unit: 'binary' }),
    fc.record({
      status: fc.constantFrom(Status.Good, Status.BadTimeout, 0x4123_0000),
      timeMs: fc.constantFrom(0, 1_800_000_000_123),
      sequence: fc.constantFrom(1, Number.MAX_SAFE_INTEGER),
    }),
  )
  .map(([{ type, value }, name, stamp]) => ({
    tag: { name, path: `press/${name}`, type, device: press },
    value,
    ...stamp,
  }));

const expected = (change) => ({
  path: change.tag.path,
  ...toJsonSample(change, change.tag.type),
  sequence: change.sequence,
});

test('a change is worded as ReadTags words it', () => {
  const property = fc.property(anyChange, (change) => {
    assert.equal(changeJson(change, 'changed'), JSON.stringify(expected(change)));
    assert.equal(changeJson(change, 'restated'), JSON.stringify({ ...expected(change), restated: true }));
  });
  fc.assert(property, { seed: 1883, numRuns: 1000 });
});

test("each tag's own sample can be had from its device's message", () => {
  const scans = fc.uniqueArray(anyChange, { minLength: 1, selector: ({ tag }) => tag.name });
  const property = fc.property(scans, (changes) => {
    const { device, values, except = [], ...shared } = JSON.parse(deviceJson({ device: 'press', changes }));
    assert.equal(Object.keys(values).length, changes.length);
    for (const change of changes) {
      const { name } = change.tag;
      const { tags: _, ...own } = except.find(({ tags }) => tags.includes(name)) ?? {};
      const sample = { path: `${device}/${name}`, value: values[name], ...shared, ...own };
      assert.equal(JSON.stringify(sample), JSON.stringify(expected(change)));
    }
  });
  fc.assert(property, { seed: 1883, numRuns: 200 });
});
