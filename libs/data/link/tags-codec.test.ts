import assert from 'node:assert/strict';
import { test } from 'node:test';
import { Status } from '../../core/values/status.ts';
import { decodeSample, encodeRecorded, encodeSample, sampleFor } from './tags-codec.ts';

const values = {
  bool: [true, false],
  int64: [-(2n ** 63n), 2n ** 53n + 1n],
  uint64: [2n ** 64n - 1n, 0n],
  uint32: [2 ** 32 - 1, 0],
  float32: [Math.fround(0.1), -0, Number.NaN, Number.NEGATIVE_INFINITY],
  float64: [0.1 + 0.2, -0, Number.MIN_VALUE, 1e21],
  string: ['', 'NaN', '[1]', '\ud800'],
  bytes: [Buffer.alloc(0), Buffer.of(0, 255)],
  datetime: [new Date('0001-01-01T00:00:00Z'), new Date('9999-12-31T23:59:59.999Z')],
};
const cross = (wire) => decodeSample(JSON.parse(JSON.stringify(wire)));

test('every value crosses the link as it is, live or recorded', () => {
  for (const [type, list] of Object.entries(values)) {
    for (const value of [...list, list, [], null]) {
      const tag = { name: 't', address: '', access: 'ViewOnly', type, count: Array.isArray(value) ? 9 : undefined };
      const sample = { value, status: Status.UncertainSensorNotAccurate, timeMs: 1234.5, reason: undefined };
      assert.deepEqual(sampleFor(tag, cross(encodeSample(sample, tag))), sample);
      assert.deepEqual(cross(encodeRecorded(sample)).sample, sample);
    }
  }
});
