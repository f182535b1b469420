import assert from 'node:assert/strict';
import { test } from 'node:test';
import fc from 'fast-check';
import { checkValue } from '../../libs/core/values/check-value.ts';
import { isBad, statusName, statusNames } from '../../libs/core/values/status.ts';
import { msToTicks } from '../../libs/core/values/ticks.ts';
import { toQuality } from '../../libs/core/values/typed-value.ts';
import { tagTypes } from '../../libs/core/values/value.ts';
import { VtqMessage } from '../../libs/core/wire/gen/scada/scada.ts';
import { describeOutcome } from '../../libs/hosts/scada-service/reads.ts';
import { scadaDevice, typed, typedArray } from '../../test/support/scada.ts';
import { toSample } from './codec.ts';
import { namedOutcome, translateQuality, wordedOutcome } from './quality.ts';

const vtq = (value, more = {}) => ({
  tag: 't',
  value,
  quality: toQuality(0),
  timestampUtcTicks: msToTicks(1000),
  ...more,
});

test("LmxProxy's numbers become the standard's, whatever it calls them", () => {
  for (const [statusCode, name] of [
    [0x00d80000, 'GoodLocalOverride'],
    [0x42390000, 'UncertainSensorNotAccurate'],
    [0x40540000, 'UncertainEngineeringUnitsExceeded'],
    [0x40580000, 'UncertainSubNormal'],
    [0x80040000, 'BadConfigurationError'],
    [0x806b0000, 'BadDeviceFailure'],
    [0x806d0000, 'BadSensorFailure'],
    [0x808f0000, 'BadOutOfService'],
  ]) {
    for (const symbolicName of [name, '', 'Good']) {
      assert.equal(statusName(translateQuality({ statusCode, symbolicName })), name);
    }
  }
  assert.equal(translateQuality({ statusCode: 0x40540200, symbolicName: '' }), 0x40940200);
});

test("every status of another Tagbridge passes unchanged, on values and in a write's message", () => {
  for (const status of [...statusNames.keys(), 0x808f0000, 0x8abc0000]) {
    assert.equal(translateQuality(toQuality(status)), status);
    if (isBad(status))
      assert.deepEqual(namedOutcome(describeOutcome({ status, reason: 'a: b' })), { status, reason: 'a: b' });
  }
});

test('a failure in words alone is a timeout only when it says so', () => {
  for (const message of ['Bad luck', 'Good: fine', 'BadWords: x', '']) assert.equal(namedOutcome(message), undefined);
  assert.equal(statusName(wordedOutcome('The operation has timed out.').status), 'BadTimeout');
  assert.equal(statusName(wordedOutcome('Attribute is read-only').status), 'BadDeviceFailure');
});

test('a value keeps its source time, and is never converted to fit', () => {
  assert.partialDeepStrictEqual(toSample(vtq(typed('int32', 5)), { type: 'int16' }), {
    value: 5,
    status: 0,
    timeMs: 1000,
  });
  assert.ok(toSample(vtq(typed('int32', 5), { timestampUtcTicks: 0n }), { type: 'int16' }).timeMs > 1e12);
  for (const [message, shape, status] of [
    [vtq(typed('int32', 70000)), { type: 'int16' }, 'BadConfigurationError'],
    [vtq(typed('double', 5)), { type: 'int16' }, 'BadConfigurationError'],
    [vtq(typed('string', '5')), { type: 'int16' }, 'BadConfigurationError'],
    [vtq(typedArray('int32', [1])), { type: 'int32', count: 2 }, 'BadConfigurationError'],
    [vtq(undefined), { type: 'int16' }, 'BadNoData'],
    [vtq(typed('int32', 5), { quality: undefined }), { type: 'int16' }, 'BadDataEncodingInvalid'],
    [vtq(typed('int32', 5), { quality: toQuality(0x80050000) }), { type: 'int16' }, 'BadCommunicationError'],
  ]) {
    const sample = toSample(message, shape);
    assert.deepEqual([sample.value, statusName(sample.status)], [null, status]);
  }
});

test('whatever decodes as a message gives a Bad sample or a value that fits the tag', () => {
  const seeds = [
    typed('int32', 5),
    typed('datetime', 2n ** 62n),
    typed('string', 'abc'),
    typedArray('int64', [1n, -2n]),
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  const shapes = fc.record({ type: fc.constantFrom(...tagTypes), count: fc.constantFrom(undefined, 2) });
  let values = 0;
  const property = fc.property(fc.constantFrom(...seeds), edits, shapes, (seed, edits, shape) => {
    const bytes = Buffer.from(VtqMessage.encode(vtq(seed)).finish());
    for (const [at, byte] of edits) bytes[at % bytes.length] = byte;
    let message: VtqMessage;
    try {
      message = VtqMessage.decode(bytes);
    } catch {
      return;
    }
    const { value, status, timeMs } = toSample(message, shape);
    assert.ok(!Number.isNaN(new Date(timeMs).getTime()));
    assert.deepEqual(value, isBad(status) ? null : checkValue(value, shape));
    if (value !== null) values++;
  });
  fc.assert(property, { seed: 1, numRuns: 3000 });
  assert.ok(values > 50);
});

test('the plant file refuses a key in the clear, half a client certificate and a tag without a type', () => {
  const tags = { level: { address: 'Tank1.Level', type: 'float32' } };
  assert.throws(
    () => scadaDevice({ tags, apiKey: 'hunter2' }),
    (error) => /env: NAME/.test(error.message) && !/hunter2/.test(error.message),
  );
  assert.throws(() => scadaDevice({ tags, tls: { cert: { file: 'a.pem' } } }), /both cert and key/);
  assert.throws(() => scadaDevice({ tags, tls: 'yes' }), /use true, or a map/);
  assert.throws(() => scadaDevice({ tags: { level: { address: 'Tank1.Level' } } }), /type that the server sends/);
});
